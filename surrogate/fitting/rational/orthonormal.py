"""The orthonormal rational basis (Lei and Wong 2010, equation 14), in real form."""

from dataclasses import dataclass

import numpy as np

from surrogate.core.arrays import Complexes, Reals
from surrogate.models.rational.basis import Basis


@dataclass(frozen=True, eq=False)
class Orthonormal:
    """Functions that span what `basis` spans, and stay independent when its poles coincide.

    Apart from 1 and s, they are the states of a cascade of all-pass sections, one for each real
    pole and each pair. They are orthonormal on the whole imaginary axis.
    """

    basis: Basis

    def __call__(self, freq_hz: Reals) -> Complexes:
        """The functions at K finite frequencies, (K, basis.size)."""
        s = 1j * freq_hz / self.basis.scale_hz
        passed = np.ones_like(s)
        columns = [passed]
        for pole in self.basis.poles:
            gain = np.sqrt(-2 * pole.real)
            if pole.imag == 0:
                columns.append(gain * passed / (s - pole))
                passed = passed * (s + pole) / (s - pole)
            else:
                section = passed / ((s - pole) * (s - pole.conj()))
                columns += [gain * (s - abs(pole)) * section, gain * (s + abs(pole)) * section]
                passed = (s + pole) * (s + pole.conj()) * section
        return np.column_stack(columns + [s] * self.basis.proportional)

    def realisation(self) -> tuple[Reals, Reals]:
        """A and b such that (sI - A)^-1 b lists the n functions. A + A^T = -b b^T."""
        real, pairs = np.split(self.basis.poles, [self.basis.real_count])
        b = np.sqrt(-2 * np.r_[real, np.repeat(pairs, 2)].real)
        a = np.diag(-(b**2) / 2) - np.tril(np.outer(b, b), -1)
        first = np.arange(len(real), len(b), 2)
        a[first, first + 1], a[first + 1, first] = pairs.real - abs(pairs), pairs.real + abs(pairs)
        return a, b
