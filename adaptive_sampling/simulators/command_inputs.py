"""All that a command's results depend on: its arguments, its templates and the project's files."""

import codecs
import hashlib
import os
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path, PurePath

from adaptive_sampling.simulators.placeholders import Filling, fill, marks
from adaptive_sampling.simulators.scripts import Script
from surrogate.core.errors import InputError
from surrogate.io.text.decoding import located, read_bytes

BATCH_FILES = (".bat", ".cmd")

_SCRIPTS = {".py", ".sh", ".m", ".jl", ".tcl", ".lua", ".pl", ".js", ".vbs", ".bat", ".ps1"}
_WIDE = {codecs.BOM_UTF16_LE: "utf-16-le", codecs.BOM_UTF16_BE: "utf-16-be"}


@dataclass(frozen=True)
class Template:
    """An input file with placeholders. All else in it reaches the solver byte for byte."""

    name: str
    text: str
    encoding: str
    executable: bool

    @classmethod
    def read(cls, folder: Path, name: str) -> "Template":
        path = folder / name
        with located(path):
            content = read_bytes(path)
            encoding = _WIDE.get(content[:2], "utf-8")
            try:
                text = content.decode(encoding, "surrogateescape")
            except UnicodeDecodeError:
                raise InputError("it is UTF-16 text that is cut short.") from None
        executable = bool(path.stat().st_mode & 0o100)
        return cls(path.name.removesuffix(".template"), text, encoding, executable)

    def write(self, folder: Path, values: Mapping[str, Filling]) -> None:
        """Paths get forward slashes, since most languages read C:\\temp as having a tab in it."""
        if not self.name.lower().endswith(BATCH_FILES):
            values = {k: v.as_posix() if isinstance(v, PurePath) else v for k, v in values.items()}
        path = folder / self.name
        path.write_bytes(fill(self.text, values).encode(self.encoding, "surrogateescape"))
        if self.executable:
            path.chmod(path.stat().st_mode | 0o100)


@dataclass(frozen=True)
class Inputs:
    """A command's arguments and templates, and the digests of the files that it reads."""

    folder: Path
    words: tuple[str, ...]
    templates: tuple[Template, ...]
    files: Mapping[Path, str]

    @classmethod
    def gather(
        cls,
        folder: Path,
        command: Sequence[str],
        templates: tuple[Template, ...],
        depends: Sequence[str] | None,
    ) -> "Inputs":
        """Scripts and a project's own program always count; `depends` says what else does."""
        names = [os.path.normcase(template.name) for template in templates]
        if repeated := [name for name in names if names.count(name) > 1]:
            raise InputError(f"two templates would both be written as {repeated[0]}.")
        words, files = list(command), []
        for index, word in enumerate(command):
            path = folder / fill(word, {"project": str(folder)})
            if os.path.normcase(os.path.normpath(word)) in names or not _is_file(path):
                continue
            if _is_script(path) or (index == 0 and path.is_relative_to(folder)):
                files.append(path)
                if not (Path(word).is_absolute() or "{project}" in word):
                    words[index] = f"{{project}}/{word}"
        texts = [*words, *(template.text for template in templates)]
        files += _mentioned(folder, texts) if depends is None else _matching(folder, depends)
        return cls(folder, tuple(words), templates, {path: _digest(path) for path in files})

    @property
    def texts(self) -> list[str]:
        return [*self.words, *(template.text for template in self.templates)]

    @cached_property
    def names(self) -> set[str]:
        """What its placeholders name."""
        return {name for text in self.texts for name, _ in marks(text)}

    @property
    def word_names(self) -> set[str]:
        """What the placeholders in its arguments name."""
        return {name for word in self.words for name, _ in marks(word)}

    @property
    def digest(self) -> str:
        """The same wherever the project's folder is moved to."""
        templates = [(template.name, template.text) for template in self.templates]
        content = ascii((self.words, templates, list(self.files.values())))
        return hashlib.sha256(content.encode()).hexdigest()

    def check_unchanged(self) -> None:
        for path, digest in self.files.items():
            if _digest(path) != digest:
                raise InputError(
                    f"{path} changed during the run, so new results may not match the stored "
                    "ones. Restore it to resume, or run again to start afresh. If the solver "
                    "itself writes this file, list its true inputs in `depends`."
                )


def _mentioned(folder: Path, texts: Iterable[str]) -> Iterator[Path]:
    """The files that are named as `{project}/...`, but for logs."""
    for text in texts:
        for rest in re.findall(r"(?<=\{project\}[/\\])(?=([^\n\"']+))", text):
            # A name may hold spaces, so the longest reading that is a file counts.
            ends = [found.start() for found in re.finditer(r"[\s;,)]|$", rest)]
            paths = (folder / rest[:end] for end in reversed(ends))
            if (path := next(filter(_is_file, paths), None)) and path.suffix != ".log":
                yield path


def _matching(folder: Path, patterns: Iterable[str]) -> Iterator[Path]:
    for pattern in patterns:
        plain = folder / pattern
        relative = pattern and not Path(pattern).is_absolute()
        found = [plain] if plain.exists() or not relative else sorted(folder.glob(pattern))
        files = [file for path in found for file in (path, *sorted(path.rglob("*")))]
        if not (files := [f for f in files if _is_file(f) and "__pycache__" not in f.parts]):
            raise InputError(f"depends: no file in {folder} matches {pattern!r}.")
        yield from files


def _is_file(path: Path) -> bool:
    try:
        return path.is_file()
    except OSError:
        return False


def _is_script(path: Path) -> bool:
    """An installed binary is left out: a system update is no change to the structure."""
    with suppress(OSError), path.open("rb") as stream:
        return path.suffix.lower() in _SCRIPTS or stream.read(2) == b"#!"
    return False


def _digest(path: Path) -> str:
    """Of a file's bytes; for Python, of the modules beside it that it imports as well."""
    try:
        if path.suffix == ".py":
            return Script.find(f"{path.name}:main", path.parent).version
        with path.open("rb") as stream:
            return hashlib.file_digest(stream, "sha256").hexdigest()
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}.") from None
