"""Reading the networks in one file, of whichever format."""

import os
import re
import warnings
from pathlib import Path
from typing import TYPE_CHECKING

from surrogate.core.errors import InputError
from surrogate.core.samples import Response
from surrogate.io.networks.citi import read_citi
from surrogate.io.networks.mdif import read_mdif
from surrogate.io.networks.reports import read_report
from surrogate.io.networks.touchstone import SUFFIX, read_touchstone
from surrogate.io.text.decoding import decode, located, read_bytes
from surrogate.io.text.readings import NotNetworkData, Reading

if TYPE_CHECKING:
    import skrf

_SUFFIXES = {".ts": "touchstone", ".snp": "touchstone", ".mdf": "mdif", ".mdif": "mdif"}
_SUFFIXES |= {".cti": "citi", ".citi": "citi"}
_OPTION = r"(?:[kmgt]?hz|[syz]|ri|ma|db|r|\d[\d.]*)"
_SIGNATURES = {
    "citi": r"CITIFILE\b",
    "mdif": r"BEGIN[ \t]+\S+[ \t]*\n(?:[ \t]*(?:(?:!|VAR |REM ).*)?\n){0,99}[ \t]*[#%]",
    "touchstone": rf"\[version\]|#[ \t;,]*(?:{_OPTION}[ \t;,]+)+{_OPTION}[ \t;,]*(?:!|$)",
}


def read_network(path: str | os.PathLike[str]) -> "skrf.Network":
    """The network in a Touchstone, MDIF, CITI or CSV file, as S at real references.

    Whatever had to be converted, assumed or left out is reported as a warning.
    """
    reading = _only_reading(Path(path))
    for note in reading.notes:
        warnings.warn(f"{path}: {note}", stacklevel=2)
    return reading.response.network(Path(path).stem)


def read_response(path: str | os.PathLike[str]) -> Response:
    """The response in a file that holds one network."""
    return _only_reading(Path(path)).response


def format_by_suffix(suffix: str) -> str | None:
    return "touchstone" if SUFFIX.fullmatch(suffix) else _SUFFIXES.get(suffix.lower())


def parse_readings(content: bytes, suffix: str) -> list[Reading]:
    """The networks in a file's content. Its suffix names the format, or else its text shows it."""
    named = format_by_suffix(suffix)
    try:
        text = _text(content)
    except InputError as error:
        raise error if named else NotNetworkData(str(error)) from None
    match named or _format_by_content(text):
        case "touchstone":
            return [read_touchstone(text, suffix)]
        case "mdif":
            return read_mdif(text)
        case "citi":
            return read_citi(text)
    return read_report(text)


def _text(content: bytes) -> str:
    if content.startswith(b"PK\x03\x04"):
        raise InputError("it is an archive or a workbook, not a text file of network data.")
    text = decode(content)
    if not text or text.isspace():
        raise InputError("line 1: the file is empty, so it holds no network data.")
    return text


def _format_by_content(text: str) -> str | None:
    for name, signature in _SIGNATURES.items():
        if re.search(rf'^[ \t"]*(?:{signature})', text, re.IGNORECASE | re.MULTILINE):
            return name
    return None


def _only_reading(path: Path) -> Reading:
    with located(path):
        first, *others = parse_readings(read_bytes(path), path.suffix)
        if others:
            raise InputError(
                f"it holds a sweep of {1 + len(others)} networks, where one is needed. "
                "`rootgrid fit` and `rootgrid inspect` read it whole."
            )
    return first
