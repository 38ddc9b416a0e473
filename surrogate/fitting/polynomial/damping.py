"""Keeping the poles that the data does not pin down away from the imaginary axis.

A pole beyond the band only shapes the response's trend, and nothing in a least-squares fit keeps it
stable. So D is drawn, weakly, towards the D whose poles are flipped and damped.
"""

from dataclasses import replace

import numpy as np

from surrogate.core.arrays import Complexes, Reals
from surrogate.fitting.polynomial.heuristics import FIT
from surrogate.fitting.rational.anchor import ANCHOR
from surrogate.models.patch import Patch
from surrogate.models.rational.basis import Basis


def damped(basis: Basis, denominator: Reals, band: Reals, s: Complexes) -> Complexes:
    """The values at s of the damped counterpart of a D, (n + 1,), that is 1 at the anchor."""
    poles = basis.zeros(denominator)
    beyond = abs(abs(poles.imag) - abs(poles.imag).clip(*band / basis.scale_hz)) * (poles.imag != 0)
    least = np.maximum(
        FIT.damping_slope * beyond, FIT.least_damping * abs(poles) * (poles.real > 0)
    )
    moved = -np.maximum(abs(poles.real), least) + 1j * poles.imag
    moved *= np.minimum(
        1, max(FIT.furthest_pole, abs(basis.poles).max()) / np.maximum(abs(moved), 1)
    )
    points = np.append(s, ANCHOR)[:, None]
    values = ((points - moved) / (points - basis.all_poles)).prod(axis=1)
    return np.asarray(values[:-1] / values[-1])


def with_loss(patch: Patch, shift: float) -> Patch:
    """H(s + shift), which has every pole that much further left, and is passive if H is."""
    old = patch.basis
    basis = replace(old, poles=old.poles - shift)
    scale = np.sqrt(old.all_poles.real / basis.all_poles.real)
    denominator = patch.denominator * np.r_[1, scale]
    numerator = patch.numerator.copy()
    numerator[:, 1 : basis.order + 1] *= scale[:, None, None]
    if basis.proportional:
        numerator[:, 0] += shift * numerator[:, -1]
    return replace(patch, basis=basis, numerator=numerator, denominator=denominator)
