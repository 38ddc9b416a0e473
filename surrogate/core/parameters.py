"""Design parameters, and the box that they span."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from surrogate.core.arrays import Mask, Reals
from surrogate.core.errors import InputError, suggestion
from surrogate.core.space.constraints import Constraint, Inequality, breach
from surrogate.core.space.series import SERIES, standard_values
from surrogate.core.units import Unit, parse_quantity

# Name -> SI value, text with a unit, or an array of SI values for a batch.
Point: TypeAlias = Mapping[str, ArrayLike]

# Unit conversions move an end of a range by a rounding or two; that much still counts as inside.
EDGE_SLACK = 1e-9


@dataclass(frozen=True)
class Parameter:
    """A named range of SI values, shown in the unit that the user wrote.

    Attributes:
        log: whether its scaled coordinate runs evenly in its logarithm.
        values: the only ones that can be simulated, in rising order, if there is such a limit.
        series: such as "E24", if a design must take a standard value. Any can be simulated.
    """

    name: str
    min: float
    max: float
    unit: Unit = Unit()  # noqa: RUF009
    log: bool = False
    values: tuple[float, ...] = ()
    series: str = ""

    def __post_init__(self) -> None:
        if not self.min < self.max:
            low, high = self.unit.format(self.min), self.unit.format(self.max)
            raise InputError(f"{self.name}: min ({low}) must be below max ({high}).")
        if self.log and not self.min > 0:
            raise InputError(f"{self.name}: a logarithmic range must be above 0, not {self.span}.")
        if self.series and self.series not in SERIES:
            hint = f"Choose from {', '.join(SERIES)}."
            raise InputError(f"{self.name}: series = {self.series!r} is not known. {hint}")
        if self.series and not self.min > 0:
            raise InputError(f"{self.name}: a series needs a range above 0, not {self.span}.")

    @classmethod
    def parse(cls, name: str, low: float | str, high: float | str) -> "Parameter":
        """A parameter from limits such as "100 um" and "0.6 mm"."""
        try:
            start = parse_quantity(low)
            stop = parse_quantity(high, start.unit.dimension or None)
        except InputError as error:
            raise InputError(f"{name}: {error}") from None
        return cls(name, start.value, stop.value, start.unit if start.unit.symbol else stop.unit)

    @property
    def span(self) -> str:
        """The range as text."""
        return f"{self.unit.format(self.min)} to {self.unit.format(self.max)}"

    @property
    def choices(self) -> tuple[float, ...]:
        """The values in its range that a design may take, if it has listed or standard ones."""
        low, high = self.min - EDGE_SLACK * abs(self.min), self.max + EDGE_SLACK * abs(self.max)
        offered = standard_values(self.series, low, high) if self.series else self.values
        return tuple(value for value in offered if low <= value <= high)

    def fields(self) -> dict[str, Any]:
        """Its fields, to store or digest, without unset ones that older files lack."""
        return {key: x for key, x in asdict(self).items() if x or key in ("min", "max")}

    def read(self, given: ArrayLike) -> Reals:
        """The SI value or values, once they are known to be in range."""
        values = self._numbers(given)
        slack = EDGE_SLACK * (self.max - self.min)
        inside = (values >= self.min - slack) & (values <= self.max + slack)
        if not inside.all():
            raise InputError(self._outside(float(values[~inside].flat[0])))
        return values

    def scale(self, values: Reals) -> Reals:
        """The scaled coordinates of SI values, which are not checked against the range."""
        if self.log:
            return np.asarray(2 * np.log(values / self.min) / math.log(self.max / self.min) - 1)
        return 2 * (values - self.min) / (self.max - self.min) - 1

    def slope(self, t: Reals) -> Reals | float:
        """The derivative of `scale`, at these scaled coordinates."""
        if self.log:
            ratio = self.max / self.min
            return np.asarray(2 / (math.log(ratio) * self.min * ratio ** ((1 + t) / 2)))
        return 2 / (self.max - self.min)

    def _numbers(self, given: ArrayLike) -> Reals:
        try:
            if isinstance(given, str):
                return np.asarray(parse_quantity(given, self.unit.dimension or None).value)
            return np.asarray(given).astype(float, casting="same_kind")
        except InputError as error:
            raise InputError(f"{self.name}: {error}") from None
        except (TypeError, ValueError):
            raise InputError(f"{self.name} = {given!r} is not a real number.") from None

    def _outside(self, value: float) -> str:
        if self.unit.factor != 1 and self.min <= value * self.unit.factor <= self.max:
            shown, hint = f"{value:g}", f" Did you mean {self.name}={value:g}{self.unit.symbol}?"
        else:
            shown, hint = self.unit.format(value, digits=10), ""
        return f"{self.name} = {shown} is outside the model's range, {self.span}.{hint}"


@dataclass(frozen=True)
class DesignSpace:
    """The design box, and the constraints that allow only a part of it.

    Numerics see it scaled: each parameter becomes a t in [-1, 1].
    """

    parameters: tuple[Parameter, ...] = ()
    constraints: tuple[Constraint, ...] = ()

    def __post_init__(self) -> None:
        if repeated := [name for name in self.names if self.names.count(name) > 1]:
            raise InputError(f"There are two parameters named {repeated[0]}.")

    @classmethod
    def parse(cls, ranges: Mapping[str, Sequence[float | str]]) -> "DesignSpace":
        """A design space from a mapping such as `{"W": ("100 um", "600 um")}`."""
        for name, limits in ranges.items():
            if isinstance(limits, str | Mapping) or np.shape(limits) != (2,):
                raise InputError(f"{name}: give the range as (min, max), not {limits!r}.")
        return cls(tuple(Parameter.parse(name, *limits) for name, limits in ranges.items()))

    def __len__(self) -> int:
        return len(self.parameters)

    def __iter__(self) -> Iterator[Parameter]:
        return iter(self.parameters)

    def __getitem__(self, name: str) -> Parameter:
        if name not in self.names:
            raise InputError(f"There is no parameter {name}. {suggestion(name, self.names)}")
        return self.parameters[self.names.index(name)]

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(parameter.name for parameter in self)

    @property
    def low(self) -> Reals:
        return np.array([parameter.min for parameter in self], dtype=float)

    @property
    def high(self) -> Reals:
        return np.array([parameter.max for parameter in self], dtype=float)

    @property
    def restricted(self) -> bool:
        """Whether some points of the box cannot be simulated."""
        return bool(self.constraints) or any(parameter.values for parameter in self)

    @property
    def rules(self) -> str:
        """What is allowed, as text; empty if the whole box is."""
        lists = [f"{p.name} = {', '.join(map(p.unit.format, p.choices))}" for p in self if p.values]
        marked = [c.text + " (learnt)" * c.learnt for c in self.constraints]
        return "; ".join([*lists, *marked])

    @property
    def stated(self) -> "DesignSpace":
        """Without the constraints that were learnt from failed simulations."""
        return replace(self, constraints=tuple(c for c in self.constraints if not c.learnt))

    def requiring(self, *texts: str, learnt: bool = False) -> "DesignSpace":
        """With further constraints, such as "P - W >= 1 um"."""
        added = (Inequality.parse(text, self.parameters, learnt=learnt) for text in texts)
        return replace(self, constraints=(*self.constraints, *added))

    def margins(self, values: Reals) -> Reals:
        """How far designs with SI values, (B, q), are inside the constraints, (B, n)."""
        named = dict(zip(self.names, values.T, strict=True))
        return np.hstack([values[:, :0], *(c.margins(named) for c in self.constraints)])

    def allows(self, values: Reals) -> Mask:
        """Which designs, (B, q), break no constraint."""
        return np.asarray((self.margins(values) >= 0).all(axis=1))

    def listed(self, values: Reals) -> Reals:
        """Designs, (B, q), with the nearest listed value of each parameter that has a list."""
        rounded = values.copy()
        for parameter, column in zip(self, rounded.T, strict=True):
            if parameter.values:
                column[:] = nearest_of(np.array(parameter.choices), column)
        return rounded

    def objection(self, point: Mapping[str, float]) -> str:
        """Why one point is not allowed, as a sentence; empty if it is."""
        return self.objection_to(np.array([[point[name] for name in self.names]], dtype=float))

    def objection_to(self, values: Reals) -> str:
        """The same, of the first of some designs, (B, q), to which there is one."""
        unlisted = np.abs(self.listed(values) - values) > EDGE_SLACK * (self.high - self.low)
        for row, axis in np.argwhere(unlisted)[:1]:
            p = self.parameters[axis]
            return f"{p.name} = {p.unit.format(values[row, axis])} is not one of its listed values."
        named = dict(zip(self.names, values.T, strict=True))
        for constraint in self.constraints:
            for row in np.flatnonzero((constraint.margins(named) < 0).any(axis=1))[:1]:
                point = dict(zip(self.names, values[row], strict=True))
                return f"{self.describe(point)} {breach(constraint)}."
        return ""

    def typed(self, point: Mapping[str, float]) -> dict[str, float]:
        """A point as a simulator gets it, with an integer where all listed values are whole."""
        whole = {p.name for p in self if p.values and not any(x % 1 for x in p.values)}
        return {name: round(value) if name in whole else value for name, value in point.items()}

    def scaled(self, values: Reals) -> Reals:
        """The inverse of `unscale`, for SI values, (B, q), that need no checks."""
        columns = [p.scale(column) for p, column in zip(self, values.T, strict=True)]
        return np.reshape(columns, values.T.shape).T

    def scale(self, point: Point) -> Reals:
        """The scaled coordinates of a point, (q,), or of a batch of points, (..., q)."""
        # An optimiser asks for one point of plain floats at a time, which needs no array checks.
        plain: list[float] = []
        for p in self.parameters:
            if isinstance(x := point.get(p.name), float) and p.min <= x <= p.max:
                if p.log:
                    plain.append(2 * math.log(x / p.min) / math.log(p.max / p.min) - 1)
                else:
                    plain.append(2 * (x - p.min) / (p.max - p.min) - 1)
        if len(plain) == len(point) == len(self.parameters):
            return np.array(plain, dtype=float)
        return self._scale_any(point)

    def read(self, point: Point) -> dict[str, float]:
        """The SI values of one whole point, once they are known to be in range."""
        if self.scale(point).ndim > 1:
            raise InputError("This needs one point, not a batch.")
        return {parameter.name: float(parameter.read(point[parameter.name])) for parameter in self}

    def unscale(self, t: Reals) -> Reals:
        """The SI values at scaled coordinates, both (..., q). Ends map to ends exactly."""
        low, high = self.low, self.high
        values = low * (1 - t) / 2 + high * (1 + t) / 2
        if log := [axis for axis, parameter in enumerate(self) if parameter.log]:
            share = (1 + np.broadcast_to(t, values.shape)[..., log]) / 2
            values[..., log] = low[log] ** (1 - share) * high[log] ** share
        return np.clip(values, low, high)

    def point(self, t: Reals) -> dict[str, float]:
        """The named SI values at one scaled point."""
        return dict(zip(self.names, self.unscale(t).tolist(), strict=True))

    def batch(self, t: Reals) -> dict[str, Reals]:
        """The named arrays of SI values at scaled points, (B, q)."""
        return dict(zip(self.names, self.unscale(t).T, strict=True))

    def describe(self, point: Mapping[str, float], digits: int = 5) -> str:
        """A point as text, in the user's units."""
        return ", ".join(f"{p.name} = {p.unit.format(point[p.name], digits)}" for p in self)

    def _scale_any(self, point: Point) -> Reals:
        values = {name: self[name].read(given) for name, given in point.items()}
        for parameter in self:
            if parameter.name not in values:
                raise InputError(f"Give a value for {parameter.name}, from {parameter.span}.")
        try:
            columns = np.broadcast_arrays(*(values[name] for name in self.names))
        except ValueError:
            shapes = ", ".join(f"{name} has {value.shape}" for name, value in values.items())
            raise InputError(f"The arrays of a batch differ in shape: {shapes}.") from None
        scaled = [p.scale(x.clip(p.min, p.max)) for p, x in zip(self, columns, strict=True)]
        return np.stack(scaled, axis=-1).clip(-1, 1)


def nearest_of(options: Reals, values: Reals) -> Reals:
    """For each value, the nearest of some rising options."""
    return np.asarray(options[np.searchsorted((options[1:] + options[:-1]) / 2, values)])
