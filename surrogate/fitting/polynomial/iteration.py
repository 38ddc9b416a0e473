"""Fitting N / D to samples, on given basis poles.

Each step solves the linearised problem

    min  sum |w (N - g D + (g - h) D_old) / D_old|^2  +  ridge,

a Sanathanan-Koerner step if g is the data h, and a Gauss-Newton step if g is the last N / D. The
unknowns are the coefficients of at most M combinations of the terms, however many terms there are.
The normal equations are sums of Kronecker products, and N is eliminated entry by entry.
"""

from collections.abc import Sequence
from enum import Enum
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.linalg import cho_solve, cholesky, solve_triangular

from surrogate.core import limits
from surrogate.core.arrays import Complexes, Integers, Reals
from surrogate.core.errors import FitError
from surrogate.core.least_squares import kronecker_sum, real_gram
from surrogate.fitting.dataset import Dataset, spread_out, thinned
from surrogate.fitting.polynomial.damping import damped
from surrogate.fitting.polynomial.heuristics import FIT
from surrogate.fitting.polynomial.prior import MOST_TERMS, Prior
from surrogate.fitting.rational.anchor import at_anchor
from surrogate.models.box import Box
from surrogate.models.patch import Patch
from surrogate.models.rational.basis import Basis


class Step(Enum):
    SK = "Sanathanan-Koerner"
    GN = "Gauss-Newton"
    LEARN = "learn the prior"


SK, GN, LEARN = Step
# The steps from D = 1, from the fit of fewer samples, and from one that saw the samples left out.
COLD_PLAN = (SK, SK, SK, LEARN, SK, GN, GN, LEARN, GN)
WARM_PLAN = (SK, LEARN, GN)
FOLD_PLAN = (SK, SK, LEARN, GN)
# The steps that match the samples closely before the prior is learned again.
CLOSE_PLAN = (SK, GN, GN, LEARN, GN)
# The weight on keeping D's value at the anchor. Without it a Sanathanan-Koerner step would shrink N
# and D together. A Gauss-Newton step leaves it to the ridge, which finds the smoothest scale.
HOLD = {SK: 100.0, GN: 1e-9}


class _Rows(NamedTuple):
    """One sample: data, (K, E); weights, (K, G); and the bases phi of N and psi of D - 1."""

    data: Complexes
    weights: Reals
    phi: Complexes
    psi: Complexes


class _Values(NamedTuple):
    """The coefficients of N, (..., a, E), and of D - 1, (..., b), at samples or by term."""

    numerator: Reals
    denominator: Reals

    def mixed(self, matrix: Reals) -> "_Values":
        return _Values(np.tensordot(matrix, self.numerator, axes=1), matrix @ self.denominator)


class _Normal(NamedTuple):
    """The normal equations' blocks in N and D, at M samples, for G groups of equal weights."""

    nn: Reals  # (G, M, a, a)
    nd: Reals  # (E, M, a, b)
    dd: Reals  # (M, b, b)
    n_right: Reals  # (E, M, a)
    d_right: Reals  # (M, b)

    def holding(self, values: _Values, weight: Reals) -> "_Normal":
        """With a penalty on changing the scale, which is the first unknown of D."""
        dd, right = self.dd.copy(), self.d_right.copy()
        right[:, 0] += weight * dd[:, 0, 0] * values.denominator[:, 0]
        dd[:, 0, 0] *= 1 + weight
        return self._replace(dd=dd, d_right=right)

    def loads(self, denominator: Reals) -> Reals:
        """The right side for N, (E, M, a), once D is known."""
        return np.asarray(self.n_right - np.einsum("emab,mb->ema", self.nd, denominator))


