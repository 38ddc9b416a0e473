"""Causal models of dielectrics and conductors. Each is analytic where Re s > 0."""

from collections.abc import Mapping

import numpy as np

from adaptive_sampling.simulators.structures.inputs import Reader, Setting, Value
from surrogate.core.arrays import Complexes, Reals
from surrogate.core.errors import InputError

LIGHT_SPEED = 299_792_458.0
MU0 = 1.25663706127e-6
EPS0 = 1 / (MU0 * LIGHT_SPEED**2)
ETA0 = MU0 * LIGHT_SPEED
COPPER = 5.8e7

# The loss tangent is nearly flat between these frequencies, in Hz, and falls off outside them.
DEBYE_BAND = (1e3, 1e12)

CONDUCTIVITY = Setting("S/m", COPPER, positive=True, may_be_infinite=True)
DIELECTRIC_LOSS = {
    "tand": Setting("", 0.0, least=0.0),
    "f_ref": Setting("Hz", 1e9, least=10 * DEBYE_BAND[0], most=DEBYE_BAND[1] / 10),
}


def permittivity(s: Complexes, values: Mapping[str, float]) -> Complexes:
    """Wideband Debye permittivity, er (1 - j tand) at f_ref (Djordjevic et al., 2001)."""
    limit, strength = _debye(values["er"], values["tand"], values["f_ref"])
    return limit + strength * _relaxation(s)


def skin_impedance(s: Complexes, dc: float, crowding: float, conductivity: float) -> Complexes:
    """Ohms per metre: `dc` at 0 Hz, and `crowding` (1/m) times the surface impedance far above."""
    return np.sqrt(dc**2 + crowding**2 * s * MU0 / conductivity)


def bundle_impedance(s: Complexes, dc: Reals, crowding: Reals, conductivity: float) -> Complexes:
    """`skin_impedance` for matrices, (N, N) to (K, N, N), with `dc` given for a conductivity of 1.

    One congruence makes both matrices diagonal, and a congruence keeps the result passive.
    """
    root = np.linalg.cholesky(dc)
    ratios, turn = np.linalg.eigh(np.linalg.solve(root, np.linalg.solve(root, crowding).T))
    modes = np.stack([skin_impedance(s, 1 / conductivity, r, conductivity) for r in ratios], -1)
    return np.asarray((root @ turn * modes[:, None, :]) @ (root @ turn).T)


def check_dielectric(reader: Reader, settings: Mapping[str, Value]) -> None:
    """Refuse so much loss that a causal dielectric would have to outrun light."""
    values = [settings[name] for name in ("er", "tand", "f_ref")]
    for corner in reader.corners(values):
        er, tand, f_ref = (value(corner) for value in values)
        if (limit := _debye(er, tand, f_ref)[0]) < 1:
            most = tand * (er - 1) / (er - limit)
            raise InputError(
                f"tand is {tand:g}{reader.where(corner)}, but a causal dielectric with er = {er:g} "
                f"allows at most {most:.3g}."
            )


def _debye(er: float, tand: float, f_ref: float) -> tuple[float, float]:
    """The permittivity at infinite frequency, and the weight of the relaxation."""
    reference = complex(_relaxation(np.asarray(2j * np.pi * f_ref)))
    strength = -er * tand / reference.imag
    return er - strength * reference.real, strength


def _relaxation(s: Complexes) -> Complexes:
    low, high = DEBYE_BAND
    return np.log((2 * np.pi * high + s) / (2 * np.pi * low + s))
