"""The smallest change to a numerator that satisfies a growing set of linear cuts."""

from collections.abc import Sequence

import numpy as np
from scipy.linalg import cho_factor, cho_solve, cholesky, solve_triangular

from surrogate.core.arrays import Complexes, Reals
from surrogate.core.least_squares import stacked

# Neighbouring cuts are nearly parallel. This much give in each keeps their Gram matrix definite.
SOFTNESS = 1e-12
# A cut is forgotten after this many rounds in which it did not bind.
PATIENCE = 1
MAX_STEPS = 40


class LeastDistance:
    """Minimise sum_e multiplicity_e x_e^T G_e x_e under cuts Re sum_e m_e (z . x_e) <= bound.

    x_e, (U,), is the change in the coefficients of entry e. There is one Gram matrix G for each
    entry, or one for all. A cut is the Kronecker product of z and m, and is never multiplied out:
    the problem is solved through its dual, which needs only the inner products of the cuts.
    """

    def __init__(self, grams: Sequence[Reals], multiplicity: Reals) -> None:
        self._factors = [cholesky(gram, lower=True, check_finite=False) for gram in grams]
        self._multiplicity = multiplicity
        self._z = np.empty((len(grams), 0, len(grams[0])), dtype=complex)  # whitened
        self._m = np.empty((len(grams), 0, len(multiplicity) // len(grams)), dtype=complex)
        self._inner = np.empty((0, 0))
        self._bounds, self._idle = np.empty((2, 0))

    def add(self, z: Complexes, m: Complexes, bounds: Reals, depths: Reals, spare: float) -> None:
        """Add C cuts: z is (C, U), m is (C, E).

        Each is made deeper, by up to its entry in `depths`, that a change of norm `spare` buys.
        """
        parts = np.ascontiguousarray(z.T).view(float)
        solved = (solve_triangular(f, parts, lower=True, check_finite=False) for f in self._factors)
        z = np.array([np.ascontiguousarray(x).view(complex).T for x in solved])
        m = (m / np.sqrt(self._multiplicity)).reshape(len(m), len(z), -1).swapaxes(0, 1)
        old = len(self._bounds)
        self._z, self._m = np.hstack([self._z, z]), np.hstack([self._m, m])
        rows = sum(map(_inner_products, z, m, self._z, self._m), np.zeros(()))
        bounds = bounds - np.minimum(depths, spare * np.sqrt(np.diagonal(rows, old)))
        self._inner = np.block([[self._inner, rows[:, :old].T], [rows]])
        self._bounds, self._idle = np.r_[self._bounds, bounds], np.pad(self._idle, (0, len(bounds)))

    def solve(self, accuracy: float) -> tuple[Reals, float]:
        """The change, (U, E), with each cut met to within `accuracy`, and its norm."""
        forces = nonnegative_minimum(self._inner, -self._bounds, accuracy)
        pushes = (self._z.mT @ (forces[:, None] * self._m)).real
        binding = self._inner @ forces + self._bounds < accuracy
        self._idle = np.where(binding, 0, self._idle + 1)
        keep = self._idle <= PATIENCE
        self._z, self._m = self._z[:, keep], self._m[:, keep]
        self._inner = self._inner[np.ix_(keep, keep)]
        self._bounds, self._idle = self._bounds[keep], self._idle[keep]
        changes = [
            solve_triangular(factor, push, lower=True, trans="T", check_finite=False)
            for factor, push in zip(self._factors, pushes, strict=True)
        ]
        return -np.hstack(changes) / np.sqrt(self._multiplicity), float(np.linalg.norm(pushes))


def nonnegative_minimum(gram: Reals, target: Reals, accuracy: float) -> Reals:
    """The x >= 0 that minimises x^T gram x / 2 - target . x, by Mehrotra's (1992) method.

    An active-set method such as NNLS takes a step for each cut that binds, and a lossless network
    binds thousands. This takes a dozen or two factorisations, however many there are.
    """
    diagonal = np.diag(gram) + np.finfo(float).tiny
    slack = np.maximum(abs(target), accuracy)
    x = slack / diagonal
    for _ in range(MAX_STEPS):
        pull = gram @ x
        residual = pull + SOFTNESS * diagonal * x - target - slack
        if abs(residual).max() < accuracy / 4 and x @ slack < 1e-3 * (x @ pull):
            break
        matrix = gram.copy()
        matrix.flat[:: len(x) + 1] += slack / x + SOFTNESS * diagonal
        try:
            factor = cho_factor(matrix.T, lower=True, overwrite_a=True, check_finite=False)
        except np.linalg.LinAlgError:
            break
        aim = np.zeros_like(x)
        for _ in ("predict", "correct"):
            dx = cho_solve(factor, aim / x - slack - residual, check_finite=False)
            ds = (aim - slack * dx) / x - slack
            step = 1 / max(1, (-dx / x).max() / 0.99, (-ds / slack).max() / 0.99)
            shrink = (x + step * dx) @ (slack + step * ds) / (x @ slack)
            aim = shrink**3 * (x @ slack) / len(x) - step * dx * ds
        x, slack = x + step * dx, slack + step * ds
    return np.asarray(x)


def _inner_products(z: Complexes, m: Complexes, all_z: Complexes, all_m: Complexes) -> Reals:
    """Re(z x m) . Re(z' x m'), for each pair of a new cut and any cut."""
    products = (stacked(z.conj()) @ stacked(all_z.conj()).T) * (stacked(m) @ stacked(all_m).T)
    return np.asarray(products.reshape(2, len(z), 2, len(all_z)).sum(axis=(0, 2)))