class RatioProblem:
    """The fitting problem of one box.

    `tikhonov` is the weight on N and on D - 1 outside the band, which keeps spare poles stable and
    the gain there near 1. `goal` is the error aimed at.
    """

    def __init__(self, data: Dataset, box: Box, basis: Basis, goal: float, tikhonov: float) -> None:
        self.data, self.box, self.basis = data, box, basis
        self.goal, self.tikhonov = goal, tikhonov
        self.u = box.local(data.t)
        self.freq_hz = data.freq_over(box)
        self.anchor = at_anchor(basis)
        self.mixture = _mixture(data)
        groups = data.entries.pack(data.targets[0].weights).shape[1]
        unknowns = min(len(data), MOST_TERMS) * basis.size
        limits.require_memory(
            (groups + 5) * unknowns**2 + 3 * self.mixture.shape[1] * len(data) * basis.size**2,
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
        self, prior: Prior, start: Patch | None = None, plan: Sequence[Step] | None = None
    ) -> tuple[Patch, Prior]:
        """The fit from D = 1, or from an earlier one on the same poles, and its prior."""
        values, patch = self._values(start), None
        for step in plan or (WARM_PLAN if start else COLD_PLAN):
            if step is LEARN:
                prior = self._learned(prior, values)
                continue
            left, sizes, right = np.linalg.svd(prior.rows(self.u), full_matrices=False)
            rank = max(np.count_nonzero(sizes > prior.noise / 10), 1)
            features = left[:, :rank] * sizes[:rank]
            normal = self._normal(values, newton=step is GN)
            normal = normal.holding(values, HOLD[step] * prior.held(self.u))
            normal = self._pulled(normal, values) if patch or start else normal
            found = self._step(normal, features, prior.noise)
            stepped = found.mixed(features)
            if (
                not patch
                or step is SK
                or self._misfit(stepped) < FIT.overshoot * self._misfit(values)
            ):
                by_term = found.mixed(prior.deviations[:, None] * right[:rank].T)
                values, patch = stepped, self._patch(prior.exponents, by_term)
        assert patch is not None
        return patch, prior

    def _learned(self, prior: Prior, values: _Values) -> Prior:
        """The prior that the samples suggest, or an even spread of them if they are many."""
        some = np.sort(spread_out(self.u, FIT.most_learned))
        evidence = self._evidence(values)[some]
        learned = prior.sized(len(some)).learn(self.u[some], evidence, FIT.least_noise * self.goal)
        return learned.sized(len(self.u))

    def _functions(self, freq_hz: Reals) -> tuple[Complexes, Complexes]:
        """The basis of N, and that of D - 1, in which all but the first are 0 at the anchor."""
        phi = self.basis(freq_hz)
        return phi, phi[:, : self.basis.order + 1] - np.r_[0, self.anchor]

    def _pack(self, matrices: Complexes) -> Complexes:
        entries = self.data.entries
        return np.asarray(entries.pack(matrices) * np.sqrt(entries.multiplicity) @ self.mixture)

    def _values(self, patch: Patch | None) -> _Values:
        if patch is None:
            shape = (len(self.u), self.basis.size, self.mixture.shape[1])
            return _Values(np.zeros(shape), np.zeros((len(self.u), self.basis.order + 1)))
        denominator = patch.denominator.copy()
        denominator[:, 0] += denominator[:, 1:] @ self.anchor - ~patch.exponents.any(axis=1)
        by_term = _Values(self._pack(patch.numerator.astype(complex)).real, denominator)
        return by_term.mixed(patch.terms(self.data.t))

    def _patch(self, exponents: Integers, by_term: _Values) -> Patch:
        entries = self.data.entries
        numerator = entries.unpack(
            by_term.numerator @ self.mixture.T / np.sqrt(entries.multiplicity)
        )
        denominator = by_term.denominator.copy()
        denominator[:, 0] += ~exponents.any(axis=1) - denominator[:, 1:] @ self.anchor
        return Patch(self.box, self.basis, exponents, numerator, denominator)

    def _misfit(self, values: _Values) -> float:
        misses = (
            rows.weights * (rows.phi @ n / (1 + rows.psi @ d)[:, None] - rows.data)
            for rows, n, d in zip(self.rows, *values, strict=True)
        )
        return float(sum(np.linalg.norm(miss) ** 2 for miss in misses))

    def _normal(self, values: _Values, newton: bool) -> _Normal:
        parts = []
        for rows, n, d in zip(self.rows, *values, strict=True):
            old = 1 + rows.psi @ d
            g = (rows.phi @ n).T / old if newton else rows.data.T  # (E, K)
            power = (rows.weights.T / abs(old)) ** 2  # (G, K)
            aim = power * (g - (g - rows.data.T) * old)  # N - g (D - 1) should be the bracket
            total = (power * abs(g) ** 2).sum(axis=0, keepdims=True)
            blocks = (
                real_gram(rows.phi, power, rows.phi),
                -real_gram(rows.phi, power * g, rows.psi),
                real_gram(rows.psi, total, rows.psi)[0],
                (aim @ rows.phi.conj()).real,
                -((aim * g.conj()).sum(axis=0) @ rows.psi.conj()).real,
            )
            parts.append(blocks)
        a, b, c, p, q = (np.array(part) for part in zip(*parts, strict=True))
        return _Normal(a.swapaxes(0, 1), b.swapaxes(0, 1), c, p.swapaxes(0, 1), q)

    def _pulled(self, normal: _Normal, values: _Values) -> _Normal:
        """With the relative distance of D from its damped counterpart added at each sample."""
        inside = thinned(self.freq_hz, 20)
        freq_hz = np.r_[inside, self._beyond]
        if self.data.settings.representation == "S":  # Y and Z may truly have a pole at DC
            freq_hz = np.r_[freq_hz, self.freq_hz[0] * np.array(FIT.towards_dc)]
        s = 1j * freq_hz / self.basis.scale_hz
        psi = self._functions(freq_hz)[1]
        denominators = values.denominator.copy()
        denominators[:, 0] += 1 - denominators[:, 1:] @ self.anchor
        bands = np.outer(self.data.stretch(self.data.t), self.data.freq_hz[[0, -1]])
        pairs = zip(denominators, bands, strict=True)
        aims = np.array([damped(self.basis, d, band, s) for d, band in pairs])
        aims *= 1 + values.denominator[:, :1]
        power = (FIT.pull * self.tikhonov) ** 2 / len(s) / abs(aims) ** 2
        return normal._replace(
            dd=normal.dd + real_gram(psi, power, psi),
            d_right=normal.d_right + (power * (aims - 1) @ psi.conj()).real,
        )

    @cached_property
    def _beyond(self) -> Reals:
        """Frequencies on both sides of the band, closer together near its edges."""
        low, high = self.freq_hz[[0, -1]]
        gaps = np.geomspace(0.05 * (high - low), 29 * high, 40)
        return np.concatenate([low - gaps[gaps < low], high + gaps])

    @cached_property
    def _outside(self) -> tuple[Reals, Reals]:
        """The mean squares outside the band, as quadratic forms: of N, (G, a, a), and of D - 1."""
        phi, psi = self._functions(self._beyond)
        if self.basis.proportional:  # a term in s is meant to grow
            phi[:, -1] = 0
        even = np.full((1, len(phi)), 1 / len(phi))
        # N is weighted as it is at the top of the band, or wherever it is weighted less.
        power = np.median([len(r.data) * np.median(r.weights, axis=0) ** 2 for r in self.rows], 0)
        edge = np.median([len(r.data) * r.weights[-1] ** 2 for r in self.rows], axis=0)
        scale = np.minimum(power, edge)[:, None, None]
        return scale * real_gram(phi, even, phi), real_gram(psi, even, psi)[0]

    def _system(self, x: Reals, blocks: Reals, outside: Reals, noise: float) -> Reals:
        matrix = kronecker_sum(x, blocks + self.tikhonov**2 * outside)
        ridge = noise**2 * (blocks.mean(axis=0) + FIT.outside_smoothness * outside)
        for j in range(0, len(matrix), len(ridge)):
            matrix[j : j + len(ridge), j : j + len(ridge)] += ridge
        return matrix

    def _step(self, normal: _Normal, x: Reals, noise: float) -> _Values:
        """The coefficients of the features x, (M, r)."""
        schur = self._system(x, normal.dd, self._outside[1], noise)
        right = (x.T @ normal.d_right).ravel()
        scale = np.diag(schur).copy()
        systems = zip(normal.nn, self._outside[0], strict=True)
        factors = [_factor(self._system(x, *system, noise)) for system in systems]
        factors *= len(normal.nd) // len(factors)
        for factor, mixed, own in zip(factors, normal.nd, normal.n_right, strict=True):
            both = np.empty((len(factor), len(schur) + 1), order="F")
            both[:, :-1] = kronecker_sum(x, mixed.mT).T
            both[:, -1] = (x.T @ own).ravel()
            both = solve_triangular(factor, both, lower=True, overwrite_b=True, check_finite=False)
            product = both.T @ both
            schur -= product[:-1, :-1]
            right -= product[:-1, -1]
        denominator = _solve(_factor(schur, scale), right).reshape(x.shape[1], -1)
        loads = (x.T @ normal.loads(x @ denominator)).reshape(len(factors), -1)
        numerator = np.transpose(list(map(_solve, factors, loads)))
        return _Values(numerator.reshape(x.shape[1], self.basis.size, -1), denominator)

    def _evidence(self, values: _Values) -> Reals:
        """What N would be if each sample were matched alone, (M, any), in units of the error."""
        normal = self._normal(values, newton=False)
        blocks = normal.nn + self.tikhonov**2 * self._outside[0][:, None]
        loads = normal.loads(values.denominator)[..., None]
        if self.data.scaled:  # what a sample's band leaves open stays as the others have set it
            shared = FIT.borrowed * normal.nn.mean(axis=1, keepdims=True)
            blocks = blocks + shared
            loads = loads + shared @ values.numerator.transpose(2, 0, 1)[..., None]
        blocks *= 1 + 1e-12 * np.eye(self.basis.size)
        alone = np.linalg.solve(blocks, loads)[..., 0]
        sizes, axes = np.linalg.eigh(normal.nn.mean(axis=1))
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
