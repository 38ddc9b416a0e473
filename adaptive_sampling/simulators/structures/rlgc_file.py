"""Reading a CSV table of per-metre matrices, as a 2D field solver gives them."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import product
from pathlib import Path

import numpy as np

from adaptive_sampling.simulators.tables import located
from surrogate.core.arrays import Integers, Reals
from surrogate.core.errors import InputError
from surrogate.core.units import Unit, parse_quantity, parse_unit
from surrogate.io.text.spreadsheet import Table, read_table, split_heading, with_unit

DIMENSIONS = {"R": "ohm/m", "L": "H/m", "G": "S/m", "C": "F/m"}
FREQUENCY = "freq"

# Printed entries are rounded: asymmetry or a negative eigenvalue this small, relatively, is that.
ROUNDING = 1e-6

# R, R12, R_1_2 or R(1,2). Capitals only, since r, l and g may be parameters.
_ENTRY = re.compile(r"([RLGC])(?:([1-9])([1-9])|[_(]?([1-9]\d?)[_,] ?([1-9]\d?)\)?)?")
# Other tools' names for entries. Passing over one as a mere constant would lose a loss.
_LOOKALIKE = re.compile(r"[RLGCrlgc][sdo0]?\d\d|[RLGC][sdo0]")


@dataclass(frozen=True, eq=False)
class RlgcTable:
    """R, L, G and C, each (*grid, F, N, N), on the grid of `axes`. Constant matrices have F = 1."""

    axes: Mapping[str, Reals]
    units: Mapping[str, Unit]
    freq_hz: Reals
    matrices: Mapping[str, Reals]


def read_rlgc(path: Path) -> RlgcTable:
    """The table in a file with a column for each entry, each parameter, and perhaps frequency."""
    table = read_table(path)
    with located(path):
        lines, units = table.lines, dict(map(_heading, table.header))
        if len(units) < len(table.header):
            raise InputError("two columns have the same heading.")
        columns = _columns(table, units)
        matrices = _matrices(columns)
        for name, stack in matrices.items():
            for line, matrix in zip(lines, stack, strict=True):
                check_matrix(name, matrix, f" in line {line}")
        keys = {n: c for n, c in columns.items() if not _ENTRY.fullmatch(n) and np.ptp(c) > 0}
        keys[FREQUENCY] = keys.pop(FREQUENCY, np.zeros(len(lines)))  # the last axis
        axes = {name: np.unique(column) for name, column in keys.items()}
        order = _grid_order(keys, axes, units, lines)
        if (freq_hz := axes.pop(FREQUENCY))[0] < 0:
            raise InputError("a frequency is below 0 Hz.")
    gridded = {name: (m + m.mT)[order] / 2 for name, m in matrices.items()}
    return RlgcTable(axes, {name: units[name] for name in axes}, freq_hz, gridded)


def check_matrix(name: str, matrix: Reals, where: str) -> None:
    """Refuse a matrix that no passive, reciprocal line has."""
    if not np.isfinite(matrix).all():
        raise InputError(f"{name}{where} is not finite.")
    slack = ROUNDING * np.abs(matrix).max()
    if np.abs(matrix - matrix.T).max() > slack:
        raise InputError(f"{name}{where} is not symmetric.")
    if name == "C" and np.triu(matrix, 1).max() > slack:
        raise InputError(f"C{where} must be the Maxwell matrix, whose mutual terms are negative.")
    least = np.linalg.eigvalsh(matrix)[0]
    if least <= 0 if name in ("L", "C") else least < -slack:
        rule = "above 0" if name in ("L", "C") else "0 or more"
        subject = f"the least eigenvalue of {name}" if len(matrix) > 1 else name
        raise InputError(f"{subject} is {least:.3g}{where}, but a passive line needs it {rule}.")


def _heading(heading: str) -> tuple[str, Unit]:
    """The name and unit in a heading such as "L11 [nH/m]"."""
    name, symbol = (heading, "") if _ENTRY.fullmatch(heading) else split_heading(heading)
    with located(f"column {heading}"):
        if _LOOKALIKE.fullmatch(name) and not _ENTRY.fullmatch(name):
            raise InputError("name the entries like R11, L12, G11 and C22, and give each in full.")
        unit = parse_unit(symbol)
        if entry := _ENTRY.fullmatch(name):
            needed = DIMENSIONS[entry[1]]
        elif name.casefold() in ("f", "freq", "frequency"):
            name, needed = FREQUENCY, "Hz"
        else:
            return name, unit
        if unit.dimension not in ("", needed):
            raise InputError(f"its unit is one of {unit.dimension}, but {needed} is needed.")
    return name, replace(unit, dimension=needed)


def _columns(table: Table, units: Mapping[str, Unit]) -> dict[str, Reals]:
    """Each column in SI. A parameter or frequency may have its unit in each cell."""
    names = list(units)
    entries = [k for k, name in enumerate(names) if _ENTRY.fullmatch(name)]
    if not entries:
        raise InputError("no column is a matrix entry, such as R11, L11, G11 or C11.")
    numbers = zip(entries, table.numbers(entries).T, strict=True)
    columns = {names[k]: column * units[names[k]].factor for k, column in numbers}
    for k in sorted(set(range(len(names))) - set(entries)):
        if not re.search(r"\d", "".join(table.cells(k))):
            continue  # remarks
        unit, values = units[names[k]], []
        for line, cell in zip(table.lines, table.cells(k), strict=True):
            with located(f"line {line}, {names[k]}"):
                text = with_unit(cell.replace(",", "."), unit.symbol)
                values.append(parse_quantity(text, unit.dimension or None).value)
        columns[names[k]] = np.array(values)
    return columns


def _matrices(columns: Mapping[str, Reals]) -> dict[str, Reals]:
    """Each matrix, (rows, N, N). One triangle will do, and R and G may leave entries out."""
    entries = {}
    for name, column in columns.items():
        if entry := _ENTRY.fullmatch(name):
            i, j = (int(entry[k] or entry[k + 2] or 1) - 1 for k in (2, 3))
            if (entry[1], i, j) in entries:
                raise InputError(f"two columns give {entry[1]}{i + 1}{j + 1}.")
            entries[entry[1], i, j] = column
    size = 1 + max(max(i, j) for _, i, j in entries)
    rows = len(next(iter(columns.values())))
    matrices = {name: np.zeros((rows, size, size)) for name in DIMENSIONS}
    for name, i, j in product(DIMENSIONS, range(size), range(size)):
        given = entries.get((name, i, j), entries.get((name, j, i)))
        if given is not None:
            matrices[name][:, i, j] = given
        elif name in ("L", "C"):
            raise InputError(f"there is no column {name}{i + 1}{j + 1}.")
    return matrices


def _grid_order(
    keys: Mapping[str, Reals],
    axes: Mapping[str, Reals],
    units: Mapping[str, Unit],
    lines: list[int],
) -> Integers:
    """The row at each node of the grid."""
    rows: dict[tuple[float, ...], int] = {}
    for row, node in enumerate(zip(*keys.values(), strict=True)):
        if rows.setdefault(node, row) != row:
            raise InputError(f"lines {lines[rows[node]]} and {lines[row]} are at the same point.")
    for node in product(*axes.values()):
        if node not in rows:
            named = zip(axes, node, strict=True)
            place = ", ".join(f"{n} = {units[n].format(v)}" for n, v in named if len(axes[n]) > 1)
            raise InputError(f"there is no row for {place}. The rows must fill a grid.")
    order = np.array([rows[node] for node in product(*axes.values())])
    return order.reshape([len(axis) for axis in axes.values()])
