"""The real partial-fraction basis in which every model is written."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from surrogate.core.arrays import Complexes, Reals

# The values of the functions that `sums` works on at once, which then stay in the cache.
BLOCK = 2**15


@dataclass(frozen=True, eq=False)
class Basis:
    """Functions of s = j f / scale_hz whose real combinations are real rational functions.

    With g = sqrt(-Re p), they are, in this order:

        1
        g / (s - p)                       for each real pole
        g / (s - p) + g / (s - p*)        for each pair
        jg / (s - p) - jg / (s - p*)      for each pair
        s                                 if `proportional`

    `poles` holds the real poles, then the upper pole of each pair. All are stable.
    """

    poles: Complexes
    scale_hz: float
    proportional: bool = False
    _tables: dict[bytes, Reals] = field(default_factory=dict, init=False, repr=False)

    @classmethod
    def of(cls, poles: Complexes, scale_hz: float, proportional: bool = False) -> "Basis":
        """The basis on stable poles in any order; those below the real axis are implied."""
        upper = np.asarray(poles[poles.imag >= 0], dtype=complex)
        return cls(upper[np.lexsort((-upper.real, upper.imag))], scale_hz, proportional)

    @cached_property
    def real_count(self) -> int:
        return int(np.count_nonzero(self.poles.imag == 0))

    @property
    def order(self) -> int:
        """The number of poles, n."""
        return 2 * len(self.poles) - self.real_count

    @property
    def size(self) -> int:
        """The number of functions."""
        return 1 + self.order + self.proportional

    @cached_property
    def all_poles(self) -> Complexes:
        """The n poles: real, upper, lower."""
        return np.concatenate([self.poles, self.poles[self.real_count :].conj()])

    @property
    def proper(self) -> "Basis":
        """The basis without its term in s."""
        return Basis(self.poles, self.scale_hz) if self.proportional else self

    def __call__(self, freq_hz: Reals) -> Complexes:
        """The functions at K frequencies, (K, size). At infinity, s itself is given as 0."""
        finite = np.isfinite(freq_hz)
        values = self.at(1j * np.where(finite, freq_hz, 0) / self.scale_hz)
        values[~finite, 1:] = 0
        return values

    def at(self, s: Complexes) -> Complexes:
        """The functions at K points of the scaled complex plane, (K, size)."""
        cauchy = np.sqrt(-self.all_poles.real) / (s[:, None] - self.all_poles)
        first, last = self.real_count, len(self.poles)
        real, upper, lower = cauchy[:, :first], cauchy[:, first:last], cauchy[:, last:]
        columns = [np.ones((len(s), 1)), real, upper + lower, 1j * (upper - lower)]
        return np.concatenate(columns + [s[:, None]] * self.proportional, axis=1)

    def table(self, freq_hz: Reals) -> Reals:
        """The functions as read-only rows, (size, 2K), with real and imaginary parts in turn.

        A real product with it can be viewed as complex. The latest table is kept.
        """
        key = freq_hz.tobytes()
        if (table := self._tables.get(key)) is None:
            table = np.ascontiguousarray(self(freq_hz).T).view(float)
            table.flags.writeable = False
            self._tables.clear()
            self._tables[key] = table
        return table

    def sums(self, freq_hz: Reals, coefficients: Reals, *, slope: bool = False) -> Complexes:
        """Real combinations, (B, size, m), each at its own frequencies, (B, K): (B, K, m).

        With `slope`, it gives s d/ds of them instead. At infinity, s itself is taken as 0.
        """
        residues = self.residues(coefficients.swapaxes(0, 1)).swapaxes(0, 1)
        result = np.empty((*freq_hz.shape, coefficients.shape[-1]), dtype=complex)
        step = BLOCK // (freq_hz.shape[1] * self.size + 1) + 1
        for start in range(0, len(result), step):
            rows = slice(start, start + step)
            finite = np.isfinite(freq_hz[rows, :, None])
            s = 1j * np.where(finite, freq_hz[rows, :, None], 0) / self.scale_hz
            cauchy = np.reciprocal(s - self.all_poles)
            varying = (-s * cauchy**2 if slope else cauchy) @ residues[rows]
            if self.proportional:
                varying += s * coefficients[rows, -1:]
            result[rows] = finite * varying + (0 if slope else coefficients[rows, :1])
        return result

    def realisation(self) -> tuple[Reals, Reals]:
        """A, (n, n), and b, (n,), such that (sI - A)^-1 b lists the n partial fractions."""
        upper = np.arange(self.real_count, len(self.poles))
        lower = np.arange(len(self.poles), self.order)
        a = np.diag(self.all_poles.real)
        a[upper, lower], a[lower, upper] = self.poles[upper].imag, -self.poles[upper].imag
        b = np.sqrt(-self.all_poles.real)
        b[upper], b[lower] = 2 * b[upper], 0
        return a, b

    def residues(self, coefficients: Reals) -> Complexes:
        """The residues at `all_poles`, (n, ...), of the function with these coefficients."""
        fractions = coefficients[1 : self.order + 1]
        real, even, odd = np.split(fractions, [self.real_count, len(self.poles)])
        unscaled = np.concatenate([real, even + 1j * odd, even - 1j * odd])
        return np.asarray((unscaled.T * np.sqrt(-self.all_poles.real)).T, dtype=complex)

    def fractions(self, residues: Complexes) -> Reals:
        """The n coefficients, (n, ...), that give these residues at `poles`."""
        unscaled = (residues.T / np.sqrt(-self.poles.real)).T
        return np.concatenate([unscaled.real, unscaled[self.real_count :].imag])

    def zeros(self, coefficients: Reals) -> Complexes:
        """The zeros, (..., n), of proper scalar functions with coefficients (..., n + 1)."""
        a, b = self.realisation()
        row = coefficients[..., None, 1:] / coefficients[..., None, :1]
        return np.asarray(np.linalg.eigvals(a - b[:, None] * row), dtype=complex)
