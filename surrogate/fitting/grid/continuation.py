"""A root model that stays as close to a reference as its own data allows.

Poles that the data hardly fixes, such as those above the band, land anywhere in separate fits, and
interpolating N and D between such fits is no better than blending them. So each is fitted as N / D
on the reference's poles by Sanathanan-Koerner steps (1963), with a ridge on N - reference and on
D - 1. That makes the coefficients a smooth function of the data.
"""

import numpy as np
from scipy.linalg import lstsq

from surrogate.core.arrays import Complexes, Reals
from surrogate.core.least_squares import stacked
from surrogate.fitting.dataset import Target
from surrogate.fitting.rational.anchor import at_anchor
from surrogate.fitting.rational.vector_fit import flipped, vector_fit
from surrogate.models.rational.basis import Basis
from surrogate.models.rational.entries import Entries
from surrogate.models.rational.root import RootModel

STEPS = 6
# The ridge is measured along a ray this far, in radians, into the right half plane. There a sharp
# resonance may move as freely as a broad one.
TILT = 0.02
# Points of the ray within the band, and as many again above it, up to this multiple of its top.
RAY_POINTS, RAY_END = 40, 30.0


def follow(reference: RootModel, target: Target, entries: Entries, ridge: float) -> RootModel:
    """The stable model of a sample, of the reference's order.

    `ridge` is the RMS error that is as bad as changing the whole reference by its own size.
    """
    basis = reference.basis
    numerator, denominator = _ratio(reference, target, entries, ridge)
    poles = basis.zeros(denominator)
    if (poles.real < 0).all():
        root = RootModel.from_ratio(basis, entries.unpack(numerator), denominator)
        return RootModel(root.basis, entries.unpack(entries.pack(root.coefficients)))
    # Poles that are mirrored into the left half plane need residues of their own.
    stable = Basis.of(flipped(poles), basis.scale_hz, basis.proportional)
    problem = target.freq_hz, target.h, target.weights, stable
    return vector_fit(*problem, reciprocal=entries.reciprocal, iterations=0)


def _ratio(
    reference: RootModel, target: Target, entries: Entries, ridge: float
) -> tuple[Reals, Reals]:
    """N, (basis.size, E), and D, (n + 1,).

    With N = reference + x and D = 1 + moves d, each entry asks for x - h moves d = h - reference.
    A QR factorisation of each entry's equations leaves a small block that holds only d.
    """
    basis, size = reference.basis, reference.basis.size
    prior = entries.pack(reference.coefficients)
    phi, ray = basis(target.freq_hz), _ray(basis)
    states = slice(1, basis.order + 1)
    anchor = at_anchor(basis)
    moves = phi[:, states] - anchor
    data = entries.pack(target.h)
    weights = entries.pack(target.weights) * np.sqrt(entries.multiplicity / target.h.size)

    ridge *= np.sqrt(2 / len(ray))
    heights = np.abs(ray @ prior).max(axis=1, keepdims=True).clip(min=1e-100)
    hold_numerator = np.pad(
        ridge * ray / (heights * np.sqrt(len(entries))), [(0, 0), (0, len(anchor) + 1)]
    )
    hold_denominator = np.pad(ridge * (ray[:, states] - anchor), [(0, 0), (0, 1)])

    d = np.zeros(basis.order)
    for _ in range(STEPS):
        factors = []
        scales = weights / np.abs(1 + moves @ d)[:, None]
        for scale, h, known in zip(scales.T, data.T, (phi @ prior).T, strict=True):
            rows = scale[:, None] * np.column_stack([phi, -h[:, None] * moves, h - known])
            factors.append(_triangle(np.vstack([rows, hold_numerator])))
        rest = np.vstack([*(r[size:, size:] for r in factors), _triangle(hold_denominator)])
        d = lstsq(rest[:, :-1], rest[:, -1])[0]
    x = [lstsq(r[:size, :size], r[:size, size:] @ np.r_[-d, 1])[0] for r in factors]
    return prior + np.transpose(x), np.r_[1 - anchor @ d, d]


def _ray(basis: Basis) -> Complexes:
    lowest = min(np.abs(basis.poles).min(initial=1) / 2, 0.1)
    count = max(RAY_POINTS, basis.order)
    radii = np.r_[np.geomspace(lowest, 1, count), np.geomspace(1, RAY_END, count + 1)[1:]]
    return basis.at(1j * radii * np.exp(-1j * TILT))


def _triangle(rows: Complexes) -> Reals:
    """R of complex equations in real unknowns."""
    return np.asarray(np.linalg.qr(stacked(rows), mode="r"), dtype=float)
