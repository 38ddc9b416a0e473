"""The smallest change to a numerator that satisfies a growing set of linear cuts."""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np
from scipy.linalg import cho_factor, cho_solve, cholesky, solve_triangular

from surrogate.arrays import Complexes, Mask, Reals
from surrogate.rational.vector_fit import stacked

# Neighbouring cuts are nearly parallel. The least give that keeps their Gram matrix definite.
SOFTNESS = (1e-12, 1e-9, 1e-6)
# A cut is forgotten after this many rounds in which it did not bind.
PATIENCE = 2
MAX_PIVOTS = 200


class LeastDistance:
    """Minimise sum_e multiplicity_e x_e^T G_e x_e under cuts Re sum_e m_e (z . x_e) <= bound.

    x_e, (U,), is the change in the coefficients of entry e. There is one Gram matrix G for each
    entry, or one for all. A cut is the Kronecker product of z and m, and is never multiplied out:
    the problem is solved through its dual, which needs only the inner products of the cuts.
    """

    def __init__(self, grams: Sequence[Reals], multiplicity: Reals) -> None:
        self._factors = [cholesky(gram, lower=True, check_finite=False) for gram in grams]
        self._multiplicity = multiplicity
        self._z = np.empty((len(grams), 0, len(grams[0])), dtype=complex)  # whitened, unit length
        self._m = np.empty((len(grams), 0, len(multiplicity) // len(grams)), dtype=complex)
        self._inner = np.empty((0, 0))
        self._bounds, self._forces, self._idle = np.empty((3, 0))

    def add(self, z: Complexes, m: Complexes, bounds: Reals) -> None:
        """Add C cuts: z is (C, U), m is (C, E)."""
        parts = np.ascontiguousarray(z.T).view(float)
        solved = (solve_triangular(f, parts, lower=True, check_finite=False) for f in self._factors)
        z = np.array([np.ascontiguousarray(x).view(complex).T for x in solved])
        m = (m / np.sqrt(self._multiplicity)).reshape(len(m), len(z), -1).swapaxes(0, 1)
        old = len(self._bounds)
        self._z, self._m = np.hstack([self._z, z]), np.hstack([self._m, m])
        rows = sum(map(_inner_products, z, m, self._z, self._m), np.zeros(()))
        scale = np.r_[np.ones(old), np.maximum(np.diagonal(rows, old), 1e-300) ** -0.5]
        rows = rows * scale * scale[old:, None]
        self._z *= scale[:, None]
        self._inner = np.block([[self._inner, rows[:, :old].T], [rows]])
        self._bounds = np.r_[self._bounds, bounds * scale[old:]]
        self._forces, self._idle = np.pad([self._forces, self._idle], [(0, 0), (0, len(bounds))])

    def solve(self) -> Reals:
        """The change, (U, E)."""
        for softness in SOFTNESS:
            with suppress(np.linalg.LinAlgError):
                softened = self._inner + softness * np.eye(len(self._inner))
                self._forces = nonnegative_minimum(softened, -self._bounds, self._forces)
                break
        self._idle = np.where(self._forces > 0, 0, self._idle + 1)
        keep = self._idle <= PATIENCE
        self._z, self._m, self._inner = (
            self._z[:, keep],
            self._m[:, keep],
            self._inner[keep][:, keep],
        )
        self._bounds, self._forces, self._idle = (
            self._bounds[keep],
            self._forces[keep],
            self._idle[keep],
        )
        pushes = (self._z.mT @ (self._forces[:, None] * self._m)).real
        changes = [
            solve_triangular(factor, push, lower=True, trans="T", check_finite=False)
            for factor, push in zip(self._factors, pushes, strict=True)
        ]
        return np.asarray(-np.hstack(changes) / np.sqrt(self._multiplicity))


def nonnegative_minimum(gram: Reals, target: Reals, start: Reals) -> Reals:
    """The x >= 0 that minimises x^T gram x / 2 - target . x, from a feasible start.

    This is Lawson and Hanson's NNLS, except that it starts warm and frees many variables at once,
    which SciPy's cannot: successive rounds of cuts differ little, and hold thousands of variables.
    """
    x, enough = start, 1e-9 * np.abs(target).max()
    for _ in range(MAX_PIVOTS):
        gain = np.where(x > 0, 0, target - gram @ x)
        if gain.max() <= enough:
            break
        free = (x > 0) | (gain > 0)
        better = _drop_negatives(gram, target, free)
        if _value(gram, target, better) >= _value(gram, target, x):
            better = _step_back(gram, target, x, (x > 0) | (gain == gain.max()))
            if _value(gram, target, better) >= _value(gram, target, x):
                break
        x = better
    return x


def _value(gram: Reals, target: Reals, x: Reals) -> float:
    return float(x @ (gram @ x / 2 - target))


def _on_face(gram: Reals, target: Reals, free: Mask) -> Reals:
    x = np.zeros(len(target))
    if free.any():
        factor = cho_factor(gram[free][:, free].T, overwrite_a=True, check_finite=False)
        x[free] = cho_solve(factor, target[free], check_finite=False)
    return x


def _drop_negatives(gram: Reals, target: Reals, free: Mask) -> Reals:
    while ((x := _on_face(gram, target, free)) < 0).any():
        free = x > 0
    return x


def _step_back(gram: Reals, target: Reals, x: Reals, free: Mask) -> Reals:
    while ((aim := _on_face(gram, target, free)) < 0).any():
        blocked = np.flatnonzero(aim < 0)
        shares = x[blocked] / (x[blocked] - aim[blocked])
        x = np.maximum(x + shares.min() * (aim - x), 0)
        free = free.copy()
        free[blocked[shares <= shares.min()]] = False
    return aim


def _inner_products(z: Complexes, m: Complexes, all_z: Complexes, all_m: Complexes) -> Reals:
    """Re(z x m) . Re(z' x m'), for each pair of a new cut and any cut."""
    products = _real_products(z.conj(), all_z.conj()) * _real_products(m, all_m)
    return np.asarray(products.reshape(2, len(z), 2, len(all_z)).sum(axis=(0, 2)))


def _real_products(left: Complexes, right: Complexes) -> Reals:
    return stacked(left) @ stacked(right).T
