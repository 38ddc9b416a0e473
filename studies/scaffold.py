"""Starting a project from one of the examples."""

import os
import shutil
from collections.abc import Iterator
from pathlib import Path

from adaptive_sampling.project.definition import PROJECT_FILE
from surrogate.core.errors import InputError, suggestion

DEFAULT_EXAMPLE = "microstrip"


def example_names() -> list[str]:
    """The names of the bundled examples."""
    return sorted(file.parent.name for file in _examples().glob(f"*/{PROJECT_FILE}"))


def example_folder(name: str) -> Path:
    """Where a bundled example lies."""
    if name not in (names := example_names()):
        raise InputError(f"There is no example {name}. {suggestion(name, names)}")
    return _examples() / name


def copy_example(folder: str | os.PathLike[str], name: str = DEFAULT_EXAMPLE) -> tuple[Path, ...]:
    """Copy an example into a folder, and give the new files. If one is in the way, copy none."""
    source, target = example_folder(name), Path(folder)
    copies = {file: target / file.relative_to(source) for file in _files(source)}
    for copy in copies.values():
        if os.path.lexists(copy):
            raise InputError(f"{copy} exists already, so nothing was written. Use another folder.")
        if blocks := [parent for parent in copy.parents if parent.is_file()]:
            raise InputError(f"{blocks[0]} is a file, so nothing was written. Give a folder.")
    for file, copy in copies.items():
        copy.parent.mkdir(parents=True, exist_ok=True)
        # Only the content is copied: an installed example may be read-only.
        with file.open("rb") as original, copy.open("xb") as stream:
            shutil.copyfileobj(original, stream)
    return tuple(copies.values())


def _examples() -> Path:
    """A wheel carries the examples inside this package, and a checkout beside it."""
    installed = Path(__file__).parent / "examples"
    return installed if installed.is_dir() else Path(__file__).parents[1] / "examples"


def _files(folder: Path) -> Iterator[Path]:
    """The files of an example, without what running it in place has left behind."""
    for path in sorted(folder.iterdir()):
        if path.name.startswith((".", "__pycache__")) or (path / "model.npz").exists():
            continue
        yield from _files(path) if path.is_dir() else [path]
