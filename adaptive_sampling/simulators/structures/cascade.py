"""The `cascade` backend: microstrip lines, stubs and lumped parts, in a chain from port 1."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import reduce
from pathlib import Path
from typing import Any

import numpy as np

from adaptive_sampling.simulators.structures.formula import Formula
from adaptive_sampling.simulators.structures.inputs import REFERENCE, Reader, Setting, Value, at
from adaptive_sampling.simulators.structures.microstrip import STRIP, check_strip, strip_scattering
from adaptive_sampling.simulators.tables import check_keys, choice, located, with_known_keys
from surrogate.core.arrays import Complexes
from surrogate.core.errors import InputError
from surrogate.core.parameters import DesignSpace

STRIPS = ("line", "open_stub", "short_stub")
LUMPED = ("series", "shunt")
PARTS = {
    "R": Setting("ohm", least=0.0),
    "L": Setting("H", least=0.0),
    "C": Setting("F", least=0.0),
}
REFLECTIONS = {"open": 1.0, "short": -1.0}


@dataclass(frozen=True)
class Element:
    """One link of the chain. The parts of a lumped one are in series, unless `parallel`."""

    kind: str
    settings: Mapping[str, Value]
    parallel: bool = False

    def scattering(self, s: Complexes, point: Mapping[str, float], z0: float) -> Complexes:
        values = at(self.settings, point)
        if self.kind in LUMPED:
            voltage, current = _impedance(s, values, self.parallel)
            return (_series if self.kind == "series" else _shunt)(voltage, current * z0)
        line = strip_scattering(s, values, z0)
        if self.kind == "line":
            return line
        reflection = _terminated(line, self.kind.removesuffix("_stub"))
        return _shunt(1 + reflection, 1 - reflection)


@dataclass(frozen=True, eq=False)
class Cascade(Formula):
    """A two-port, or a one-port if the chain ends in an open or a short."""

    elements: tuple[Element, ...]
    end: str

    def scattering(
        self, s: Complexes, values: Mapping[str, float], point: Mapping[str, float]
    ) -> Complexes:
        chain = reduce(_joined, (item.scattering(s, point, values["z0"]) for item in self.elements))
        return chain if self.end == "port" else _terminated(chain, self.end)[:, None, None]


def create(options: Mapping[str, Any], space: DesignSpace, folder: Path) -> Cascade:
    options = with_known_keys(options, ["elements", "end", "z0", *STRIP])
    end = choice("end", options.get("end", "port"), ["port", *REFLECTIONS])
    tables = options.get("elements")
    if not isinstance(tables, list | tuple) or not tables:
        raise InputError('elements must be a list, such as [{ kind = "series", L = "2 nH" }].')
    reader = Reader(space)
    shared = {name: options[name] for name in STRIP if name in options}
    elements = []
    for number, table in enumerate(tables, 1):
        with located(f"element {number}"):
            elements.append(_element(table, shared, reader))
    settings = reader.table(options, {"z0": REFERENCE})
    reader.check_all_used()
    return Cascade(settings, tuple(elements), end)


def _element(table: object, shared: Mapping[str, object], reader: Reader) -> Element:
    if not isinstance(table, Mapping):
        raise InputError(f'{table!r} must be a table, such as {{ kind = "series", L = "2 nH" }}.')
    kind = choice("kind", table.get("kind"), [*STRIPS, *LUMPED])
    if kind in STRIPS:
        check_keys(table, ["kind", *STRIP])
        settings = reader.table({**shared, **table}, STRIP)
        check_strip(reader, settings)
        return Element(kind, settings)
    check_keys(table, ["kind", "parallel", *PARTS])
    if not isinstance(parallel := table.get("parallel", False), bool):
        raise InputError(f"parallel = {parallel!r} must be true or false.")
    if not (parts := {name: PARTS[name] for name in PARTS if name in table}):
        raise InputError(f"a {kind} element needs at least one of R, L and C.")
    return Element(kind, reader.table(table, parts), parallel)


def _impedance(
    s: Complexes, parts: Mapping[str, float], parallel: bool
) -> tuple[Complexes, Complexes]:
    """The impedance as a voltage and a current, so that an open is as finite as a short."""
    one = np.ones_like(s)
    pairs = [
        {"R": (value * one, one), "L": (value * s, one), "C": (one, value * s)}[name]
        for name, value in parts.items()
    ]
    order = slice(None, None, -1 if parallel else 1)  # in parallel it is admittances that add
    top, bottom = 0 * one, one
    for above, below in (pair[order] for pair in pairs):
        top, bottom = top * below + above * bottom, bottom * below
    top = np.where(bottom == 0, 1, top)  # two infinite terms leave 0/0
    return (bottom, top) if parallel else (top, bottom)


def _series(voltage: Complexes, current: Complexes) -> Complexes:
    """S of a normalised impedance, voltage / current, between the ports."""
    passed = 2 * current / (voltage + 2 * current)
    return _two_port(1 - passed, passed, 1 - passed)


def _shunt(voltage: Complexes, current: Complexes) -> Complexes:
    """S of a normalised impedance, voltage / current, to ground."""
    passed = 2 * voltage / (2 * voltage + current)
    return _two_port(passed - 1, passed, passed - 1)


def _two_port(s11: Complexes, s21: Complexes, s22: Complexes) -> Complexes:
    return np.stack([s11, s21, s21, s22], axis=-1).reshape(-1, 2, 2)


def _joined(a: Complexes, b: Complexes) -> Complexes:
    """Two reciprocal two-ports in a chain: Redheffer's star product."""
    loop = 1 - a[:, 1, 1] * b[:, 0, 0]
    # The loop is 0 only between two total reflections, where no wave gets in.
    echo = 1 / np.where(loop == 0, np.inf, loop)
    return _two_port(
        a[:, 0, 0] + a[:, 1, 0] ** 2 * b[:, 0, 0] * echo,
        a[:, 1, 0] * b[:, 1, 0] * echo,
        b[:, 1, 1] + b[:, 1, 0] ** 2 * a[:, 1, 1] * echo,
    )


def _terminated(two_port: Complexes, end: str) -> Complexes:
    """The reflection at port 1, (K,), with port 2 open or shorted."""
    load = np.zeros_like(two_port)
    load[:, 0, 0] = REFLECTIONS[end]
    return _joined(two_port, load)[:, 0, 0]
