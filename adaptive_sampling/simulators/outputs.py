"""Further results of a simulation, such as a gain or an area: from a table, or from Python."""

import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from numbers import Number
from pathlib import Path
from typing import Any

import numpy as np

from surrogate.core.arrays import Reals
from surrogate.core.errors import InputError
from surrogate.core.samples import Output, Response
from surrogate.core.units import Unit, parse_unit
from surrogate.io.text.decoding import located, read_text
from surrogate.io.text.numerals import to_float
from surrogate.io.text.readings import NotNetworkData
from surrogate.io.text.spreadsheet import Table, split_heading, split_table

_FREQUENCY = re.compile(r"(?:f|freq|frequency)[\s_/]*([kmgt]?hz)?", re.IGNORECASE)
_HERTZ = {"hz": 1.0, "khz": 1e3, "mhz": 1e6, "ghz": 1e9, "thz": 1e12}
# Solvers print frequencies to as few as five digits.
_SLACK = 1e-4
# What the second item is if a pair is S itself, at two frequencies.
_NUMBERS = (Number, list, tuple, np.ndarray)


def parted(result: Any) -> tuple[Any, object]:
    """A result that may be a pair, as the network and its outputs."""
    if isinstance(result, tuple) and len(result) == 2 and not isinstance(result[1], _NUMBERS):
        return result
    return result, result.outputs if isinstance(result, Response) else {}


def with_outputs(response: Response, given: object) -> Response:
    """The response with outputs: name -> a number, or values at its frequencies; or their file."""
    if isinstance(given, str | Path):
        return replace(response, outputs=read_outputs(Path(given), response.freq_hz))
    if not isinstance(given, Mapping):
        raise InputError(f'outputs must be like {{"area": 2.5e-8}}, not {type(given).__name__}.')
    outputs = {
        name: x if isinstance(x, Output) else Output.checked(name, x, response.freq_hz)
        for name, x in given.items()
    }
    return replace(response, outputs=outputs)


def read_outputs(path: Path, band_hz: Reals) -> dict[str, Output]:
    """A column for each output: one row of numbers, or rows at the frequencies of a column."""
    text = read_text(path)
    with located(path):
        table = _table(text)
        headings = [split_heading(heading) for heading in table.header]
        names = [name for name, _ in headings]
        used = [k for k, name in enumerate(names) if name and any(map(_is_value, table.cells(k)))]
        if repeated := [name for name in names if name and names.count(name) > 1]:
            raise InputError(f"two columns are named {repeated[0]}.")
        columns = dict(zip(used, table.numbers(used).T, strict=True))
        freq_hz = np.empty(0)
        if (k := next((k for k in used if _FREQUENCY.fullmatch(names[k])), None)) is not None:
            freq_hz = _in_hertz(columns.pop(k), table.header[k], band_hz)
        elif len(table.rows) > 1:
            raise InputError(
                f"it has {len(table.rows)} rows, but no column of frequencies. Head one "
                '"freq [GHz]" or the like, or write a single row.'
            )
        if not columns:
            raise InputError("it has frequencies, but no column of results.")
        order = np.argsort(freq_hz) if freq_hz.size else 0
        return {
            names[k]: Output.checked(names[k], _in_si(x[order], headings[k][1]), np.sort(freq_hz))
            for k, x in columns.items()
        }


def _table(text: str) -> Table:
    """The table in a text, which may have a single column."""
    cells = [(n, line.strip(" \t;,|\"'")) for n, line in enumerate(text.split("\n"), 1)]
    cells = [(n, cell) for n, cell in cells if cell]
    numeric = [not np.isnan(to_float(cell)) for _, cell in cells]
    start = numeric.index(True) if any(numeric) else 0
    # "1,5" is two numbers only under two headings.
    if start and all(numeric[start:]) and "," not in cells[start - 1][1]:
        body = cells[start:]
        heading = cells[start - 1][1].lstrip("#%! ")
        return Table([heading], [[cell] for _, cell in body], [n for n, _ in body])
    try:
        return split_table(text)
    except NotNetworkData as error:
        raise InputError(f"{error} It needs a row of names, and numbers below.") from None


def _is_value(cell: str) -> bool:
    """Whether it is meant for a number. A column with none holds remarks, and is left out."""
    return bool(re.search(r"^\W*(\d|(nan|inf\w*)$)", cell, re.IGNORECASE))


def _in_hertz(values: Reals, heading: str, band_hz: Reals) -> Reals:
    """Frequencies in their heading's unit, or else in the only one that puts them in the band."""
    stated = re.search(r"[kmgt]?hz", heading, re.IGNORECASE)
    factors = [_HERTZ[stated[0].lower()]] if stated else list(_HERTZ.values())
    low, high = band_hz[0] * (1 - _SLACK), band_hz[-1] * (1 + _SLACK)
    fitting = [x for x in factors if values.min() * x <= high and values.max() * x >= low]
    if not fitting:
        raise InputError(f"the frequencies under {heading} all lie outside the band of S.")
    if len(fitting) > 1:  # the whole band is the likeliest
        fitting = [x for x in fitting if high / 2 <= values.max() * x <= 2 * high]
    if len(fitting) != 1:
        raise InputError(f'{heading} has no unit. Head it like "{heading} [GHz]".')
    if len(np.unique(values)) < len(values):
        raise InputError(f"a frequency under {heading} is repeated. Give one row for each.")
    return values * fitting[0]


def _in_si(values: Reals, symbol: str) -> Reals:
    """Values in a unit that is not known stay as they are, and so do degrees."""
    unit = Unit()
    with suppress(InputError):
        unit = parse_unit(symbol)
    return values * unit.factor if unit.dimension != "rad" else values
