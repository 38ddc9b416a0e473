"""Polynomials on a box in the Bernstein basis, which is a non-negative partition of unity."""

from fractions import Fraction
from functools import cache
from math import comb

import numpy as np
from scipy.sparse import csr_array

from surrogate.arrays import Integers, Reals


@cache
def from_chebyshev(degree: int) -> Reals:
    """Column a holds the Bernstein coefficients of T_a on [-1, 1], correctly rounded."""

    def coefficient(k: int, a: int) -> float:
        shares = range(max(0, k + a - degree), min(k, a) + 1)
        total = sum((-1) ** (a - i) * comb(2 * a, 2 * i) * comb(degree - a, k - i) for i in shares)
        return float(Fraction(total, comb(degree, k)))

    return np.array([[coefficient(k, a) for a in range(degree + 1)] for k in range(degree + 1)])


def basis_values(degree: int, x: Reals) -> Reals:
    """The basis polynomials at points x in [0, 1], (len(x), degree + 1)."""
    k = np.arange(degree + 1)
    binomials = np.array([comb(degree, i) for i in range(degree + 1)], dtype=float)
    return np.asarray(binomials * x[:, None] ** k * (1 - x[:, None]) ** (degree - k))


@cache
def halves(degree: int) -> tuple[Reals, Reals]:
    """De Casteljau's maps to the lower and upper half. Their rows are convex weights."""
    lower = np.array([[comb(k, i) / 2**k for i in range(degree + 1)] for k in range(degree + 1)])
    return lower, np.ascontiguousarray(lower[::-1, ::-1])


def along(matrix: Reals, tensor: Reals, axis: int) -> Reals:
    """A square matrix applied along one axis of a tensor."""
    rows = tensor.reshape(int(np.prod(tensor.shape[:axis])), tensor.shape[axis], -1)
    return (matrix @ rows).reshape(tensor.shape)


def product_map(exponents: Integers) -> tuple[Integers, csr_array]:
    """The products of all pairs of T Chebyshev terms, by 2 T_a T_b = T_(a+b) + T_|a-b|.

    Returns the exponents that occur, (T', q), and the (T', T^2) matrix from pairs to them.
    """
    count, shape = len(exponents), 2 * exponents.max(axis=0) + 1
    pair, weight = np.arange(count**2), np.ones(count**2)
    place = np.zeros_like(pair)
    for degrees, length in zip(exponents.T, shape, strict=True):
        a, b = degrees[pair // count], degrees[pair % count]
        both = (a > 0) & (b > 0)
        place = np.concatenate([place * length + a + b, (place * length + abs(a - b))[both]])
        weight = np.concatenate([np.where(both, weight / 2, weight), weight[both] / 2])
        pair = np.concatenate([pair, pair[both]])
    places, row = np.unique(place, return_inverse=True)
    found = np.transpose(np.unravel_index(places, shape)) if len(shape) else exponents[:1]
    return found, csr_array((weight, (row, pair)), shape=(len(places), count**2))
