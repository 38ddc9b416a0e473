"""Design parameters, and the box that they span."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from surrogate.core.arrays import Reals
from surrogate.core.errors import InputError, suggestion
from surrogate.core.units import Unit, parse_quantity

# Name -> SI value, text with a unit, or an array of SI values for a batch.
Point: TypeAlias = Mapping[str, ArrayLike]

# Unit conversions move an end of a range by a rounding or two; that much still counts as inside.
EDGE_SLACK = 1e-9


@dataclass(frozen=True)
class Parameter:
    """A named range of SI values, shown in the unit that the user wrote.

    With `log`, its scaled coordinate runs evenly in its logarithm.
    """

    name: str
    min: float
    max: float
    unit: Unit = Unit()  # noqa: RUF009
    log: bool = False

    def __post_init__(self) -> None:
        if not self.min < self.max:
            low, high = self.unit.format(self.min), self.unit.format(self.max)
            raise InputError(f"{self.name}: min ({low}) must be below max ({high}).")
        if self.log and not self.min > 0:
            raise InputError(f"{self.name}: a logarithmic range must be above 0, not {self.span}.")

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

    def fields(self) -> dict[str, Any]:
        """Its fields, to store or digest. A false `log` is left out, as older files have none."""
        fields = asdict(self)
        del fields["log"]
        return fields | {"log": True} if self.log else fields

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
    """The design box. Numerics see it scaled: each parameter becomes a t in [-1, 1]."""

    parameters: tuple[Parameter, ...] = ()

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
