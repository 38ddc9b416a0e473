"""The polynomial patch, of which the `polynomial` and `barycentric` forms are made."""

from dataclasses import dataclass, field

import numpy as np

from surrogate.arrays import Complexes, Integers, Reals
from surrogate.parametric import chebyshev
from surrogate.parametric.box import Box
from surrogate.rational.basis import Basis
from surrogate.rational.root import RootModel
from surrogate.rational.state_space import StateSpace, divide

# Responses are made in blocks of about this many complex numbers, which stay in the cache.
BLOCK = 2**15


@dataclass(frozen=True, eq=False)
class Patch:
    """H(s, t) = N(s, t) / D(s, t) on a box (Lei and Wong 2010, equation 13).

        N = sum_a sum_i numerator[a, i] T_a(u) basis_i(s)          (T, basis.size, P, P)
        D = sum_a sum_i denominator[a, i] T_a(u) basis_i(s)        (T, basis.order + 1)

    Here u is t in the box's local coordinates, and `exponents`, (T, q), lists the terms a.
    """

    box: Box
    basis: Basis
    exponents: Integers
    numerator: Reals
    denominator: Reals
    _tables: dict[bytes, tuple[Reals, Reals]] = field(default_factory=dict, init=False, repr=False)

    @classmethod
    def of_root(cls, root: RootModel) -> "Patch":
        """A root model, as the patch with no parameters and D = 1."""
        one = np.eye(1, root.basis.order + 1)
        exponents = np.zeros((1, 0), dtype=np.intp)
        return cls(Box.whole(0), root.basis, exponents, root.coefficients[None], one)

    @property
    def ports(self) -> int:
        return int(self.numerator.shape[-1])

    @property
    def order(self) -> int:
        return self.basis.order

    @property
    def degrees(self) -> Integers:
        """The highest degree in each parameter, (q,)."""
        return np.asarray(self.exponents.max(axis=0))

    def terms(self, t: Reals) -> Reals:
        """The polynomial terms at B points, (B, T)."""
        return chebyshev.vandermonde(self.box.local(t), self.exponents)

    def coefficients(self, t: Reals) -> tuple[Reals, Reals]:
        """The coefficients of N and of D at points t, (B, q), with B in place of T."""
        terms = self.terms(t)
        return np.tensordot(terms, self.numerator, axes=1), terms @ self.denominator

    def response(self, freq_hz: Reals, t: Reals) -> Complexes:
        """H at B points and K frequencies, (B, K, P, P)."""
        terms = self.terms(t)
        result = np.empty((len(t), len(freq_hz), self.ports**2), dtype=complex)
        step = max(BLOCK // max(result[:1].size, 1), 1)
        for start in range(0, len(t), step):
            block = result[start : start + step]
            below = self._sums(freq_hz, terms[start : start + step], out=block)
            block *= np.reciprocal(below)[..., None]
        return result.reshape(len(t), len(freq_hz), self.ports, self.ports)

    def gradient(self, freq_hz: Reals, t: Reals) -> Complexes:
        """dH/dt = (dN - H dD) / D, (q, B, K, P, P)."""
        slopes = (
            chebyshev.slopes(self.box.local(t), self.exponents) / self.box.radius[:, None, None]
        )
        sums = np.empty((len(slopes) + 1, len(t), len(freq_hz), self.ports**2), dtype=complex)
        rows = [self.terms(t), *slopes]
        below = np.array([self._sums(freq_hz, x, out) for x, out in zip(rows, sums, strict=True)])
        h = sums[0] / below[0, ..., None]
        result: Complexes = (sums[1:] - h * below[1:, ..., None]) / below[0, ..., None]
        return result.reshape(*result.shape[:3], self.ports, self.ports)

    def poles(self, t: Reals) -> Complexes:
        """The poles at B points, (B, n), in scaled frequency."""
        return self.basis.zeros(self.terms(t) @ self.denominator)

    def root(self, t: Reals) -> RootModel:
        """The model at one point, (q,), in partial fractions."""
        above, below = self.coefficients(t[None])
        return RootModel.from_ratio(self.basis, above[0], below[0])

    def state_space(self, t: Reals) -> StateSpace:
        above, below = self.coefficients(t[None])
        return StateSpace.tiled(*divide(self.basis, above[0], below[0]), self.basis.scale_hz)

    def _sums(self, freq_hz: Reals, terms: Reals, out: Complexes) -> Complexes:
        """Write N into `out`, (B, K, P^2), and return D, (B, K), by real matrix products."""
        above, below = self._table(freq_hz)
        count, size = len(terms), self.basis.size
        flat = (terms @ self.numerator.reshape(len(self.exponents), -1)).reshape(count, size, -1)
        # For each point, (2K, size) @ (size, P^2) gives the real and imaginary parts in turn.
        parts = (above @ flat).reshape(count, len(freq_hz), 2, -1)
        out.real, out.imag = parts[:, :, 0], parts[:, :, 1]
        result: Complexes = (terms @ self.denominator @ below).view(complex)
        return result

    def _table(self, freq_hz: Reals) -> tuple[Reals, Reals]:
        """The basis at the frequencies last asked for, as real matrices for N and for D."""
        key = freq_hz.tobytes()
        if (table := self._tables.get(key)) is None:
            rows = np.ascontiguousarray(self.basis(freq_hz).T).view(float)  # (size, 2K)
            table = np.ascontiguousarray(rows.T), rows[: self.order + 1]
            self._tables.clear()
            self._tables[key] = table
        return table
