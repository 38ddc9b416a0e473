"""The `wires` backend: parallel round conductors in a uniform dielectric, some of them returns.

The charge on each wire is a Fourier series around it (Clements, Paul and Adams, 1975), so the
proximity effect is included, in the reactances and in the skin loss.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from itertools import combinations
from pathlib import Path
from typing import Any

import numpy as np

from adaptive_sampling.simulators.structures.formula import Formula
from adaptive_sampling.simulators.structures.inputs import LENGTH, REFERENCE, Reader, Setting, Value
from adaptive_sampling.simulators.structures.lines import line_scattering
from adaptive_sampling.simulators.structures.materials import (
    CONDUCTIVITY,
    DIELECTRIC_LOSS,
    EPS0,
    MU0,
    bundle_impedance,
    check_dielectric,
    permittivity,
)
from adaptive_sampling.simulators.tables import check_keys, located, with_known_keys
from surrogate.core.arrays import Complexes, Reals
from surrogate.core.errors import InputError
from surrogate.core.parameters import EDGE_SLACK, DesignSpace
from surrogate.core.units import format_si

SETTINGS = {
    "length": LENGTH,
    "er": Setting("", 1.0, least=1.0),
    **DIELECTRIC_LOSS,
    "conductivity": CONDUCTIVITY,
    "z0": REFERENCE,
}
GROUPS = ("signals", "returns")

# The least gap, as a part of the larger diameter. The series needs ever more terms below it.
LEAST_GAP = 0.05
# The series stops at terms of this size, and the capacitance is then right to about its square.
LAST_TERM = 1e-4


@dataclass(frozen=True)
class Wire:
    x: Value
    y: Value
    diameter: Value


@dataclass(frozen=True, eq=False)
class Wires(Formula):
    """The returns are joined at both ends. `harmonics` is fixed so that S is smooth in the box."""

    signals: tuple[Wire, ...]
    returns: tuple[Wire, ...]
    harmonics: int

    def scattering(
        self, s: Complexes, values: Mapping[str, float], point: Mapping[str, float]
    ) -> Complexes:
        wires, n = self.signals + self.returns, len(self.signals)
        centres = np.array([complex(wire.x(point), wire.y(point)) for wire in wires])
        radii = np.array([wire.diameter(point) / 2 for wire in wires])
        shape, crowding = _cross_section(centres, radii, n, self.harmonics)
        areas = np.pi * radii**2
        dc = np.diag(1 / areas[:n]) + 1 / areas[n:].sum()
        z = np.multiply.outer(s, MU0 * np.linalg.inv(shape))
        z += bundle_impedance(s, dc, crowding, values["conductivity"])
        y = np.multiply.outer(s * permittivity(s, values), EPS0 * shape)
        return line_scattering(z, y, values["length"], values["z0"])


def create(options: Mapping[str, Any], space: DesignSpace, folder: Path) -> Wires:
    options = with_known_keys(options, [*GROUPS, "diameter", *SETTINGS])
    reader = Reader(space)
    signals, returns = (_group(name, options, reader) for name in GROUPS)
    settings = reader.table(options, SETTINGS)
    reader.check_all_used()
    check_dielectric(reader, settings)
    gap = min(_least_gap(*pair, reader) for pair in combinations((signals | returns).items(), 2))
    harmonics = math.ceil(-math.log(LAST_TERM) / math.log(1 + 2 * gap))
    return Wires(settings, tuple(signals.values()), tuple(returns.values()), harmonics)


def _group(name: str, options: Mapping[str, Any], reader: Reader) -> dict[str, Wire]:
    """The wires of one list, under the names that messages give them."""
    places = options.get(name)
    if not isinstance(places, list | tuple) or not places:
        raise InputError(f'{name} must be a list of wires, such as [{{ x = 0, y = "2 mm" }}].')
    shared = {key: options[key] for key in ["diameter"] if key in options}
    wires = {}
    for number, place in enumerate(places, 1):
        with located(label := f"{name[:-1]} {number}"):
            if not isinstance(place, Mapping):
                raise InputError(f'{place!r} must be a table, such as {{ x = 0, y = "2 mm" }}.')
            check_keys(place, ["x", "y", "diameter"])
            x, y = (reader.value(key, place.get(key, 0), Setting("m")) for key in "xy")
            wires[label] = Wire(x, y, **reader.table({**shared, **place}, {"diameter": LENGTH}))
    return wires


def _least_gap(first: tuple[str, Wire], second: tuple[str, Wire], reader: Reader) -> float:
    """The least gap between two wires anywhere in the box, over their largest diameter."""
    (name, a), (other, b) = first, second
    diameters = [a.diameter, b.diameter]
    largest = max(size(corner) for corner in reader.corners(diameters) for size in diameters)

    def gap(point: Mapping[str, float]) -> float:
        distance = math.hypot(a.x(point) - b.x(point), a.y(point) - b.y(point))
        return (distance - (a.diameter(point) + b.diameter(point)) / 2) / largest

    closest = _minimum(gap, reader.involved([a.x, a.y, b.x, b.y, *diameters]))
    if (least := gap(closest)) < LEAST_GAP * (1 - EDGE_SLACK):
        state = "overlap" if least < 0 else f"are {format_si(least * largest, 'm')} apart"
        raise InputError(
            f"{name} and {other} {state}{reader.where(closest)}. Keep a gap of "
            f"{format_si(LEAST_GAP * largest, 'm')} or more, {LEAST_GAP:.0%} of the diameter."
        )
    return least


def _minimum(
    convex: Callable[[Mapping[str, float]], float], space: DesignSpace
) -> dict[str, float]:
    """The point at which a convex function is least. Wires may pass each other between corners."""
    from scipy.optimize import minimize

    if not len(space):
        return {}

    def scaled(t: Reals) -> float:
        return convex(space.point(t))

    return space.point(minimize(scaled, np.zeros(len(space)), bounds=[(-1, 1)] * len(space)).x)


def _cross_section(centres: Complexes, radii: Reals, n: int, harmonics: int) -> tuple[Reals, Reals]:
    """C / epsilon, and R / (surface resistance), both (n, n), for the first n wires as signals."""
    count, size = len(radii), 2 * harmonics + 1
    surface = centres[:, None] + radii[:, None] * np.exp(2j * np.pi * np.arange(size) / size)
    ratio = (radii / (surface.reshape(-1, 1) - centres))[..., None]  # (points, wires, 1)
    orders = np.arange(1, harmonics + 1)
    # The potential of each term: a line charge, and multipoles that peak at 1 on their own wire.
    terms = np.concatenate([np.log(abs(ratio)), (ratio**orders).real, (ratio**orders).imag], -1)
    net_charge = np.tile(np.arange(size) == 0, count)
    system = np.block(
        [[terms.reshape(count * size, -1), np.ones((count * size, 1))], [net_charge, 0]]
    )
    volts = np.vstack([np.repeat(np.eye(count, n), size, axis=0), np.zeros(n)])
    weights = np.linalg.solve(system, volts)[:-1].reshape(count, size, n)
    charge = (weights[:n, 0] + weights[:n, 0].T) / 2
    # Surface current is spread as charge is; Parseval's theorem gives its mean square.
    currents = weights @ np.linalg.inv(charge)
    power = np.concatenate([[1], 2 * orders**2, 2 * orders**2]) / (2 * np.pi * radii[:, None])
    return 2 * np.pi * charge, np.einsum("wm,wmi,wmj->ij", power, currents, currents)
