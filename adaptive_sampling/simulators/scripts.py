"""A function in a user's file or module, found by name in whichever process needs it."""

import ast
import importlib
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import reduce
from importlib.util import find_spec
from pathlib import Path
from types import ModuleType
from typing import Any

from adaptive_sampling.simulators.fingerprints import digest
from surrogate.core.errors import InputError, suggestion

_lock = threading.RLock()
_modules: dict[tuple[Path, str, str], ModuleType] = {}
# The names under which users' own modules were imported. Two projects may use the same ones.
_local_names: set[str] = set()


@dataclass(frozen=True)
class Script:
    """A function by name. It pickles as that name, so workers must see the same folder.

    Attributes:
        folder: where the script's own imports are looked for first.
        module: a file name that ends in .py, or a dotted module name.
        version: a digest of the source, and of the local modules that it imports.
    """

    folder: Path
    module: str
    name: str
    version: str

    @classmethod
    def find(cls, target: str, folder: Path) -> "Script":
        """The function that "file.py:function" or "module:function" names."""
        module, _, name = target.rpartition(":")
        if not module or not all(part.isidentifier() for part in name.split(".")):
            raise InputError(f'{target!r} must be like "file.py:function" or "module:function".')
        if module.endswith(".py"):
            file = (folder / module).absolute()
            if not file.is_file():
                near = suggestion(file.name, (path.name for path in file.parent.glob("*.py")))
                raise InputError(f"{file} does not exist. {near}")
            return cls(file.parent, file.name, name, _version([file], file.parent))
        root = _root(module, folder.absolute())
        return cls(folder.absolute(), module, name, _version(_files(module, root), root))

    def __call__(self, /, *args: Any, **kwargs: Any) -> object:
        function = self.load()
        with _importing_from(self.folder):
            return function(*args, **kwargs)

    def load(self) -> Callable[..., object]:
        """The function. The script runs once in each process, and may raise anything."""
        key = (self.folder, self.module, self.version)
        with _lock:
            if key not in _modules:
                _modules[key] = self._run()
        *owners, name = self.name.split(".")
        owner = reduce(getattr, owners, _modules[key])
        function: Callable[..., object] | None = getattr(owner, name, None)
        if not callable(function):
            known = [n for n in dir(owner) if n[0] != "_" and callable(getattr(owner, n))]
            raise InputError(f"{self.module} has no function {name}. {suggestion(name, known)}")
        return function

    def _run(self) -> ModuleType:
        if self != Script.find(f"{self.module}:{self.name}", self.folder):
            raise InputError(f"{self.module} was edited during the build. Run the command again.")
        is_file = self.module.endswith(".py")
        start = [self.folder / self.module] if is_file else _files(self.module, self.folder)
        names = {_name(file, self.folder) for file in _imported(start, self.folder)}
        for name in names & _local_names:
            sys.modules.pop(name, None)
        _local_names.update(names - sys.modules.keys())
        importlib.invalidate_caches()
        with _importing_from(self.folder):
            if not is_file:
                return importlib.import_module(self.module)
            # A name of its own, so that a script called signal.py or cli.py shadows nothing.
            name = f"rootgrid_script_{self.version}"
            module = sys.modules[name] = ModuleType(name)
            module.__file__ = str(start[0])
            exec(compile(start[0].read_bytes(), start[0], "exec"), vars(module))
            return module


@contextmanager
def _importing_from(folder: Path) -> Iterator[None]:
    """Put a folder first on the path. Cached bytecode can miss a quick edit, so write none."""
    before, sys.dont_write_bytecode = sys.dont_write_bytecode, True
    sys.path.insert(0, str(folder))
    try:
        yield
    finally:
        sys.dont_write_bytecode = before
        if str(folder) in sys.path:
            sys.path.remove(str(folder))


def _root(module: str, folder: Path) -> Path:
    """The folder from which a dotted name is imported."""
    if _files(module, folder):
        return folder
    top = module.partition(".")[0]
    try:
        spec = find_spec(top) if top.isidentifier() else None
    except ValueError:  # __main__ of an interactive session
        spec = None
    if spec is None:
        raise InputError(f"there is no module {module}, in {folder} or installed.")
    place = next(iter(spec.submodule_search_locations or []), None) or spec.origin
    return Path(place).parent if place else folder


def _files(module: str, root: Path) -> list[Path]:
    """The files under `root` that importing a dotted name runs."""
    parts = module.split(".")
    places = [root.joinpath(*parts[: count + 1]) for count in range(len(parts))]
    files = [file for place in places for file in (place / "__init__.py", Path(f"{place}.py"))]
    return [file for file in files if file.is_file()]


def _name(file: Path, root: Path) -> str:
    return ".".join(file.relative_to(root).with_suffix("").parts).removesuffix(".__init__")


def _imported(start: list[Path], root: Path) -> set[Path]:
    """These files, and all those under `root` that they import, directly or not."""
    found, queue = set(start), list(start)
    while queue:
        file = queue.pop()
        new = {path for name in _imports(file, root) for path in _files(name, root)} - found
        found |= new
        queue += new
    return found


def _imports(file: Path, root: Path) -> Iterator[str]:
    try:
        tree = ast.parse(file.read_bytes())
    except (SyntaxError, ValueError):
        return  # Running the file reports this, with its line.
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            package = file.relative_to(root).parts[: -node.level] if node.level else ()
            base = [*package, node.module] if node.module else package
            yield from (".".join([*base, alias.name]) for alias in node.names)


def _version(start: list[Path], root: Path) -> str:
    files = _imported(start, root)
    return digest({_name(f, root): f.read_bytes().replace(b"\r\n", b"\n") for f in files})
