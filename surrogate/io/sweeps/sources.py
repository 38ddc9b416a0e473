"""The files that paths name, in folders and in zip archives."""

import os
import sys
import zipfile
import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path, PurePath, PurePosixPath
from typing import NoReturn

from surrogate.core import limits
from surrogate.core.errors import InputError
from surrogate.core.limits import check_limit
from surrogate.io.networks.columns import natural_order
from surrogate.io.networks.reading import format_by_suffix
from surrogate.io.text.decoding import located, read_bytes
from surrogate.io.text.readings import listed

# Files with these suffixes may hold network data, or anything else.
TEXT_SUFFIXES = (".csv", ".tsv", ".tab", ".txt", ".dat")

_ZIP_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, OSError, ValueError, RuntimeError)
_ZIP_METHODS = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)


@dataclass(frozen=True)
class Source:
    """A file on the disk or in an archive.

    Attributes:
        path: its whole path, for messages.
        name: its path below the folder that all the files share, where parameter values may be.
    """

    path: Path
    name: PurePosixPath
    read: Callable[[], bytes]

    @property
    def is_network_file(self) -> bool:
        return format_by_suffix(self.name.suffix) is not None

    @property
    def stem(self) -> str:
        """The name without its suffixes: `line.s2p.txt` has two, and `w=0.5` has none."""
        name = self.name
        while format_by_suffix(name.suffix) or name.suffix.lower() in TEXT_SUFFIXES:
            name = name.with_suffix("")
        return str(name)


def find_sources(paths: Sequence[Path], archives: ExitStack, notes: list[str]) -> list[Source]:
    """The files that may hold data, in natural order. Archives stay open until the stack closes."""
    found: dict[str, Source] = {}
    for path in paths:
        with located(path):
            if os.path.isdir(path):  # noqa: PTH112 (pathlib raises for a name that is too long)
                sources = _chosen(list(_in_folder(path)), notes)
            elif path.suffix.lower() == ".zip":
                sources = _chosen(list(_in_archive(path, archives)), notes)
            else:
                sources = [_on_disk(path, path.parent)]
        found |= {os.path.normpath(source.path.absolute()): source for source in sources}
    try:
        root = os.path.commonpath([Path(place).parent for place in found]) if found else ""
    except ValueError:
        raise InputError("These files are on different drives. Copy them to one.") from None
    renamed = (
        replace(source, name=PurePosixPath(Path(place).relative_to(root).as_posix()))
        for place, source in found.items()
    )
    return sorted(renamed, key=lambda source: (natural_order(str(source.name)), source.name))


def _chosen(sources: list[Source], notes: list[str]) -> list[Source]:
    """Of a folder's files, those that may hold data, down to the first level with network files."""
    depths = (len(x.name.parts) for x in sources if x.is_network_file and not _is_hidden(x.name))
    depth = min(depths, default=sys.maxsize)
    chosen, unlike, deeper = [], set(), set()
    for source in sources:
        name = source.name
        shown = "/".join(name.parts[:depth])
        if _is_hidden(name):
            unlike.add(shown)
        elif len(name.parts) > depth:
            deeper.add(shown)
        elif source.is_network_file or name.suffix.lower() in TEXT_SUFFIXES:
            chosen.append(source)
        else:
            unlike.add(shown)
    if not chosen:
        held = f", only {listed(sorted(unlike))}" if unlike else ""
        raise InputError(f"it holds no Touchstone, MDIF, CITI or CSV files{held}.")
    if unlike:
        notes.append(f"Left out, as hidden or not named like data: {listed(sorted(unlike))}.")
    if deeper:
        notes.append(f"Left out, as folders below the data: {listed(sorted(deeper))}.")
    return chosen


def _is_hidden(name: PurePath) -> bool:
    return any(part.startswith((".", "~$")) or part == "__MACOSX" for part in name.parts)


def _on_disk(path: Path, folder: Path) -> Source:
    name = PurePosixPath(path.relative_to(folder).as_posix())
    return Source(path, name, partial(read_bytes, path))


def _in_folder(folder: Path) -> Iterator[Source]:
    """Every file below a folder. A hidden or linked folder is not entered, and counts as a file."""
    count = 0
    for parent, folders, files in os.walk(folder, onerror=_unreadable):
        shut = {x for x in folders if _is_hidden(Path(x)) or Path(parent, x).is_symlink()}
        folders[:] = set(folders) - shut
        count += len(files)
        check_limit(count, limits.MAX_FILES, "files or more")
        yield from (_on_disk(Path(parent, name), folder) for name in (*files, *shut))


def _unreadable(error: OSError) -> NoReturn:
    raise InputError(f"{error.filename} cannot be read: {error.strerror}.")


def _in_archive(path: Path, archives: ExitStack) -> Iterator[Source]:
    """Every file in a zip. They are read into memory, and never written to the disk."""
    try:
        archive = archives.enter_context(zipfile.ZipFile(path))
    except _ZIP_DAMAGE as error:
        cause = error.strerror if isinstance(error, OSError) else "it is not a whole zip archive"
        raise InputError(f"cannot be read: {cause}.") from None
    members = [member for member in archive.infolist() if not member.filename.endswith(("/", "\\"))]
    check_limit(len(members), limits.MAX_FILES, "files")
    allowed = max(limits.MAX_ZIP_RATIO * path.stat().st_size, limits.SMALL_ZIP_BYTES)
    unpacked = sum(member.file_size for member in members)
    check_limit(unpacked, min(allowed, limits.MAX_ZIP_BYTES), "bytes when unpacked")
    names: set[PurePosixPath] = set()
    for member in members:
        parts = member.filename.replace("\\", "/").split("/")
        name = PurePosixPath(*(part for part in parts if part != ".."))
        if name in names or not name.parts:
            raise InputError(f"{member.filename!r} does not name one file in it. Zip them again.")
        names.add(name)
        yield Source(path / name, name, partial(_unpacked, archive, member))


def _unpacked(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> bytes:
    check_limit(member.file_size, limits.MAX_FILE_BYTES, "bytes")
    # Python bounds its memory for these methods only, should a member lie about its size.
    if member.flag_bits & 1 or member.compress_type not in _ZIP_METHODS:
        raise InputError("it is encrypted, or packed by an unusual method. Unpack the zip first.")
    try:
        with archive.open(member) as stream:
            return stream.read(member.file_size + 1)
    except _ZIP_DAMAGE as error:
        raise InputError(f"the archive is damaged here: {error}.") from None
