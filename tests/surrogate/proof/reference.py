"""Models evaluated straight from their definitions, in extended precision."""

import numpy as np
import pytest
from scipy.special import comb

from surrogate.models.rational.basis import Basis

needs_extended_precision = pytest.mark.skipif(
    np.finfo(np.longdouble).eps > 1e-18, reason="long double is no wider than double here"
)


def random_basis(rng, reals, pairs, sharpest=1e2, proportional=False):
    """Poles over four decades, with a Q of up to about `sharpest`."""
    heights = 10 ** rng.uniform(-2, 1, pairs)
    widths = heights / sharpest ** rng.uniform(-0.2, 1, pairs)
    poles = np.r_[-(10 ** rng.uniform(-3, 1, reals)), 1j * heights - widths]
    return Basis(poles.astype(complex), 1.0, proportional)


def basis_at(basis, omega):
    """The basis functions at finite frequencies, (K, size)."""
    s, poles = 1j * np.asarray(omega, np.longdouble)[:, None], basis.poles.astype(np.clongdouble)
    upper, lower = (np.sqrt(-poles.real) / (s - p) for p in (poles, poles.conj()))
    real = poles.imag == 0
    columns = [upper[:, real], (upper + lower)[:, ~real], 1j * (upper - lower)[:, ~real]]
    return np.hstack([np.ones_like(s), *columns, *[s] * basis.proportional])


def ratio_at(patch, omega, t):
    """N, (K, P, P), and D, (K,), at one point of a patch on the whole box."""
    angles = np.arccos(np.asarray(t, np.longdouble))
    terms, rows = np.cos(patch.exponents * angles).prod(axis=1), basis_at(patch.basis, omega)
    above = np.tensordot(rows, np.tensordot(terms, patch.numerator, 1), 1)
    return above, rows[:, : patch.order + 1] @ (terms @ patch.denominator)


def bernstein_at(degree, x):
    """The Bernstein polynomials at x in [0, 1], (..., degree + 1)."""
    k, x = np.arange(degree + 1), np.asarray(x, np.longdouble)[..., None]
    return comb(degree, k).round() * x**k * (1 - x) ** (degree - k)
