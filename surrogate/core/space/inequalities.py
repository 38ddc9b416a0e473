"""Inequalities on parameters, such as `P - W >= 1 um`. They are parsed, and never run as code."""

import math
import re
from collections.abc import Callable, Mapping
from typing import NamedTuple, TypeAlias

import numpy as np

from surrogate.core.arrays import Reals
from surrogate.core.errors import InputError, suggestion
from surrogate.core.units import parse_quantity

# An SI number, a parameter's name, or an operation followed by its operands.
Tree: TypeAlias = "float | str | tuple[Tree, ...]"

# Far more than any rule of a layout needs, and few enough for a recursive parser.
MOST_TOKENS = 150

_FUNCTIONS: Mapping[str, np.ufunc] = {
    "abs": np.abs,
    "sqrt": np.sqrt,
    "min": np.minimum,
    "max": np.maximum,
    "sin": np.sin,
    "cos": np.cos,
    "tan": np.tan,
}
_OPERATIONS: Mapping[str, Callable[..., Reals]] = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "^": np.power,
    **_FUNCTIONS,
}
_RELATIONS = ("<", "<=", ">", ">=")
_SPELLINGS = {
    "**": "^",
    "\N{MINUS SIGN}": "-",
    "\N{MULTIPLICATION SIGN}": "*",
    "\N{LESS-THAN OR EQUAL TO}": "<=",
    "\N{GREATER-THAN OR EQUAL TO}": ">=",
}
_NUMBER = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
_WORD = r"(?:[^\W0-9]|\$)\w*"

# The powers of the metre, the second, the volt and the ampere in each dimension.
_BASES = ("m", "s", "V", "A")
_POWERS = {base: np.eye(4)[k] for k, base in enumerate(_BASES)} | {
    "Hz": np.array([0, -1, 0, 0]),
    "ohm": np.array([0, 0, 1, -1]),
    "S": np.array([0, 0, -1, 1]),
    "F": np.array([0, 1, -1, 1]),
    "H": np.array([0, 1, 1, -1]),
    "W": np.array([0, 0, 1, 1]),
}
_UNKNOWN = np.full(4, np.nan)


class Comparison(NamedTuple):
    """It holds where `difference` is above 0, and unless it is `strict`, where that is 0."""

    difference: Tree
    strict: bool


class _Term(NamedTuple):
    """A `bare` number is a plain factor, but added to a quantity it is SI in that one's unit."""

    tree: Tree
    powers: Reals
    bare: bool = False


def parse_comparisons(text: str, dimensions: Mapping[str, str]) -> tuple[Comparison, ...]:
    """Those in a chain such as `1 um <= P - W <= 5 um`, given the dimension of each parameter."""
    return _Parser(text, dimensions).chain()


def evaluate(tree: Tree, values: Mapping[str, Reals]) -> Reals:
    if isinstance(tree, tuple):
        operation, *operands = tree
        return _OPERATIONS[str(operation)](*(evaluate(operand, values) for operand in operands))
    return values[tree] if isinstance(tree, str) else np.asarray(tree)


def names_in(tree: Tree) -> set[str]:
    if isinstance(tree, tuple):
        return {name for operand in tree[1:] for name in names_in(operand)}
    return {tree} if isinstance(tree, str) else set()


