"""The `rlgc` backend: a multiconductor line from its matrices per metre, typed or tabulated."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from adaptive_sampling.simulators.files import check_covered
from adaptive_sampling.simulators.structures.formula import Formula
from adaptive_sampling.simulators.structures.inputs import LENGTH, REFERENCE, Reader, Setting, Value
from adaptive_sampling.simulators.structures.lines import line_scattering
from adaptive_sampling.simulators.structures.rlgc_file import DIMENSIONS, check_matrix, read_rlgc
from adaptive_sampling.simulators.structures.rlgc_table import Tabulated, tabulate
from adaptive_sampling.simulators.tables import located, with_known_keys
from surrogate.core.arrays import Complexes, Reals
from surrogate.core.errors import InputError
from surrogate.core.parameters import DesignSpace, Parameter

Matrix: TypeAlias = tuple[tuple[Value, ...], ...]

SETTINGS = {"length": LENGTH, "z0": REFERENCE}
# Rs is the skin resistance per root hertz.
MATRICES = {name: Setting(dimension) for name, dimension in (DIMENSIONS | {"Rs": "ohm/m"}).items()}


@dataclass(frozen=True, eq=False)
class Rlgc(Formula):
    """Z = R + (1 + j) Rs sqrt(f) + s L, and Y = G + s C."""

    matrices: Mapping[str, Matrix]

    def scattering(
        self, s: Complexes, values: Mapping[str, float], point: Mapping[str, float]
    ) -> Complexes:
        m = {name: _at(matrix, point) for name, matrix in self.matrices.items()}
        s = s[:, None, None]
        z = m.get("R", 0) + np.sqrt(s / np.pi) * m.get("Rs", 0) + s * m["L"]
        return line_scattering(z, m.get("G", 0) + s * m["C"], values["length"], values["z0"])


def create(options: Mapping[str, Any], space: DesignSpace, folder: Path) -> Rlgc | Tabulated:
    options = with_known_keys(options, ["table", *MATRICES, *SETTINGS])
    reader = Reader(space)
    if "table" in options:
        return _from_file(options, reader, folder)
    names = [name for name in MATRICES if name in options or name in space.names]
    if absent := [name for name in "LC" if name not in names]:
        raise InputError(f"{absent[0]} is missing. Give L and C per metre, or a table.")
    matrices = {name: _matrix(name, options, reader) for name in names}
    for name, matrix in matrices.items():
        if len(matrix) != len(matrices["L"]):
            raise InputError(f"{name} has {len(matrix)} rows, but L has {len(matrices['L'])}.")
    settings = reader.table(options, SETTINGS)
    reader.check_all_used()
    return Rlgc(settings, matrices)


def _from_file(options: Mapping[str, Any], reader: Reader, folder: Path) -> Tabulated:
    if typed := [name for name in MATRICES if name in options]:
        raise InputError(f"give either table or {typed[0]}, but not both.")
    file = folder / str(options["table"])
    with located("table"):
        table = read_rlgc(file)
    settings = reader.table(options, SETTINGS)
    for name, axis in table.axes.items():
        if name not in reader.space.names:
            raise InputError(f"{file} varies {name}, so [parameters] needs a range for it.")
        check_covered(reader.space[name], Parameter(name, axis[0], axis[-1], table.units[name]))
    reader.check_all_used(besides=table.axes)
    return tabulate(table, settings, str(file))


def _matrix(name: str, options: Mapping[str, Any], reader: Reader) -> Matrix:
    """A square matrix, or one value for a single line. It is passive all over the box."""
    rows = options.get(name)
    matrix: Matrix
    if not isinstance(rows, list | tuple | np.ndarray):
        matrix = ((reader.table(options, {name: MATRICES[name]})[name],),)
    elif len(rows) and all(np.shape(np.array(r, dtype=object)) == (len(rows),) for r in rows):
        matrix = tuple(
            tuple(reader.value(f"{name}{i}{j}", x, MATRICES[name]) for j, x in enumerate(row, 1))
            for i, row in enumerate(rows, 1)
        )
    else:
        raise InputError(f"{name} must be one value, or a square matrix such as [[2, 1], [1, 2]].")
    # The entries are affine in the parameters, and passive matrices form a convex set.
    for corner in reader.corners(value for row in matrix for value in row):
        check_matrix(name, _at(matrix, corner), reader.where(corner))
    return matrix


def _at(matrix: Matrix, point: Mapping[str, float]) -> Reals:
    return np.array([[value(point) for value in row] for row in matrix])
