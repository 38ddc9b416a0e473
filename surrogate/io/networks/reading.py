"""Reading the networks in one file, of whichever format."""

import os
import re
import warnings
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from surrogate.core.errors import InputError
from surrogate.core.samples import Response
from surrogate.io.networks.citi import read_citi
from surrogate.io.networks.comments import commented_values
from surrogate.io.networks.mdif import read_mdif
from surrogate.io.networks.reports import read_report
from surrogate.io.networks.touchstone import SUFFIX, read_touchstone
from surrogate.io.networks.unmeasured import CONJUGATED, REMEDY, Assumptions
from surrogate.io.text.decoding import decode, located, read_bytes
from surrogate.io.text.readings import NotNetworkData, Reading, listed

if TYPE_CHECKING:
    import skrf

_SUFFIXES = {".ts": "touchstone", ".snp": "touchstone", ".mdf": "mdif", ".mdif": "mdif"}
_SUFFIXES |= {".cti": "citi", ".citi": "citi"}
_OPTION = r"(?:[kmgt]?hz|[syzgh]|ri|ma|db|r|\(?\d[-+\d.j]*\)?)"
_SIGNATURES = {
    "citi": r"CITIFILE\b",
    "mdif": r"BEGIN[ \t]+\S+[ \t]*\n(?:[ \t]*(?:(?:!|VAR |REM ).*)?\n){0,99}[ \t]*[#%]",
    "touchstone": rf"\[version\]|#[ \t;,]*(?:{_OPTION}[ \t;,]+)+{_OPTION}[ \t;,]*(?:!|$)",
}


def read_network(
    path: str | os.PathLike[str],
    *,
    select: Mapping[str, str] | None = None,
    reciprocal: bool = False,
    symmetric: bool = False,
    conjugate: bool = False,
    keep_zeros: bool = False,
) -> "skrf.Network":
    """The network in a Touchstone, MDIF, CITI or CSV file, as S at real references.

    Whatever had to be converted, assumed or left out is reported as a warning. That includes
    entries that were not measured: unless an option fills them in, they are 0.

    Args:
        select: picks one of a file's networks by its variables as written: `{"part": "A"}`.
        reciprocal: an S(i,j) that was not measured equals S(j,i).
        symmetric: a two-port is the same from both ends, so one excitation gives all of S.
        conjugate: the data is for exp(-jwt), and is turned to exp(+jwt).
        keep_zeros: a column of S that is 0 throughout is data, and no port that was not excited.
    """
    assumptions = Assumptions(
        reciprocal=reciprocal,
        symmetric=symmetric,
        conjugate=conjugate,
        keep_zeros=keep_zeros,
        keep_ports=True,
    )
    reading = _only_reading(Path(path), assumptions, select or {})
    for note in reading.notes:
        warnings.warn(f"{path}: {note}", stacklevel=2)
    return reading.response.network(Path(path).stem)


def read_response(path: str | os.PathLike[str], **assumptions: bool) -> Response:
    """The response in a file that holds one whole network. Keywords are those of `Assumptions`."""
    reading = _only_reading(Path(path), Assumptions(**assumptions), {})
    if reading.missing:
        raise InputError(f"{path}: not measured: {listed(reading.missing)}. {REMEDY}")
    return reading.response


def format_by_suffix(suffix: str) -> str | None:
    return "touchstone" if SUFFIX.fullmatch(suffix) else _SUFFIXES.get(suffix.lower())


def parse_readings(
    content: bytes, suffix: str, assumptions: Assumptions | None = None
) -> list[Reading]:
    """The networks in a file's content. Its suffix names the format, or else its text shows it."""
    named = format_by_suffix(suffix)
    try:
        text = _text(content)
    except InputError as error:
        raise error if named else NotNetworkData(str(error)) from None
    assumptions = assumptions or Assumptions()
    match named or _format_by_content(text):
        case "touchstone":
            found = [read_touchstone(text, suffix, assumptions)]
        case "mdif":
            found = read_mdif(text, assumptions)
        case "citi":
            found = read_citi(text, assumptions)
        case _:
            found = read_report(text, assumptions)
    commented = commented_values(text)
    found = [replace(reading, commented=commented) for reading in found]
    return list(map(_conjugated, found)) if assumptions.conjugate else found


def _conjugated(reading: Reading) -> Reading:
    """Conversions have real coefficients, so this also covers Y, Z and complex references."""
    response = replace(reading.response, s=reading.response.s.conj())
    return replace(reading, response=response, notes=(*reading.notes, CONJUGATED))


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


def _only_reading(path: Path, assumptions: Assumptions, select: Mapping[str, str]) -> Reading:
    with located(path):
        found = parse_readings(read_bytes(path), path.suffix, assumptions)
        chosen = [reading for reading in found if select.items() <= reading.variables.items()]
        if not chosen:
            held = listed(_described(reading.variables) for reading in found)
            raise InputError(f"no network has {_described(select)}. It holds {held}.")
        if len(chosen) > 1:
            held = listed((_described(reading.variables) for reading in chosen), most=4)
            raise InputError(
                f"it holds a sweep of {len(chosen)} networks, where one is needed: {held}. "
                "`rootgrid fit` and `rootgrid inspect` read it whole."
            )
    return chosen[0]


def _described(variables: Mapping[str, str]) -> str:
    return " ".join(f"{name}={text}" for name, text in variables.items()) or "no variables"