class _Parser:
    """Recursive descent, with the usual precedence."""

    def __init__(self, text: str, dimensions: Mapping[str, str]) -> None:
        self._dimensions = dimensions
        names = [rf"{re.escape(name)}(?!\w)" for name in sorted(dimensions, key=len, reverse=True)]
        token = "|".join([*names, _NUMBER, _WORD, r"\*\*|[<>=!]=|\S"])
        self._tokens = [_SPELLINGS.get(found, found) for found in re.findall(token, text)]
        if len(self._tokens) > MOST_TOKENS:
            raise InputError(f"It has over {MOST_TOKENS} names, numbers and signs.")

    def chain(self) -> tuple[Comparison, ...]:
        left, found = self._sum(), []
        while relation := self._take(*_RELATIONS):
            right = self._sum()
            _alike(left, right)
            larger, smaller = (left, right) if ">" in relation else (right, left)
            found.append(Comparison(("-", larger.tree, smaller.tree), "=" not in relation))
            left = right
        if self._tokens or not found:
            raise self._unexpected("<=, >= or an operator")
        return tuple(found)

    def _sum(self) -> _Term:
        left = self._product()
        while sign := self._take("+", "-"):
            right = self._product()
            left = _Term((sign, left.tree, right.tree), _alike(left, right), left.bare & right.bare)
        return left

    def _product(self) -> _Term:
        left = self._power()
        while sign := self._take("*", "/"):
            right = self._power()
            powers = left.powers + (right.powers if sign == "*" else -right.powers)
            left = _Term((sign, left.tree, right.tree), powers, left.bare & right.bare)
        return left

    def _power(self) -> _Term:
        if sign := self._take("+", "-"):
            signed = self._power()
            return signed._replace(tree=(sign, 0.0, signed.tree))
        base = self._atom()
        if not self._take("^"):
            return base
        exponent = self._power().tree
        powers = base.powers * exponent if isinstance(exponent, float) else _UNKNOWN
        return _Term(("^", base.tree, exponent), powers, base.bare)

    def _atom(self) -> _Term:
        if self._take("("):
            return self._closed([self._sum()])[0]
        if name := self._take(*self._dimensions):
            return _Term(name, _POWERS.get(self._dimensions[name], _UNKNOWN))
        if name := self._take(*_FUNCTIONS):
            return self._call(name)
        if self._take("pi"):
            return _Term(math.pi, np.zeros(4), bare=True)
        if re.fullmatch(_NUMBER, self._next):
            return self._quantity(self._tokens.pop(0))
        if re.fullmatch(_WORD, self._next):
            hint = suggestion(self._next, self._dimensions)
            raise InputError(f"There is no parameter {self._next}. {hint}")
        raise self._unexpected("a parameter or a number")

    def _quantity(self, number: str) -> _Term:
        symbol = self._tokens.pop(0) if re.fullmatch(f"{_WORD}|%", self._next) else ""
        if symbol in self._dimensions:
            raise InputError(f"For a product, write {number} * {symbol}.")
        if symbol and self._next == "^":
            raise InputError(f"For a power of a unit, write ({number} {symbol})^2 or the like.")
        quantity = parse_quantity(f"{number} {symbol}")
        if not quantity.unit.dimension:
            return _Term(quantity.value, np.zeros(4), bare=True)
        return _Term(quantity.value, _POWERS.get(quantity.unit.dimension, _UNKNOWN))

    def _call(self, name: str) -> _Term:
        if not self._take("("):
            raise self._unexpected(f"( after {name}")
        terms = [self._sum()]
        while self._take(","):
            terms.append(self._sum())
        if len(self._closed(terms)) != (count := _FUNCTIONS[name].nin):
            raise InputError(f"{name} takes {count} value{'s' * (count > 1)}, not {len(terms)}.")
        share = {"abs": 1, "min": 1, "max": 1, "sqrt": 0.5}.get(name, 0)
        powers = share * _alike(terms[0], terms[-1])
        return _Term((name, *(term.tree for term in terms)), powers, all(x.bare for x in terms))

    def _closed(self, terms: list[_Term]) -> list[_Term]:
        if not self._take(")"):
            raise self._unexpected(")")
        return terms

    @property
    def _next(self) -> str:
        return self._tokens[0] if self._tokens else ""

    def _take(self, *options: str) -> str:
        return self._tokens.pop(0) if self._next in options else ""

    def _unexpected(self, wanted: str) -> InputError:
        if self._next in ("=", "==", "!="):
            return InputError("An equation leaves nothing to sample. Use <= or >=.")
        place = f"before {self._next!r}" if self._tokens else "at the end"
        return InputError(f'It needs {wanted} {place}. Write it like "P - W >= 1 um".')


def _alike(left: _Term, right: _Term) -> Reals:
    """The powers of two terms that are added or compared, which must agree if both are known."""
    known = [x.powers for x in (left, right) if not x.bare and np.isfinite(x.powers).all()]
    if len(known) == 2 and not np.allclose(known[0], known[1]):
        first, second = map(_dimension, known)
        raise InputError(f"It sets {first} against {second}.")
    return known[0] if known else left.powers + right.powers


def _dimension(powers: Reals) -> str:
    named = [name for name, own in _POWERS.items() if np.allclose(own, powers)]
    parts = [f"{base}^{power:g}" for base, power in zip(_BASES, powers, strict=True) if power]
    return f"a value in {' '.join(named or parts)}" if parts else "a plain number"
