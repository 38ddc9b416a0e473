"""Relaxed vector fitting (Lei and Wong 2010), with one small QR factorisation for each entry."""

import numpy as np
from scipy.linalg import lstsq, qr

from surrogate.arrays import Complexes, Reals
from surrogate.rational.basis import Basis
from surrogate.rational.entries import Entries
from surrogate.rational.root import RootModel

# A pole on the axis is moved this far left, relative to its size, to stay strictly stable.
LEAST_DAMPING = 1e-9
# Relaxation may drive the scaling function's constant to zero, where its zeros would blow up.
LEAST_CONSTANT = 1e-8


def vector_fit(
    freq_hz: Reals,
    h: Complexes,
    weights: Reals,
    start: Basis,
    *,
    reciprocal: bool,
    iterations: int = 8,
) -> RootModel:
    """Fit h, (K, P, P), from starting poles. `weights` are (K, P, P), or (K, 1, 1) if shared."""
    entries = Entries(h.shape[-1], reciprocal)
    data, scales, basis = entries.pack(h), entries.pack(weights), start
    for _ in range(iterations):
        basis = relocate(freq_hz, data, scales, basis)
    return RootModel(basis, entries.unpack(solve_residues(freq_hz, data, scales, basis)))


def starting_basis(freq_hz: Reals, order: int, proportional: bool = False) -> Basis:
    """Lightly damped pairs spread as the frequencies are, and a real pole if `order` is odd."""
    omega = freq_hz[freq_hz > 0] / freq_hz[-1]
    pairs = np.quantile(omega, (np.arange(order // 2) + 0.5) / max(order // 2, 1)) * (-0.01 + 1j)
    real = -np.median(omega) * np.ones(order % 2)
    return Basis.of(np.concatenate([real, pairs]), float(freq_hz[-1]), proportional)


def relocate(freq_hz: Reals, data: Complexes, weights: Reals, basis: Basis) -> Basis:
    """Move the poles to the zeros of sigma, where sigma h is best matched on the present poles.

    `data` is (K, E), and `weights` (K, E) or (K, 1). Each entry's own unknowns are projected out,
    which leaves a small triangular block that holds only those of sigma.
    """
    phi = basis(freq_hz)
    proper = phi[:, : basis.order + 1]
    blocks = []
    for weight, columns in weight_groups(weights, data):
        own = qr(stacked(weight[:, None] * phi), mode="economic")[0]
        for column in columns.T:
            rows = stacked((weight * column)[:, None] * proper)
            blocks.append(np.linalg.qr(rows - own @ (own.T @ rows), mode="r"))
    scale = np.linalg.norm(weights * data) / len(freq_hz) or 1.0
    system = np.vstack([*blocks, scale * proper.real.sum(axis=0)])  # relaxed: mean Re sigma = 1
    sigma = _least_squares(system, np.eye(1, len(system), len(system) - 1).T * scale * len(phi))
    if abs(sigma[0, 0]) < LEAST_CONSTANT:
        sigma[0] = LEAST_CONSTANT
        sigma[1:] = _least_squares(system[:-1, 1:], -LEAST_CONSTANT * system[:-1, :1])
    return Basis.of(flipped(basis.zeros(sigma[:, 0])), basis.scale_hz, basis.proportional)


def solve_residues(freq_hz: Reals, data: Complexes, weights: Reals, basis: Basis) -> Reals:
    """The best coefficients on fixed poles, (basis.size, E)."""
    phi = basis(freq_hz)
    return np.hstack(
        [
            _least_squares(stacked(weight[:, None] * phi), stacked(weight[:, None] * columns))
            for weight, columns in weight_groups(weights, data)
        ]
    )


def flipped(poles: Complexes) -> Complexes:
    """The poles mirrored into the open left half plane."""
    least = LEAST_DAMPING * np.maximum(np.abs(poles), LEAST_DAMPING)
    return np.asarray(-np.maximum(np.abs(poles.real), least) + 1j * poles.imag)


def stacked(rows: Complexes) -> Reals:
    """Complex equations in real unknowns, as real ones."""
    return np.concatenate([rows.real, rows.imag])


def weight_groups(weights: Reals, data: Complexes) -> list[tuple[Reals, Complexes]]:
    """Each column of weights, with the columns of data that share it."""
    return list(zip(weights.T, np.split(data, weights.shape[1], axis=1), strict=True))


def _least_squares(matrix: Reals, right: Reals) -> Reals:
    norms = np.maximum(np.linalg.norm(matrix, axis=0), np.finfo(float).tiny)
    solution = lstsq(matrix / norms, right, lapack_driver="gelsy", check_finite=False)[0]
    return np.asarray(solution / norms[:, None], dtype=float)
