"""CITI files: packages of arrays over a grid of variables, one of which is frequency."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import product

import numpy as np

from surrogate.core.arrays import Integers, Reals
from surrogate.core.limits import MAX_FREQUENCIES
from surrogate.io.networks.columns import Column, frequency_unit, parse_column, read_columns
from surrogate.io.networks.unmeasured import Assumptions
from surrogate.io.text.numerals import Line, content_lines, read_numbers, to_floats
from surrogate.io.text.readings import NotNetworkData, Reading, in_hertz

_FORMS = {"RI": "RI", "MAGANGLE": "MA", "MA": "MA", "DBANGLE": "DB", "DB": "DB"}
_ENDS = {"VAR_LIST_BEGIN": "VAR_LIST_END", "SEG_LIST_BEGIN": "SEG_LIST_END", "BEGIN": "END"}
_VARIABLE = re.compile(r"VAR\s+(\S+)\s+\w+\s+([0-9]{1,18})", re.IGNORECASE)
_ARRAY = re.compile(r"DATA\s+(.*\S)\s+(\w+)", re.IGNORECASE)


@dataclass
class _Package:
    """Declarations, and the blocks that fill them in turn, each led by its opening line."""

    start: Line
    variables: list[Line] = field(default_factory=list)
    arrays: list[Line] = field(default_factory=list)
    lists: list[list[Line]] = field(default_factory=list)
    blocks: list[list[Line]] = field(default_factory=list)
    constants: dict[str, str] = field(default_factory=dict)


def read_citi(text: str, assumptions: Assumptions) -> list[Reading]:
    """The networks in a CITI file, one for each point of each package's grid."""
    found = [x for package in _packages(text) for x in _readings(package, assumptions)]
    if not found:
        raise NotNetworkData("it holds no network data: there is no CITIFILE line.")
    return found


def _packages(text: str) -> list[_Package]:
    packages: list[_Package] = []
    lines = (line for line in content_lines(text) if not line.text.startswith("#"))
    for line in lines:
        word, *rest = line.text.split()
        word = word.upper()
        if word == "CITIFILE":
            packages.append(_Package(line))
        elif not packages:
            continue
        elif word in _ENDS:
            block = _block(line, lines, _ENDS[word])
            (packages[-1].blocks if word == "BEGIN" else packages[-1].lists).append(block)
        elif word in ("VAR", "DATA"):
            (packages[-1].variables if word == "VAR" else packages[-1].arrays).append(line)
        elif word == "CONSTANT" and rest and rest[0].upper() != "TIME":
            packages[-1].constants[rest[0]] = " ".join(rest[1:])
    return packages


def _block(start: Line, lines: Iterator[Line], end: str) -> list[Line]:
    block = [start]
    for line in lines:
        if line.text.upper() == end:
            return block
        block.append(line)
    raise start.error(f"this block has no {end}. The file seems to be cut short.")


def _readings(package: _Package, assumptions: Assumptions) -> Iterator[Reading]:
    for keyword, declared, given in (
        ("VAR", package.variables, package.lists),
        ("DATA", package.arrays, package.blocks),
    ):
        if not declared or len(declared) != len(given):
            counts = f"{len(declared)} {keyword} lines, and values for {len(given)}"
            raise package.start.error(f"this package has {counts}.")
    axes = dict(map(_axis, package.variables, package.lists))
    frequency = next((name for name in axes if frequency_unit(name) is not None), None)
    if frequency is None or len(axes) < len(package.variables):
        raise package.start.error("this package needs one VAR named FREQ, and no name twice.")
    columns, lines = _columns(package, math.prod(map(len, axes.values())))
    # The last variable changes fastest. Each row of `places` indexes one network's frequencies.
    grid = np.arange(len(lines)).reshape([len(values) for values in axes.values()])
    places = np.moveaxis(grid, list(axes).index(frequency), -1).reshape(-1, len(axes[frequency]))
    freq_hz = in_hertz(axes.pop(frequency), frequency_unit(frequency) or "Hz")
    for point, place in zip(product(*(v.tolist() for v in axes.values())), places, strict=True):
        chosen = [(column, values[place]) for column, values in columns]
        reading = read_columns(freq_hz, chosen, lines[place], assumptions)
        variables = package.constants | dict(zip(axes, map(repr, point), strict=True))
        yield replace(reading, variables=variables)


def _axis(declaration: Line, block: list[Line]) -> tuple[str, Reals]:
    if not (found := _VARIABLE.fullmatch(declaration.text)):
        raise declaration.error("write a variable like VAR FREQ MAG 201.")
    start, *lines = block
    if start.text.upper().startswith("SEG"):
        values = _segments(lines)
    else:
        values = np.array([to_floats([line.text], line.number)[0] for line in lines])
    if not values.size or len(values) != int(found[2]):
        raise start.error(f"this list has {len(values)} values, but {found[1]} has {found[2]}.")
    return found[1], values


def _segments(lines: list[Line]) -> Reals:
    numbers = read_numbers([Line(number, text[len("SEG") :]) for number, text in lines])
    rows, _ = numbers.rows(3)
    counts = rows[:, 2]
    if lines and not (np.isfinite(rows).all() and counts.min() >= 1):
        raise lines[0].error("write a segment like SEG 1e9 2e9 201.")
    if counts.sum() > MAX_FREQUENCIES:
        raise lines[0].error(f"the segments pass the limit of {MAX_FREQUENCIES:,} points.")
    return np.concatenate([[], *(np.linspace(low, high, int(n)) for low, high, n in rows)])


def _columns(package: _Package, size: int) -> tuple[list[tuple[Column, Reals]], Integers]:
    """The package's columns of network data, and the lines of the first of them, each (size,)."""
    columns: list[tuple[Column, Reals]] = []
    places = []
    for declaration, (start, *data) in zip(package.arrays, package.blocks, strict=True):
        if not (found := _ARRAY.fullmatch(declaration.text)):
            raise declaration.error("write an array like DATA S[1,1] RI.")
        # A network analyser names a lone trace S.
        if not (column := parse_column("S11" if found[1].upper() == "S" else found[1])):
            continue
        if not (form := _FORMS.get(found[2].upper())):
            raise declaration.error(f"{found[1]} must be given as RI, MAGANGLE or DBANGLE.")
        rows, lines = read_numbers(data).rows(2)
        if len(rows) != size:
            raise start.error(f"{found[1]} has {len(rows)} values, but its variables make {size}.")
        columns += zip(column.pair(form), rows.T, strict=True)
        places.append(lines)
    if not places:
        raise package.start.error("this package holds no S, Y or Z data.")
    return columns, places[0]
