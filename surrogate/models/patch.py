"""The polynomial patch, of which the `polynomial` and `barycentric` forms are made."""

from dataclasses import dataclass

import numpy as np

from surrogate.core.arrays import Complexes, Integers, Reals
from surrogate.models import chebyshev
from surrogate.models.box import Box
from surrogate.models.rational.basis import Basis
from surrogate.models.rational.root import RootModel
from surrogate.models.rational.state_space import StateSpace, divide
from surrogate.models.stored import Arrays, Json, Stored, pack_basis
from surrogate.models.tiling import of_rows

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

    @classmethod
    def of_root(cls, root: RootModel) -> "Patch":
        """A root model, as the patch with no parameters and D = 1."""
        one = np.eye(1, root.basis.order + 1)
        exponents = np.zeros((1, 0), dtype=np.intp)
        return cls(Box.whole(0), root.basis, exponents, root.coefficients[None], one)

    @classmethod
    def unpack(cls, entry: Json, stored: Stored, box: Box, ports: int) -> "Patch":
        basis = stored.basis("poles", entry["basis"])
        exponents = stored.exponents(box.dimensions)
        terms = len(exponents)
        numerator = stored.reals("numerator", (terms, basis.size, ports, ports))
        denominator = stored.reals("denominator", (terms, basis.order + 1))
        return cls(box, basis, exponents, numerator, denominator)

    def pack(self) -> tuple[Json, Arrays]:
        basis, poles = pack_basis(self.basis)
        arrays = {name: getattr(self, name) for name in ("exponents", "numerator", "denominator")}
        return {"basis": basis}, arrays | {"poles": poles}

    @property
    def kind(self) -> str:
        return "patch"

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
        terms, count, ports = self.terms(t), freq_hz.shape[-1], self.ports
        result = np.empty((len(t), count, ports, ports), dtype=complex)
        step = BLOCK // (count * ports**2 + 1) + 1
        for start in range(0, len(t), step):
            rows = slice(start, start + step)
            numerator, denominator = self._sums(terms[rows], of_rows(freq_hz, rows))
            numerator *= np.reciprocal(denominator)
            result[rows].reshape(-1, ports**2)[:] = numerator.T
        return result

    def gradient(self, freq_hz: Reals, t: Reals) -> Complexes:
        """dH/dt = (dN - H dD) / D, (q, B, K, P, P)."""
        slopes = chebyshev.slopes(self.box.local(t), self.exponents)
        numerator, denominator = self._sums(self.terms(t), freq_hz)
        inverse = np.reciprocal(denominator)
        h = numerator * inverse
        result = np.empty((*t.T.shape, freq_hz.shape[-1], self.ports, self.ports), complex)
        for out, slope, radius in zip(result, slopes, self.box.radius, strict=True):
            dn, dd = self._sums(slope / radius, freq_hz)
            out.reshape(-1, self.ports**2)[:] = ((dn - h * dd) * inverse).T
        return result

    def frequency_slope(self, freq_hz: Reals, t: Reals) -> Complexes:
        terms = self.terms(t)
        freq_hz = np.broadcast_to(freq_hz, (len(t), freq_hz.shape[-1]))
        numerator, denominator = self._sums(terms, freq_hz)
        dn, dd = self._sums(terms, freq_hz, slope=True)
        slope = (dn - numerator / denominator * dd) / denominator
        return slope.T.reshape(*freq_hz.shape, self.ports, self.ports)

    def proportional(self, t: Reals) -> Complexes:
        """The factor of s in H at infinity, (B, P, P), for a basis that has a term in s."""
        numerator, denominator = self.coefficients(t)
        return (numerator[:, -1] / denominator[:, :1, None]).astype(complex)

    def poles(self, t: Reals) -> Complexes:
        """The poles at B points, (B, n), in scaled frequency."""
        return self.basis.zeros(self.terms(t) @ self.denominator)

    def poles_hz(self, t: Reals) -> Complexes:
        poles = self.poles(t[None])[0] if self.denominator[:, 1:].any() else self.basis.all_poles
        return poles * self.basis.scale_hz

    def fixed_poles_hz(self) -> Complexes:
        return np.empty(0, dtype=complex)

    def delays(self, t: Reals) -> Reals:
        return np.empty(0)

    def root(self, t: Reals) -> RootModel:
        numerator, denominator = self.coefficients(t[None])
        return RootModel.from_ratio(self.basis, numerator[0], denominator[0])

    def state_space(self, t: Reals) -> StateSpace:
        numerator, denominator = self.coefficients(t[None])
        a, b, coefficients = divide(self.basis, numerator[0], denominator[0])
        return StateSpace.tiled(a, b, coefficients, self.basis.scale_hz)

    def _sums(
        self, terms: Reals, freq_hz: Reals, *, slope: bool = False
    ) -> tuple[Complexes, Complexes]:
        """N, (P^2, B K), and D, (B K,). Frequencies (B, K) can also give their `slope`, s d/ds.

        Frequencies that the points share take one real product with the basis's table.
        Each entry is one long row, since NumPy is slow along an axis as short as P^2.
        """
        count, entries, size = len(terms), self.ports**2, self.basis.size
        numerator = terms @ self.numerator.reshape(len(self.exponents), -1)
        rows = np.zeros((entries + 1, count, size))
        rows[:-1] = numerator.reshape(count, size, entries).transpose(2, 0, 1)
        rows[-1, :, : self.order + 1] = terms @ self.denominator
        if freq_hz.ndim == 1:
            sums = (rows.reshape(-1, size) @ self.basis.table(freq_hz)).view(complex)
        else:
            sums = self.basis.sums(freq_hz, rows.transpose(1, 2, 0), slope=slope).transpose(2, 0, 1)
        sums = sums.reshape(entries + 1, -1)
        return sums[:-1], sums[-1]
