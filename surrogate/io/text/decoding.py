"""Text from files, whatever their encoding and line ends."""

import codecs
import os
import re
import stat
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from surrogate.core.errors import InputError
from surrogate.core.limits import MAX_FILE_BYTES, MAX_LINES, check_limit

# UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_LINE_END = re.compile(r"\r\r?\n|\r")
_DOS_END_OF_FILE = "\x1a"


def read_text(path: str | os.PathLike[str]) -> str:
    """The text of a file in UTF-8, UTF-16, UTF-32 or a legacy code page, with "\\n" line ends."""
    with located(path):
        return decode(read_bytes(Path(path)))


@contextmanager
def located(place: object) -> Iterator[None]:
    """Put a place, such as a file or a line, in front of the message of any bad input."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def read_bytes(path: Path) -> bytes:
    """The content of a regular file that is within the size limit."""
    try:
        status = path.stat()
        if not stat.S_ISREG(status.st_mode):
            raise InputError(f"it is {'a folder, ' if path.is_dir() else ''}not a file.")
        check_limit(status.st_size, MAX_FILE_BYTES, "bytes")
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror or error}.") from None


def decode(content: bytes) -> str:
    """Bytes as text, with "\\n" line ends and no byte-order mark."""
    encoding = _encoding(content)
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError:
        if encoding != "utf-8":
            raise InputError(f"it is not text, or is {encoding.upper()} cut short.") from None
        # Code pages agree on digits and keywords, so a wrong guess can only garble a label.
        text = content.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="replace")
    if "\0" in text:
        raise InputError("it holds binary data, not text.")
    check_limit(max(text.count("\n"), text.count("\r")), MAX_LINES, "lines")
    return _LINE_END.sub("\n", text.lstrip("\ufeff").removesuffix(_DOS_END_OF_FILE))


def _encoding(content: bytes) -> str:
    for mark, encoding in _MARKS.items():
        if content.startswith(mark):
            return encoding
    # With no mark, UTF-16 shows itself by the zero byte in every Latin character.
    even, odd = content[:512:2], content[1:512:2]
    if odd.count(0) > len(odd) / 2:
        return "utf-16-le"
    return "utf-16-be" if even.count(0) > len(even) / 2 else "utf-8"
