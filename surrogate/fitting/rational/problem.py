"""A weighted least-squares problem in frequency, and its solution on fixed poles."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np
from scipy.linalg import solve_triangular

from surrogate.core.arrays import Complexes, Mask, Reals
from surrogate.core.least_squares import factorise, stacked
from surrogate.fitting.rational.orthonormal import Orthonormal
from surrogate.models.rational.basis import Basis

# The least ridge, which only keeps dependent columns apart.
LEAST_RIDGE = 1e-13
# Penalised frequencies on each side of the band, from this share of its width to far beyond it.
OUTSIDE_COUNT, NEAREST, FURTHEST = 24, 0.02, 300.0


@dataclass(frozen=True, eq=False)
class Problem:
    """Match `data`, (K, E), under `weights`, (K, E) or (K, 1), with two penalties.

    Attributes:
        ridge: the weight of each term's own size in the band, which keeps terms from cancelling.
        tikhonov: the weight of the mean square response outside the band, which no data holds.
        orthonormal: whether poles are relocated in the orthonormal basis.
        dc: values, (E,), and their weight, to match at 0 Hz, where there is no data.
        level_off: whether the Tikhonov term draws the response to its end values, not to 0.
    """

    freq_hz: Reals
    data: Complexes
    weights: Reals
    ridge: float = LEAST_RIDGE
    tikhonov: float = 0.0
    orthonormal: bool = False
    dc: tuple[Reals, float] | None = None
    level_off: bool = False

    def take(self, keep: Mask) -> "Problem":
        """The problem at some of its frequencies."""
        return replace(
            self, freq_hz=self.freq_hz[keep], data=self.data[keep], weights=self.weights[keep]
        )

    def compressed(self, negligible: float, most: int | None = None) -> "Problem":
        """The leading real combinations of the entries. They have the same poles, and are fewer.

        Those whose weighted RMS, spread over all entries, is `negligible` are left out.
        """
        if self.weights.shape[1] > 1:
            return self
        _, sizes, mixes = np.linalg.svd(stacked(self.weights * self.data), full_matrices=False)
        count = max(np.count_nonzero(sizes > negligible * np.sqrt(self.data.size)), 1)
        mixes = mixes[:count][:most]
        dc = self.dc and (mixes @ self.dc[0], self.dc[1])
        return replace(self, data=self.data @ mixes.T, dc=dc)

    def extended(self, basis: Basis) -> "Problem":
        """The problem with its DC value and its Tikhonov term as data, after the true samples."""
        rows = self._with(np.zeros(1), self.dc[0][None], self.dc[1]) if self.dc else self
        if not self.tikhonov:
            return rows
        low, high = self.freq_hz[[0, -1]]
        resonances = basis.poles.imag[basis.real_count :] * basis.scale_hz
        outside = np.r_[
            outside_band(low, high), resonances[(resonances < low) | (resonances > high)]
        ]
        weight = self.tikhonov * np.sqrt(len(self.freq_hz) / OUTSIDE_COUNT)
        first, last = self.data[[0, -1]].real * self.level_off
        below = self.dc[0] if self.dc else first
        return rows._with(outside, np.where(outside[:, None] < low, below, last), weight)

    def _with(self, freq_hz: Reals, values: Reals, weight: float) -> "Problem":
        return replace(
            self,
            freq_hz=np.r_[self.freq_hz, freq_hz],
            data=np.vstack([self.data, values]),
            weights=np.vstack(
                [self.weights, np.full((len(freq_hz), self.weights.shape[1]), weight)]
            ),
            tikhonov=0.0,
            dc=None,
        )


@lru_cache(maxsize=8)  # every step of a search asks for the same
def outside_band(low: float, high: float) -> Reals:
    """Frequencies on both sides of a band, closest at its edges. They are not to be changed."""
    nearest = NEAREST * (high - low or high)
    above = high + np.geomspace(nearest, FURTHEST * high, OUTSIDE_COUNT)
    if low <= nearest:
        return np.concatenate([np.zeros(int(low > 0)), above])
    return np.concatenate([low - np.geomspace(nearest, low, OUTSIDE_COUNT // 2), above])


class Solution:
    """The best coefficients of a problem on fixed poles, by one QR for each column of weights."""

    def __init__(self, problem: Problem, basis: Basis) -> None:
        self.problem, self.basis = problem, basis
        self.rows = problem.extended(basis)
        self.functions = Orthonormal(basis) if problem.orthonormal else basis
        self.phi = self.functions(self.rows.freq_hz)
        self._factors = [
            factorise(weight[:, None] * self.phi, problem.ridge) for weight in self.rows.weights.T
        ]
        right = stacked(self.rows.weights * self.rows.data)
        self.coefficients = np.hstack(
            [solve_triangular(r, q.T @ right[:, group]) for (q, r), group in self.groups()]
        )
        self.values = self.phi @ self.coefficients
        self.misses = self.rows.weights * (self.rows.data - self.values)

    def groups(self) -> Iterator[tuple[tuple[Reals, Reals], slice]]:
        """The factors Q and R for each column of weights, and the entries that share them."""
        width = self.rows.data.shape[1] // len(self._factors)
        for index, factors in enumerate(self._factors):
            yield factors, slice(index * width, (index + 1) * width)

    @cached_property
    def cost(self) -> float:
        """The norm of the weighted misses, those of the Tikhonov term included."""
        return float(np.linalg.norm(self.misses))

    @property
    def response(self) -> Complexes:
        """The model at the problem's frequencies, (K, E)."""
        return self.values[: len(self.problem.freq_hz)]

    def at(self, freq_hz: Reals) -> Complexes:
        """The model at other frequencies."""
        return np.asarray(self.functions(freq_hz) @ self.coefficients, dtype=complex)

    def predictions(self) -> Complexes:
        """Each frequency's data as the others predict it on these poles, (K, E).

        This is leave-one-out cross-validation in closed form (Allen 1974). The ends of the band
        are given as fitted, since a model is not asked to extrapolate.
        """
        count, rows = len(self.problem.freq_hz), len(self.phi)
        miss = self.problem.data - self.response
        for (q, _), group in self.groups():
            real, imag = q[1 : count - 1], q[rows + 1 : rows + count - 1]
            a, b, c = (
                np.einsum("ki,ki->k", x, y)[:, None]
                for x, y in [(real, real), (real, imag), (imag, imag)]
            )
            x, y = miss[1:-1, group].real, miss[1:-1, group].imag
            determinant = np.maximum((1 - a) * (1 - c) - b**2, np.finfo(float).eps)
            miss[1:-1, group] = ((1 - c) * x + b * y + 1j * (b * x + (1 - a) * y)) / determinant
        return self.problem.data - miss
