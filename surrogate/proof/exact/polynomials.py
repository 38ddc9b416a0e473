"""A patch as polynomials with integer coefficients, in the parameters u and then in s.

Every double is a fraction. N and D are multiplied by one positive number and by the polynomial of
the basis poles, which leaves N / D as it is.
"""

import math
from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import cache
from itertools import pairwise
from typing import Any, TypeAlias

import numpy as np
from flint import fmpq, fmpq_poly, fmpz_mpoly, fmpz_mpoly_ctx, fmpz_poly
from numpy.typing import NDArray

from surrogate.models.patch import Patch

# An array of Python's integers, of fractions or of polynomials. None of them rounds or overflows.
Exact: TypeAlias = NDArray[Any]


def integers(values: Exact) -> Exact:
    """The numbers times the least power of two that makes them all whole."""
    fractions = [Fraction(x) for x in values.ravel().tolist()]
    unit = max(x.denominator for x in fractions)
    return np.array([int(x * unit) for x in fractions], dtype=object).reshape(values.shape)


def ratio(patch: Patch, tick: Callable[[], None]) -> tuple[Exact, fmpz_mpoly]:
    """N, (P, P), and D. `tick` is called between the steps."""
    ring = fmpz_mpoly_ctx.get(("x", patch.box.dimensions + 1), "lex")
    *u, s = ring.gens()
    one = ring.constant(1)
    functions = _basis(patch, s, one)
    terms = [
        math.prod((_chebyshev(a, x, one) for a, x in zip(degrees, u, strict=True)), start=one)
        for degrees in patch.exponents.tolist()
    ]
    stored = np.zeros((len(terms), len(functions), patch.ports**2 + 1))
    stored[..., :-1] = patch.numerator.reshape(len(terms), len(functions), -1)
    stored[:, : patch.order + 1, -1] = patch.denominator
    entries = np.empty(stored.shape[-1], dtype=object)
    for k, rows in enumerate(np.moveaxis(integers(stored), -1, 0)):
        tick()
        entries[k] = dot([dot(row, functions) for row in rows], terms)
    return entries[:-1].reshape(patch.ports, patch.ports), entries[-1]


def dot(left: Sequence[Any] | Exact, right: Sequence[Any] | Exact) -> Any:
    return sum(x * y for x, y in zip(left, right, strict=True))


def _basis(patch: Patch, s: fmpz_mpoly, one: fmpz_mpoly) -> list[fmpz_mpoly]:
    """The basis functions times their common denominator. For p = a + jb, they are

    1;  g / (s - a);  2 g (s - a) / |s - p|^2;  -2 g b / |s - p|^2;  s

    with |s - p|^2 = (s - a)^2 + b^2, and g the double that is nearest to sqrt(-a).
    """
    stored = [[p.real, p.imag, math.sqrt(-p.real)] for p in patch.basis.poles.tolist()]
    (unit, _, _), *poles = integers(np.array([[1.0, 0, 0], *stored])).tolist()
    z = unit * s
    factors = [(z - a) ** 2 + b**2 if b else z - a for a, b, _ in poles]
    common = math.prod(factors, start=one)
    real, even, odd = [], [], []
    for (a, b, g), factor in zip(poles, factors, strict=True):
        others = common / factor
        if b:
            even.append(2 * g * (z - a) * others)
            odd.append(-2 * g * b * others)
        else:
            real.append(g * others)
    return [common, *real, *even, *odd, *[s * common] * patch.basis.proportional]


def _chebyshev(degree: int, u: fmpz_mpoly, one: fmpz_mpoly) -> fmpz_mpoly:
    value, following = one, u
    for _ in range(degree):
        value, following = following, 2 * u * following - value
    return value


def mirrored(p: fmpz_mpoly) -> fmpz_mpoly:
    """p(-s), which on the imaginary axis is the conjugate of p(s)."""
    return p.context().from_dict({k: -c if k[-1] % 2 else c for k, c in p.to_dict().items()})


def coefficient(p: fmpz_mpoly, power: int) -> fmpz_mpoly:
    """The factor of s^power."""
    return p.context().from_dict(
        {(*k[:-1], 0): c for k, c in p.to_dict().items() if k[-1] == power}
    )


def bernstein(p: fmpz_mpoly, degrees: Sequence[int]) -> Exact:
    """Re + Im of the Bernstein coefficients of p on the unit cube, times a constant above 0.

    The cube's coordinates x give u = 2 x - 1, and s = j x / (1 - x). The denominator of that is
    cleared, so infinity is the face x = 1. The constant depends on the degrees alone.
    """
    tensor = np.zeros([degree + 1 for degree in degrees], dtype=object)
    for powers, value in p.to_dict().items():
        tensor[tuple(map(int, powers))] = int(value)
    *in_u, in_s = degrees
    for axis, degree in enumerate(in_u):
        tensor = np.moveaxis(np.tensordot(_from_powers(degree), tensor, axes=(1, axis)), 0, axis)
    signs = np.array([(-1) ** (k // 2) for k in range(in_s + 1)], dtype=object)  # Re + Im of j^k
    return np.asarray(tensor * (signs * _over_binomials(in_s)))


@cache
def _from_powers(degree: int) -> Exact:
    """Column a holds the coefficients of u^a = (x - y)^a (x + y)^(degree - a), with y = 1 - x."""
    minus, plus = fmpz_poly([-1, 1]), fmpz_poly([1, 1])
    columns = [(minus**a * plus ** (degree - a)).coeffs() for a in range(degree + 1)]
    matrix = np.array([list(map(int, column)) for column in columns], dtype=object).T
    return np.asarray(matrix * _over_binomials(degree)[:, None])


def _over_binomials(degree: int) -> Exact:
    """Whole numbers in proportion to 1 / (degree choose k)."""
    binomials = [math.comb(degree, k) for k in range(degree + 1)]
    multiple = math.lcm(*binomials)
    return np.array([multiple // binomial for binomial in binomials], dtype=object)


def in_s(p: fmpz_mpoly, u: Sequence[fmpq], degree: int) -> list[fmpq]:
    """The coefficients of s^0 to s^degree at a point."""
    totals = [fmpq(0)] * (degree + 1)

    @cache
    def term(powers: tuple[int, ...]) -> Any:
        return math.prod(x**a for x, a in zip(u, powers, strict=True))

    for powers, value in p.to_dict().items():
        totals[int(powers[-1])] += term(powers[:-1]) * value
    return totals


def is_hurwitz(coefficients: Sequence[fmpq]) -> bool:
    """Whether all zeros are in the open left half plane, and none at infinity, by Routh's array."""
    upper, lower = list(coefficients[::-2]), list(coefficients[-2::-2])
    leading = [upper[0]]
    while lower:
        leading.append(lower[0])
        if lower[0] == 0:
            return False
        quotient = upper[0] / lower[0]
        below = [x - quotient * y for x, y in zip(upper[1:], [*lower[1:], fmpq(0)], strict=False)]
        upper, lower = lower, below
    return leading[0] != 0 and all(x * y > 0 for x, y in pairwise(leading))


def rightmost_zero(coefficients: Sequence[fmpq]) -> complex:
    """Where to report an unstable pole. It takes no part in the verdict."""
    if coefficients[-1] == 0:
        return complex(0, math.inf)
    roots: Any = fmpq_poly(list(coefficients)).complex_roots()
    return max((complex(zero) for zero, _ in roots), key=lambda zero: zero.real)
