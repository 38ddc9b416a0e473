"""Products of Chebyshev polynomials, T_a(u) = T_a1(u_1) ... T_aq(u_q), on [-1, 1]^q."""

import heapq
from collections.abc import Callable
from functools import cache

import numpy as np
from numpy.polynomial.chebyshev import Chebyshev, chebder

from surrogate.core.arrays import Integers, Reals
from surrogate.models.box import Box


def vandermonde(u: Reals, exponents: Integers) -> Reals:
    """The terms with these exponents, (T, q), at points u, (B, q): (B, T)."""
    if len(u) == 1:  # where a table of the degrees would cost more than it saves
        terms: Reals = np.cos(_angles(u) * exponents).prod(axis=1)
        return terms[None]
    return _products(_table(u, _degree(exponents)), exponents)


def slopes(u: Reals, exponents: Integers) -> Reals:
    """The derivatives of the terms along each axis, (q, B, T)."""
    degree = max(_degree(exponents), 1)
    table = _table(u, degree)
    derivative = table[..., :-1] @ _differentiation(degree)
    along = np.eye(u.shape[1], dtype=bool)[..., None]
    rows = [_products(np.where(axis, derivative, table), exponents) for axis in along]
    return np.reshape(rows, (u.shape[1], len(u), len(exponents)))


def leading_terms(
    dimensions: int, count: int, cost: Callable[[Integers], Reals], most_degree: int
) -> Integers:
    """The exponents, (count, q), of the terms of least cost. Each follows one that divides it."""
    steps = np.eye(dimensions, dtype=np.intp)
    zero = (0,) * dimensions
    frontier, seen = [(0.0, zero)], {zero}
    chosen: list[tuple[int, ...]] = []
    while frontier and len(chosen) < count:
        chosen.append(heapq.heappop(frontier)[1])
        raised = chosen[-1] + steps
        for price, term in zip(cost(raised).tolist(), map(tuple, raised.tolist()), strict=True):
            if max(term) <= most_degree and term not in seen:
                seen.add(term)
                heapq.heappush(frontier, (price, term))
    return np.array(chosen, dtype=np.intp)


def restriction(exponents: Integers, box: Box) -> tuple[Integers, Reals]:
    """The terms in a box's local coordinates, (T', q), and the map to their coefficients, (T', T).

    It is exact, since a polynomial of u is one of the same degree in any affine image of u.
    """
    divisors = {below for term in exponents.tolist() for below in np.ndindex(*np.add(term, 1))}
    local = np.array(sorted(divisors), dtype=np.intp).reshape(len(divisors), box.dimensions)
    size = _degree(exponents) + 1
    matrix = np.ones((len(local), len(exponents)))
    for axis, line in enumerate(map(Chebyshev, zip(box.centre, box.radius, strict=True))):
        table = np.zeros((size, size))
        for degree in range(size):
            coefficients = Chebyshev.basis(degree)(line).coef
            table[: len(coefficients), degree] = coefficients
        matrix *= table[np.ix_(local[:, axis], exponents[:, axis])]
    return local, matrix


def _degree(exponents: Integers) -> int:
    return int(exponents.max(initial=0))


def _angles(u: Reals) -> Reals:
    """The angles for which T_k(u) = cos(k angle). Rounding may leave u just past an end."""
    return np.arccos(np.minimum(np.maximum(u, -1.0), 1.0))


def _table(u: Reals, degree: int) -> Reals:
    """The value of each degree on each axis, (B, q, degree + 1)."""
    return np.cos(_angles(u)[..., None] * np.arange(degree + 1))


@cache
def _differentiation(degree: int) -> Reals:
    """Column k holds the Chebyshev coefficients of T_k', (degree, degree + 1)."""
    return np.asarray(chebder(np.eye(degree + 1)), dtype=float)


def _products(table: Reals, exponents: Integers) -> Reals:
    """Multiply out the values of each degree on each axis, (B, q, degree + 1)."""
    terms = np.ones((len(table), len(exponents)))
    for axis, degrees in enumerate(exponents.T):
        terms *= table[:, axis].take(degrees, axis=1)
    return terms
