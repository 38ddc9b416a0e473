"""The numeric settings of built-in backends: constants, parameters, or sums of the two."""

import math
import re
from collections.abc import Container, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from itertools import product

from adaptive_sampling.simulators.tables import located
from surrogate.core.errors import InputError, suggestion
from surrogate.core.parameters import EDGE_SLACK, DesignSpace
from surrogate.core.units import format_si, parse_quantity

_NUMBER = r"(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_NAME = r"[^\W\d]\w*"
_MULTIPLE = re.compile(rf"(?:({_NUMBER})\s*\*\s*)?({_NAME})(?:\s*([*/])\s*({_NUMBER}))?")
# A sign that starts a term, which the sign of an exponent does not.
_SIGN = re.compile(r"(?<![\d.][eE])(?=[-+])")


@dataclass(frozen=True)
class Setting:
    """The SI dimension of a setting, its default if it has one, and the values it may take."""

    dimension: str
    default: float | None = None
    least: float = -math.inf
    most: float = math.inf
    positive: bool = False
    may_be_infinite: bool = False

    def format(self, value: float) -> str:
        plain = not self.dimension or math.isinf(value) or "/" in self.dimension
        return f"{value:g} {self.dimension}".strip() if plain else format_si(value, self.dimension)


LENGTH = Setting("m", positive=True)
REFERENCE = Setting("ohm", 50.0, positive=True)


@dataclass(frozen=True)
class Value:
    """constant + sum of factor * parameter."""

    constant: float = 0.0
    factors: Mapping[str, float] = field(default_factory=dict)

    def __call__(self, point: Mapping[str, float]) -> float:
        return self.constant + sum(factor * point[name] for name, factor in self.factors.items())


def at(values: Mapping[str, Value], point: Mapping[str, float]) -> dict[str, float]:
    """The numbers that settings take at a point."""
    return {name: value(point) for name, value in values.items()}


class Reader:
    """Reads the settings of one backend, and keeps count of the parameters that they use."""

    def __init__(self, space: DesignSpace) -> None:
        self.space = space
        self._used: set[str] = set()
        self._settings: dict[str, bool] = {}  # name -> whether the table gave it a value

    def table(
        self, given: Mapping[str, object], settings: Mapping[str, Setting]
    ) -> dict[str, Value]:
        """Each setting: as given, or else the parameter of its name, or else its default."""
        values = {}
        for name, setting in settings.items():
            self._settings[name] = name in given
            source = given.get(name, name if name in self.space.names else setting.default)
            if source is None:
                raise InputError(f"{name} is missing. Give it a value, or a range in [parameters].")
            values[name] = self.value(name, source, setting)
        return values

    def value(self, name: str, given: object, setting: Setting) -> Value:
        """One value, checked over the whole box."""
        if setting.may_be_infinite and given in (math.inf, "inf"):
            return Value(math.inf)
        with located(name):
            value = self._parse(given, setting.dimension)
        self._used |= value.factors.keys()
        for corner in self.corners([value]):
            if fault := _fault(value(corner), setting):
                shown = setting.format(value(corner))
                raise InputError(f"{name} is {shown}{self.where(corner)}, but must be {fault}.")
        return value

    def involved(self, values: Iterable[Value]) -> DesignSpace:
        """The parameters that these values use."""
        used = {name for value in values for name in value.factors}
        return DesignSpace(tuple(p for p in self.space if p.name in used))

    def corners(self, values: Iterable[Value]) -> Iterator[dict[str, float]]:
        """The corners of the box, in the parameters that these values use.

        A sum, or a ratio of two sums that keep their sign, has its extremes among them.
        """
        axes = [[(p.name, p.min), (p.name, p.max)] for p in self.involved(values)]
        return map(dict, product(*axes))

    def where(self, point: Mapping[str, float]) -> str:
        """Such as " at W = 100 um", or nothing if no parameter matters."""
        involved = DesignSpace(tuple(p for p in self.space if p.name in point))
        return f" at {involved.describe(point)}" if point else ""

    def check_ratio(
        self, values: Mapping[str, Value], top: str, bottom: str, least: float, most: float
    ) -> None:
        """Refuse a box in which the ratio of two settings leaves the range of a formula."""
        for corner in self.corners([values[top], values[bottom]]):
            ratio = values[top](corner) / values[bottom](corner)
            if not least * (1 - EDGE_SLACK) <= ratio <= most * (1 + EDGE_SLACK):
                raise InputError(
                    f"{top}/{bottom} is {ratio:.4g}{self.where(corner)}, but this model holds "
                    f"only from {least:g} to {most:g}. Check the units, or narrow the ranges."
                )

    def check_all_used(self, besides: Container[str] = ()) -> None:
        """Refuse a parameter that would have no effect."""
        for name in self.space.names:
            if name in self._used or name in besides:
                continue
            if self._settings.get(name):
                raise InputError(f"{name} has a value here and a range in [parameters]. Keep one.")
            raise InputError(
                f'nothing uses the parameter {name}. Write "{name}" as the value of a setting, '
                f"or give it a setting's name. {suggestion(name, self._settings)}"
            )

    def _parse(self, given: object, dimension: str) -> Value:
        if not isinstance(given, str):
            return Value(parse_quantity(given, dimension).value)
        if given in self.space.names:
            return Value(0.0, {self._parameter(given, dimension): 1.0})
        constant, factors = 0.0, dict[str, float]()
        text = given.replace("\N{MINUS SIGN}", "-").strip()
        for term in [term for term in _SIGN.split(text) if term] or [text]:
            sign, body = (-1 if term.startswith("-") else 1), term.lstrip("+-").strip()
            if match := _MULTIPLE.fullmatch(body):
                name = self._parameter(match[2], dimension)
                factors[name] = factors.get(name, 0.0) + sign * _factor(match)
            elif "*" in body or "(" in body:
                raise InputError(f'{given!r} cannot be read. A sum like "2*W + S/2 - 1 mm" can.')
            else:
                constant += sign * parse_quantity(body or given, dimension).value
        return Value(constant, factors)

    def _parameter(self, name: str, dimension: str) -> str:
        if (own := self.space[name].unit.dimension) not in ("", dimension):
            needed = f"a value in {dimension}" if dimension else "a plain number"
            raise InputError(f"the parameter {name} is in {own}, but {needed} is needed.")
        return name


def _factor(match: re.Match[str]) -> float:
    before, after = float(match[1] or 1), float(match[4] or 1)
    if match[3] == "/" and after == 0:
        raise InputError(f"{match[0]!r} divides by zero.")
    return before / after if match[3] == "/" else before * after


def _fault(value: float, setting: Setting) -> str | None:
    """The rule that a value breaks."""
    if not math.isfinite(value):
        return "finite"
    if setting.positive and value <= 0:
        return "above 0"
    if value < setting.least:
        return f"at least {setting.format(setting.least)}"
    return f"at most {setting.format(setting.most)}" if value > setting.most else None
