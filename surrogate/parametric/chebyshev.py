"""Products of Chebyshev polynomials, T_a(u) = T_a1(u_1) ... T_aq(u_q), on [-1, 1]^q."""

import numpy as np
from numpy.polynomial.chebyshev import chebder, chebvander

from surrogate.arrays import Integers, Reals


def vandermonde(u: Reals, exponents: Integers) -> Reals:
    """The terms with these exponents, (T, q), at points u, (B, q): (B, T)."""
    table = np.cos(np.arccos(np.clip(u, -1, 1))[..., None] * np.arange(_degree(exponents) + 1))
    return _products(table, exponents)


def slopes(u: Reals, exponents: Integers) -> Reals:
    """The derivatives of the terms along each axis, (q, B, T)."""
    degree = max(_degree(exponents), 1)
    table = chebvander(u, degree)
    derivative = table[..., :-1] @ chebder(np.eye(degree + 1))
    along = np.eye(u.shape[1], dtype=bool)[..., None]
    rows = [_products(np.where(axis, derivative, table), exponents) for axis in along]
    return np.reshape(rows, (u.shape[1], len(u), len(exponents)))


def _degree(exponents: Integers) -> int:
    return int(exponents.max(initial=0))


def _products(table: Reals, exponents: Integers) -> Reals:
    """Multiply out the values of each degree on each axis, (B, q, degree + 1)."""
    terms = np.ones((len(table), len(exponents)))
    for axis, degrees in enumerate(exponents.T):
        terms *= table[:, axis].take(degrees, axis=1)
    return terms
