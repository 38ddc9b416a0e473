"""The `microstrip` backend: one quasi-TEM line, after Hammerstad and Jensen (1980)."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from adaptive_sampling.simulators.structures.formula import Formula
from adaptive_sampling.simulators.structures.inputs import LENGTH, REFERENCE, Reader, Setting, Value
from adaptive_sampling.simulators.structures.lines import line_scattering
from adaptive_sampling.simulators.structures.materials import (
    CONDUCTIVITY,
    DIELECTRIC_LOSS,
    ETA0,
    LIGHT_SPEED,
    check_dielectric,
    permittivity,
    skin_impedance,
)
from adaptive_sampling.simulators.tables import with_known_keys
from surrogate.core.arrays import Complexes
from surrogate.core.errors import InputError
from surrogate.core.parameters import DesignSpace

SUBSTRATE = {
    "h": LENGTH,
    "er": Setting("", least=1.0, most=128.0),
    **DIELECTRIC_LOSS,
    "t": Setting("m", 35e-6, least=0.0),
    "conductivity": CONDUCTIVITY,
}
STRIP = {"W": LENGTH, "length": LENGTH, **SUBSTRATE}
SETTINGS = {**STRIP, "z0": REFERENCE}

# The filling factor is 0/0 in air; this close to air it has reached its limit.
NEARLY_AIR = 1 + 1e-6


class Microstrip(Formula):
    def scattering(
        self, s: Complexes, values: Mapping[str, float], point: Mapping[str, float]
    ) -> Complexes:
        return strip_scattering(s, values, values["z0"])


def create(options: Mapping[str, Any], space: DesignSpace, folder: Path) -> Microstrip:
    options = with_known_keys(options, SETTINGS)
    reader = Reader(space)
    settings = reader.table(options, SETTINGS)
    reader.check_all_used()
    check_strip(reader, settings)
    return Microstrip(settings)


def check_strip(reader: Reader, settings: Mapping[str, Value]) -> None:
    """Refuse a cross-section outside the range of the formulas."""
    reader.check_ratio(settings, "W", "h", 0.01, 100)
    reader.check_ratio(settings, "t", "h", 0, 1)
    reader.check_ratio(settings, "t", "W", 0, 1)
    check_materials(reader, settings)


def check_materials(reader: Reader, settings: Mapping[str, Value]) -> None:
    check_dielectric(reader, settings)
    thinnest = min(map(settings["t"], reader.corners([settings["t"]])))
    if thinnest == 0 and math.isfinite(settings["conductivity"].constant):
        raise InputError("a strip with t = 0 carries no current unless conductivity = inf.")


def strip_scattering(s: Complexes, values: Mapping[str, float], z0: float) -> Complexes:
    """S, (K, 2, 2), of a line with the values of `STRIP`.

    The effective permittivity is taken as linear in the substrate's, which keeps it causal.
    """
    width, thickness, conductivity = values["W"], values["t"], values["conductivity"]
    z_air, filling = _cross_section(width / values["h"], thickness / values["h"], values["er"])
    dc = 1 / (conductivity * width * thickness) if thickness else 0.0
    crowding = 2 / width * math.exp(-1.2 * (z_air / ETA0) ** 0.7)
    z = s * z_air / LIGHT_SPEED + skin_impedance(s, dc, crowding, conductivity)
    y = s * (1 + filling * (permittivity(s, values) - 1)) / (z_air * LIGHT_SPEED)
    return line_scattering(z[:, None, None], y[:, None, None], values["length"], z0)


def _cross_section(u: float, t: float, er: float) -> tuple[float, float]:
    """The impedance in air and the filling factor, for a width and thickness in units of h."""
    er = max(er, NEARLY_AIR)
    widening = t and t / math.pi * math.log(
        1 + 4 * math.e * math.tanh(math.sqrt(6.517 * u)) ** 2 / t
    )
    in_air, on_substrate = u + widening, u + widening * (1 + 1 / math.cosh(math.sqrt(er - 1))) / 2
    z_air = _air_impedance(in_air)
    effective = _effective_permittivity(on_substrate, er)
    effective *= (z_air / _air_impedance(on_substrate)) ** 2
    return z_air, (effective - 1) / (er - 1)


def _air_impedance(u: float) -> float:
    """Equations 1 and 2."""
    f = 6 + (2 * math.pi - 6) * math.exp(-((30.666 / u) ** 0.7528))
    return ETA0 / (2 * math.pi) * math.log(f / u + math.sqrt(1 + (2 / u) ** 2))


def _effective_permittivity(u: float, er: float) -> float:
    """Equations 3 to 5."""
    a = 1 + math.log((u**4 + (u / 52) ** 2) / (u**4 + 0.432)) / 49
    a += math.log(1 + (u / 18.1) ** 3) / 18.7
    b = 0.564 * ((er - 0.9) / (er + 3)) ** 0.053
    return (er + 1) / 2 + (er - 1) / 2 * math.pow(1 + 10 / u, -a * b)
