"""Arithmetic that every SPICE and Verilog-A read alike.

They share no conditional and no sign. The functions are `abs`, `max`, `min`, `pow` of a base that
is not negative, `exp`, and `log` in a ratio, since its base differs between them.
"""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from surrogate.io.export.names import PREFIX
from surrogate.models.box import Box

# ngspice 39 hangs on a `.param` that names 100 others, so long sums are made in parts.
LONGEST_SUM = 32
# The slope of a step. Its arguments are differences of coordinates, so are 0 or far above 1e-30.
STEEP = "1e30"


@dataclass
class Definitions:
    """The named expressions of a circuit, in order. Each is defined once."""

    names: dict[str, str] = field(default_factory=dict)

    def define(self, kind: str, expression: str) -> str:
        """A name that stands for the expression."""
        if expression == "1" or expression.isidentifier():
            return expression
        return self.names.setdefault(expression, f"{PREFIX}{kind}{len(self.names) + 1}")

    def total(self, summands: Sequence[str]) -> str:
        """A name for the sum of one or more expressions."""
        starts = range(0, len(summands), LONGEST_SUM)
        parts = [self.define("sum", " +".join(summands[k : k + LONGEST_SUM])) for k in starts]
        return self.total(parts) if len(parts) > 1 else parts[0]

    def local(self, box: Box, t: Sequence[str]) -> list[str]:
        """Names for the coordinates of a box, which stay within it."""
        axes = zip(t, box.centre.tolist(), box.radius.tolist(), strict=True)
        return [self.define("u", clipped(f"({x} {-c:+})/{r}")) for x, c, r in axes]

    def term(self, degrees: Sequence[int], u: Sequence[str]) -> str:
        """A product of Chebyshev polynomials, each of which has a name."""
        return product(self._chebyshev(degree, x) for degree, x in zip(degrees, u, strict=True))

    def _chebyshev(self, degree: int, u: str) -> str:
        """T_n(u), from T_(a + b) = 2 T_a T_b - T_(a - b) with a and b near n / 2.

        gnucap evaluates a name anew at each mention, so the three-term recurrence would take it
        exponential time.
        """
        if degree < 2:
            return u if degree else "1"
        upper, lower = (self._chebyshev(half, u) for half in ((degree + 1) // 2, degree // 2))
        return self.define("t", f"2*{upper}*{lower} -{u if degree % 2 else 1}")


def weighted(coefficients: Iterable[float], terms: Iterable[str]) -> str:
    """The sum of each coefficient times its term, to the last bit. It is empty if it is 0."""
    products = (
        f"{c:+}" if term == "1" else f"{c:+}*{term}"
        for c, term in zip(coefficients, terms, strict=True)
        if c
    )
    return " ".join(products).removeprefix("+")


def product(factors: Iterable[str]) -> str:
    return "*".join(factor for factor in factors if factor != "1") or "1"


def times(left: str | float, right: str | float) -> str:
    """A product, multiplied out if it can be, so that a circuit at a point has only numbers."""
    if is_number(left) and is_number(right):
        return str(float(left) * float(right))
    return str(right) if left == "1" else f"{left}*({right})"


def is_number(value: str | float) -> bool:
    return bool(re.fullmatch(r"-?[\d.]+(e[-+]\d+)?", str(value)))


def step(expression: str) -> str:
    """1 if the expression is above 0, or else 0."""
    return f"max(0,min(1,{STEEP}*({expression})))"


def clipped(expression: str) -> str:
    return f"max(-1,min(1,{expression}))"
