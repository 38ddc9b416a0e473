"""Recursive convolution (Semlyen and Dabuleanu 1975) with a sum of partial fractions."""

from dataclasses import dataclass

import numpy as np

from surrogate.core.arrays import Complexes, Reals

# Below this |pole x step| the closed form of a weight cancels, and its series is exact enough.
SERIES_BELOW = 1e-4


@dataclass(frozen=True, eq=False)
class Transfer:
    """H(s) = Re sum_k residues[k] / (s - poles[k]) + constant + s slope, with s in rad/s.

    "Re" is taken of the time response, so one pole with twice its residue stands for a pair.
    """

    poles: Complexes
    residues: Complexes
    constant: float
    slope: float = 0.0

    @classmethod
    def folded(
        cls, poles: Complexes, residues: Complexes, constant: float, slope: float = 0.0
    ) -> "Transfer":
        """The transfer function with these real poles and whole pairs."""
        kept = poles.imag >= 0
        return cls(poles[kept], (residues * (1 + (poles.imag > 0)))[kept], constant, slope)

    def convolve(self, source: Reals, step: float, *, periodic: bool = False) -> Reals:
        """The exact response to straight lines between samples that are `step` seconds apart.

        It starts from rest, or is the steady state under a source that repeats for ever. Each
        pole p has one state, x[k] = e^(p step) x[k - 1] + before u[k - 1] + now u[k].
        """
        from scipy.signal import lfilter

        z = self.poles * step
        before, now = _weights(z) * step * self.residues
        total = self.constant * source + self.slope * np.gradient(source, step)
        earlier = np.concatenate([source[-1:] if periodic else [0], source[:-1]])
        for k, decay in enumerate(np.exp(z)):
            drive = before[k] * earlier + now[k] * source
            state = lfilter([1], [1, -decay], drive)
            if periodic and z[k]:  # start from the state in which a period ends
                drive[0] -= decay * state[-1] / np.expm1(z[k] * len(source))
                state = lfilter([1], [1, -decay], drive)
            total += state.real
        return total


def _weights(z: Complexes) -> Complexes:
    """The integrals over 0 < x < 1 of x e^(zx) and of (1 - x) e^(zx), (2, n)."""
    small = np.abs(z) < SERIES_BELOW
    safe = np.where(small, 1, z)
    whole = np.where(small, 1 + z / 2 + z**2 / 6, np.expm1(safe) / safe)
    now = np.where(small, 1 / 2 + z / 6 + z**2 / 24, (whole - 1) / safe)
    return np.array([whole - now, now])
