"""The descriptor realisation of a patch (Triverio et al. 2009, equations 41 and 42).

    E x' = A(t) x + B u,    y = C(t) x

Unlike a state-space model it is linear in the coefficients of N and D. So over a cell of a
barycentric model, A and C stay within the convex hull of their values at the corners.
"""

from dataclasses import dataclass

import numpy as np

from surrogate.core.arrays import Complexes, Reals
from surrogate.models.patch import Patch
from surrogate.models.rational.basis import Basis


@dataclass(frozen=True, eq=False)
class Descriptor:
    """H(s) = C (sE - A)^-1 B, with s in rad/s."""

    E: Reals
    A: Reals
    B: Reals
    C: Reals

    @classmethod
    def of(cls, patch: Patch, t: Reals) -> "Descriptor":
        """The realisation at one point, (q,). Only A and C depend on the point.

        Each port has n partial fractions of v = u / D, then v, and then v' if N has a term in s.
        """
        basis, order, eye = patch.basis, patch.order, np.eye(patch.ports)
        numerator, denominator = (part[0] for part in patch.coefficients(t[None]))
        e, a = np.diag(1.0 * (np.arange(basis.size) < order)), np.eye(basis.size)
        a[: order + 1, : order + 1] = scalar_system(basis, denominator)
        e[order + 1 :, order] = 1
        c = np.hstack([*numerator[1 : order + 1], numerator[0], *numerator[order + 1 :]])
        b = -np.eye(basis.size)[:, order, None]
        e /= 2 * np.pi * basis.scale_hz
        tiled = [np.asarray(np.kron(matrix, eye), dtype=float) for matrix in (e, a, b)]
        return cls(tiled[0], tiled[1], tiled[2], c)

    def response(self, freq_hz: Reals) -> Complexes:
        """H at K frequencies, (K, P, P)."""
        pencils = 2j * np.pi * freq_hz[:, None, None] * self.E - self.A
        return np.asarray(self.C @ np.linalg.solve(pencils, self.B[None]), dtype=complex)


def scalar_system(basis: Basis, denominator: Reals) -> Reals:
    """A for one port, (n + 1, n + 1), in scaled frequency. With E = diag(I, 0) it has the poles."""
    a, b = basis.realisation()
    return np.vstack([np.column_stack([a, b]), np.roll(denominator, -1)])
