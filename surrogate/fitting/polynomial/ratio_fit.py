"""Fitting N / D to samples, on given basis poles.

Each step solves the linearised problem

    min  sum |w (N - g D + (g - h) D_old) / D_old|^2  +  ridge,

a Sanathanan-Koerner step if g is the data h, and a Gauss-Newton step if g is the last N / D. The
unknowns are the coefficients of at most M combinations of the terms, however many terms there are.
The normal equations are sums of Kronecker products, and N is eliminated entry by entry.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.linalg import cho_solve, cholesky, solve_triangular

from surrogate.core import memory
from surrogate.core.arrays import Complexes, Integers, Reals
from surrogate.core.errors import FitError
from surrogate.core.least_squares import kronecker_sum, real_gram
from surrogate.fitting.dataset import Dataset
from surrogate.fitting.polynomial.damping import damped
from surrogate.fitting.polynomial.smoothness import Smoothness
from surrogate.models.box import Box
from surrogate.models.patch import Patch
from surrogate.models.rational.basis import Basis

# The scale of N / D is D's value at this point of the right half plane, where a stable D has no
# zero nearby. A Sanathanan-Koerner step must hold it, or N and D would shrink together. A
# Gauss-Newton step leaves it to the ridge, which finds the scale that makes them smoothest in t.
ANCHOR = 0.5
HOLD = {"s": 100.0, "g": 1e-9}
# Smoothness in t counts this much more outside the band, where no data holds the model in place.
OUTSIDE_SMOOTHNESS = 10
# The pull towards damped poles, as a multiple of the ridge outside the band.
PULL = 6
# It acts at these shares of the lowest frequency too, where a slow pole could cross over unseen.
TOWARDS_DC = np.array([0.01, 0.1])
# Samples are not matched more closely than this share of the goal; beyond it they would fit noise.
LEAST_NOISE = 0.02

# The steps of a fit: (s) Sanathanan-Koerner, (g) Gauss-Newton, (l) learn the smoothness.
COLD, WARM = "ssslsgglg", "slg"


class _Rows(NamedTuple):
    """One sample: data, (K, E); weights, (K, G); and the functions for N and for D - 1."""

    data: Complexes
    weights: Reals
    above: Complexes
    below: Complexes


class _Values(NamedTuple):
    """The coefficients of N, (..., a, E), and of D - 1, (..., b), at samples or by term."""

    above: Reals
    below: Reals

    def mixed(self, matrix: Reals) -> "_Values":
        return _Values(np.tensordot(matrix, self.above, axes=1), matrix @ self.below)


class _Normal(NamedTuple):
    """The blocks of the normal equations at each of M samples, for G groups of equal weights."""

    above: Reals  # (G, M, a, a)
    mixed: Reals  # (E, M, a, b)
    below: Reals  # (M, b, b)
    above_right: Reals  # (E, M, a)
    below_right: Reals  # (M, b)

    def holding(self, values: _Values, weight: float) -> "_Normal":
        """With a penalty on changing the scale, which is the first unknown of D."""
        below, right = self.below.copy(), self.below_right.copy()
        right[:, 0] += weight * below[:, 0, 0] * values.below[:, 0]
        below[:, 0, 0] *= 1 + weight
        return self._replace(below=below, below_right=right)

    def loads(self, below: Reals) -> Reals:
        """The right side for N, (E, M, a), once D is known."""
        return np.asarray(self.above_right - np.einsum("emab,mb->ema", self.mixed, below))


class RatioFit:
    """The fitting problem of one box.

    `restraint` is the ridge on N and on D - 1 outside the band, which keeps spare poles stable and
    the gain there near 1. `goal` is the error aimed at.
    """

    def __init__(
        self, data: Dataset, box: Box, basis: Basis, goal: float, restraint: float
    ) -> None:
        self.data, self.box, self.basis = data, box, basis
        self.goal, self.restraint, self.u = goal, restraint, box.local(data.t)
        self.anchor = basis.at(np.array([ANCHOR + 0j]))[0, 1 : basis.order + 1].real
        self.mixture = _mixture(data)
        groups, unknowns = (
            data.entries.pack(data.targets[0].weights).shape[1],
            len(data) * basis.size,
        )
        memory.require(
            (groups + 5) * unknowns**2 + 3 * self.mixture.shape[1] * unknowns * basis.size,
            f"Fitting {len(data)} samples of {data.ports} ports at order {basis.order}",
        )
        lists = {target.freq_hz.tobytes(): target.freq_hz for target in data.targets}
        functions = {key: self._functions(freq_hz) for key, freq_hz in lists.items()}
        self.rows = [
            _Rows(
                self._pack(target.h),
                data.entries.pack(target.weights) * target.emphasis / np.sqrt(len(target.h)),
                *functions[target.freq_hz.tobytes()],
            )
            for target in data.targets
        ]

    def solve(
        self, prior: Smoothness, start: Patch | None = None, plan: str | None = None
    ) -> tuple[Patch, Smoothness]:
        """The fit from D = 1, or from an earlier one on the same poles, and its smoothness."""
        values, patch = self._values(start), None
        for step in plan or (WARM if start else COLD):
            if step == "l":
                prior = prior.learn(self.u, self._evidence(values), LEAST_NOISE * self.goal)
                continue
            left, sizes, right = np.linalg.svd(prior.rows(self.u), full_matrices=False)
            rank = max(np.count_nonzero(sizes > prior.noise / 10), 1)
            features = left[:, :rank] * sizes[:rank]
            normal = self._normal(values, newton=step == "g").holding(values, HOLD[step])
            normal = self._pulled(normal, values) if patch or start else normal
            found = self._step(normal, features, prior.noise)
            # Far from the solution a Gauss-Newton step can overshoot, and is then not taken.
            stepped = found.mixed(features)
            if not patch or step == "s" or self._misfit(stepped) < 4 * self._misfit(values):
                by_term = found.mixed(prior.deviations[:, None] * right[:rank].T)
                values, patch = stepped, self._patch(prior.exponents, by_term)
        assert patch is not None
        return patch, prior

    def _functions(self, freq_hz: Reals) -> tuple[Complexes, Complexes]:
        """The basis of N, and that of D - 1, in which all but the first are 0 at the anchor."""
        above = self.basis(freq_hz)
        below = above[:, : self.basis.order + 1] - np.r_[0, self.anchor]
        return above, below

    def _pack(self, matrices: Complexes) -> Complexes:
        entries = self.data.entries
        return np.asarray(entries.pack(matrices) * np.sqrt(entries.multiplicity) @ self.mixture)

    def _values(self, patch: Patch | None) -> _Values:
        if patch is None:
            shape = (len(self.u), self.basis.size, self.mixture.shape[1])
            return _Values(np.zeros(shape), np.zeros((len(self.u), self.basis.order + 1)))
        below = patch.denominator.copy()
        below[:, 0] += below[:, 1:] @ self.anchor - ~patch.exponents.any(axis=1)
        by_term = _Values(self._pack(patch.numerator.astype(complex)).real, below)
        return by_term.mixed(patch.terms(self.data.t))

    def _patch(self, exponents: Integers, by_term: _Values) -> Patch:
        entries = self.data.entries
        numerator = entries.unpack(by_term.above @ self.mixture.T / np.sqrt(entries.multiplicity))
        denominator = by_term.below.copy()
        denominator[:, 0] += ~exponents.any(axis=1) - denominator[:, 1:] @ self.anchor
        return Patch(self.box, self.basis, exponents, numerator, denominator)

    def _misfit(self, values: _Values) -> float:
        misses = (
            rows.weights * (rows.above @ n / (1 + rows.below @ d)[:, None] - rows.data)
            for rows, n, d in zip(self.rows, *values, strict=True)
        )
        return float(sum(np.linalg.norm(miss) ** 2 for miss in misses))

    def _normal(self, values: _Values, newton: bool) -> _Normal:
        parts = []
        for rows, n, d in zip(self.rows, *values, strict=True):
            old = 1 + rows.below @ d
            g = (rows.above @ n).T / old if newton else rows.data.T  # (E, K)
            power = (rows.weights.T / abs(old)) ** 2  # (G, K)
            aim = power * (g - (g - rows.data.T) * old)  # N - g (D - 1) should be the bracket
            total = (power * abs(g) ** 2).sum(axis=0, keepdims=True)
            blocks = (
                real_gram(rows.above, power, rows.above),
                -real_gram(rows.above, power * g, rows.below),
                real_gram(rows.below, total, rows.below)[0],
                (aim @ rows.above.conj()).real,
                -((aim * g.conj()).sum(axis=0) @ rows.below.conj()).real,
            )
            parts.append(blocks)
        a, b, c, p, q = (np.array(part) for part in zip(*parts, strict=True))
        return _Normal(a.swapaxes(0, 1), b.swapaxes(0, 1), c, p.swapaxes(0, 1), q)

    def _pulled(self, normal: _Normal, values: _Values) -> _Normal:
        """With the relative distance of D from its damped counterpart added at each sample."""
        inside = self.data.freq_hz[:: len(self.data.freq_hz) // 20 + 1]
        freq_hz, band = np.r_[inside, self._beyond], self.data.freq_hz[[0, -1]]
        if self.data.settings.representation == "S":  # Y and Z may truly have a pole at DC
            freq_hz = np.r_[freq_hz, band[0] * TOWARDS_DC]
        s, rows = 1j * freq_hz / self.basis.scale_hz, self._functions(freq_hz)[1]
        denominators = values.below.copy()
        denominators[:, 0] += 1 - denominators[:, 1:] @ self.anchor
        aims = np.array([damped(self.basis, d, band, s, ANCHOR) for d in denominators])
        aims *= 1 + values.below[:, :1]
        power = (PULL * self.restraint) ** 2 / len(s) / abs(aims) ** 2
        return normal._replace(
            below=normal.below + real_gram(rows, power, rows),
            below_right=normal.below_right + (power * (aims - 1) @ rows.conj()).real,
        )

    @cached_property
    def _beyond(self) -> Reals:
        """Frequencies on both sides of the band, closer together near its edges."""
        low, high = self.data.freq_hz[[0, -1]]
        gaps = np.geomspace(0.05 * (high - low), 29 * high, 40)
        return np.concatenate([low - gaps[gaps < low], high + gaps])

    @cached_property
    def _outside(self) -> tuple[Reals, Reals]:
        """The mean squares outside the band, as quadratic forms: of N, (G, a, a), and of D - 1."""
        above, below = self._functions(self._beyond)
        if self.basis.proportional:  # a term in s is meant to grow
            above[:, -1] = 0
        even = np.full((1, len(above)), 1 / len(above))
        # N is weighted as it is at the top of the band, or wherever it is weighted less.
        power = np.median([len(r.data) * np.median(r.weights, axis=0) ** 2 for r in self.rows], 0)
        edge = np.median([len(r.data) * r.weights[-1] ** 2 for r in self.rows], axis=0)
        scale = np.minimum(power, edge)[:, None, None]
        return scale * real_gram(above, even, above), real_gram(below, even, below)[0]

    def _system(self, x: Reals, blocks: Reals, outside: Reals, noise: float) -> Reals:
        matrix = kronecker_sum(x, blocks + self.restraint**2 * outside)
        ridge = noise**2 * (blocks.mean(axis=0) + OUTSIDE_SMOOTHNESS * outside)
        for j in range(0, len(matrix), len(ridge)):
            matrix[j : j + len(ridge), j : j + len(ridge)] += ridge
        return matrix

    def _step(self, normal: _Normal, x: Reals, noise: float) -> _Values:
        """The coefficients of the features x, (M, r)."""
        schur = self._system(x, normal.below, self._outside[1], noise)
        right, scale = (x.T @ normal.below_right).ravel(), np.diag(schur).copy()
        systems = zip(normal.above, self._outside[0], strict=True)
        factors = [_factor(self._system(x, *system, noise)) for system in systems]
        factors *= len(normal.mixed) // len(factors)
        for factor, mixed, own in zip(factors, normal.mixed, normal.above_right, strict=True):
            both = np.empty((len(factor), len(schur) + 1), order="F")
            both[:, :-1], both[:, -1] = kronecker_sum(x, mixed.mT).T, (x.T @ own).ravel()
            both = solve_triangular(factor, both, lower=True, overwrite_b=True, check_finite=False)
            product = both.T @ both
            schur -= product[:-1, :-1]
            right -= product[:-1, -1]
        below = _solve(_factor(schur, scale), right).reshape(x.shape[1], -1)
        loads = (x.T @ normal.loads(x @ below)).reshape(len(factors), -1)
        above = np.transpose(list(map(_solve, factors, loads)))
        return _Values(above.reshape(x.shape[1], self.basis.size, -1), below)

    def _evidence(self, values: _Values) -> Reals:
        """What N would be if each sample were matched alone, (M, any), in units of the error."""
        normal = self._normal(values, newton=False)
        blocks = normal.above + self.restraint**2 * self._outside[0][:, None]
        blocks *= 1 + 1e-12 * np.eye(self.basis.size)
        alone = np.linalg.solve(blocks, normal.loads(values.below)[..., None])[..., 0]
        sizes, axes = np.linalg.eigh(normal.above.mean(axis=1))
        whitened = alone @ (axes * np.sqrt(abs(sizes))[:, None]) / self.data.ports
        return np.asarray(whitened.swapaxes(0, 1).reshape(len(self.u), -1))


def _factor(matrix: Reals, scale: Reals | None = None) -> Reals:
    """The Cholesky factor, with the least share of `scale` added to the diagonal that allows it."""
    scale = (np.diag(matrix) if scale is None else scale) + np.finfo(float).tiny
    for share in np.logspace(-14, 0, 8):
        matrix[np.diag_indices_from(matrix)] += share * scale
        try:
            return np.asarray(cholesky(matrix.T, lower=True, check_finite=False), dtype=float)
        except np.linalg.LinAlgError:
            continue
    raise FitError("The fit broke down on numbers that are not finite.")


def _solve(factor: Reals, right: Reals) -> Reals:
    return np.asarray(cho_solve((factor, True), right, check_finite=False), dtype=float)


def _mixture(data: Dataset) -> Reals:
    """Orthonormal real combinations of the entries, (E, E'), that hold all that the data has.

    A symmetric structure repeats its entries, and the work is proportional to their number.
    """
    entries = data.entries
    if data.targets[0].weights.shape[-1] > 1:
        return np.eye(len(entries))
    rows = np.vstack([entries.pack(target.h * target.weights) for target in data.targets])
    rows *= np.sqrt(entries.multiplicity)
    axes = np.linalg.eigh((rows.conj().T @ rows).real)[1][:, ::-1]
    needed = abs(rows @ axes).max(axis=0) > 1e-3 * data.settings.tolerance
    return np.asarray(axes[:, needed | (np.arange(len(axes)) == 0)])
