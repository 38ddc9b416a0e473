"""From a table of `[measures]` to a measure."""

from collections.abc import Mapping
from itertools import pairwise
from pathlib import Path
from typing import Any, get_args

import numpy as np

from adaptive_sampling.simulators.tables import located
from studies.measures.designs import Measure
from studies.measures.entries import LUMPED, Entry, Pairs, View
from studies.measures.others import Custom, Timed
from studies.measures.reductions import Line
from studies.measures.spectral import Spectral, Take
from studies.measures.tables import amount, keyed, whole, word
from studies.transient import FIGURES, Setup
from surrogate.core.errors import InputError

_SHORT = {"mag": "magnitude", "abs": "magnitude", "re": "real", "im": "imaginary"}
_SHORT |= {"imag": "imaginary", "deg": "phase"}
# The keys that go with a reduction, of which it needs at least one.
_OPTIONS = {
    "bandwidth": ("above", "below", "within"),
    "distance": ("target",),
    "mask": ("upper", "lower"),
}
_OWNERS = {key: take for take, keys in _OPTIONS.items() for key in keys}


def parse_measure(given: object, folder: Path = Path()) -> Measure:
    """The measure that a table or a callable states. A function's file is sought in `folder`."""
    table = keyed({"function": given} if callable(given) else given)
    if "function" in table:
        return _custom(keyed(table, ["function", "unit"]), folder)
    if (figure := str(table.get("of", ""))).replace("_", "").isalpha():
        options = {key: value for key, value in table.items() if key != "of"}
        Setup.parse(options)
        return Timed(word("of", figure, FIGURES), options)
    return parse_spectral(table)


def parse_spectral(table: Mapping[str, Any]) -> Spectral:
    keyed(table, ["of", "as", "pairs", "at", "around", "band", "take", "points", *_OWNERS])
    if "of" not in table:
        raise InputError('Say what is measured, such as of = "S21".')
    entry = Entry.parse(table["of"], _pairs(table.get("pairs", ())))
    view = _view(table, entry)
    if "around" in table and not (view == "phase" and "at" in table):
        raise InputError('around goes with as = "phase" at one frequency.')
    if "at" in table:
        if extra := sorted(set(table) - {"of", "as", "pairs", "at", "around"}):
            raise InputError(f"at is one frequency, so {extra[0]} cannot go with it.")
        around = amount(table["around"], "deg") if "around" in table else None
        return Spectral(entry=entry, view=view, at=amount(table["at"], "Hz"), around=around)
    if "take" not in table:
        takes = ", ".join(get_args(Take))
        raise InputError(f'Give at = "2 GHz" for one frequency, or take for a band: {takes}.')
    take: Take = word("take", table["take"], get_args(Take))
    options = _options(table, take, entry.unit(view))
    points = whole("points", table["points"], 2) if "points" in table else None
    band = _band(table["band"]) if "band" in table else None
    if lines := [line for line in options.values() if isinstance(line, tuple)]:
        band = _spanned(band, lines)
    return Spectral(entry=entry, view=view, take=take, band=band, points=points, **options)


def _custom(table: Mapping[str, Any], folder: Path) -> Custom:
    given, unit = table["function"], str(table.get("unit", ""))
    if callable(given):
        return Custom(given, getattr(given, "__name__", type(given).__name__), unit)
    from adaptive_sampling.simulators.scripts import Script

    return Custom(Script.find(str(given), folder), str(given), unit)


def _view(table: Mapping[str, Any], entry: Entry) -> View:
    given = table.get("as", "dB" if entry.matrix == "S" else "magnitude")
    view: View = word("as", _SHORT.get(str(given).lower(), given), get_args(View))
    reflection = entry.matrix == "S" and entry.diagonal
    if view == "vswr" and not reflection:
        raise InputError(f"VSWR needs a reflection such as S11, not {entry}.")
    if view in LUMPED and entry.matrix == "S" and not reflection:
        raise InputError(f"{view} needs an entry of Y or Z, or a reflection; {entry} is neither.")
    if view == "coupling" and (entry.matrix != "Z" or entry.diagonal):
        raise InputError(
            f"coupling needs an entry of Z between two ports, such as Z21, not {entry}."
        )
    return view


def _pairs(given: Any) -> Pairs:
    try:
        pairs = tuple((whole("port", plus, 1), whole("port", minus, 1)) for plus, minus in given)
    except (TypeError, ValueError):
        raise InputError(f"pairs = {given!r} must be like [[1, 3], [2, 4]].") from None
    if np.unique(pairs).size < 2 * len(pairs):
        raise InputError(f"pairs = {given!r} uses a port twice.")
    return pairs


def _band(given: object) -> tuple[float, float]:
    if not isinstance(given, list | tuple) or len(given) != 2:
        raise InputError(f'band = {given!r} must be like ["2 GHz", "3 GHz"].')
    low, high = (amount(edge, "Hz") for edge in given)
    if not low < high:
        raise InputError(f"band = {given!r} must rise. For one frequency, use at.")
    return low, high


def _options(table: Mapping[str, Any], take: Take, unit: str) -> dict[str, Any]:
    options: dict[str, Any] = {}
    for key in filter(table.__contains__, _OWNERS):
        if _OWNERS[key] != take:
            raise InputError(f'{key} goes with take = "{_OWNERS[key]}".')
        is_line = take == "mask" or (take == "distance" and isinstance(table[key], list | tuple))
        with located(key):
            options[key] = _line(table[key], unit) if is_line else amount(table[key], unit)
    if take in _OPTIONS and (not options or (take == "bandwidth" and len(options) > 1)):
        raise InputError(f'take = "{take}" needs one of: {", ".join(_OPTIONS[take])}.')
    if options.get("within", 1) <= 0:
        raise InputError("within is the drop from the peak, so it must be above 0.")
    return options


def _line(given: object, unit: str) -> Line:
    corners = given if isinstance(given, list | tuple) else ()
    if len(corners) < 2 or any(not isinstance(c, list | tuple) or len(c) != 2 for c in corners):
        raise InputError('A line is two or more corners, like [["1 GHz", -20], ["2 GHz", -30]].')
    line = tuple((amount(freq, "Hz"), amount(value, unit)) for freq, value in corners)
    if line[0][0] == line[-1][0] or any(a[0] > b[0] for a, b in pairwise(line)):
        raise InputError("The frequencies of a line must rise.")
    return line


def _spanned(band: tuple[float, float] | None, lines: list[Line]) -> tuple[float, float]:
    """The band of a measure with lines: what they span, unless it was given."""
    spans = [(line[0][0], line[-1][0]) for line in lines]
    if band and not any(start < band[1] and stop > band[0] for start, stop in spans):
        raise InputError("The line lies wholly outside the band.")
    return band or (min(start for start, _ in spans), max(stop for _, stop in spans))
