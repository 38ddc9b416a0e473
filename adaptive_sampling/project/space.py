"""The [parameters] and [space] tables: the box, and which of its points are allowed."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, TypeGuard

import numpy as np

from adaptive_sampling.simulators.tables import (
    Table,
    choice,
    located,
    respelled,
    validated,
    with_known_keys,
)
from surrogate.core.errors import InputError, warn_idle
from surrogate.core.parameters import DesignSpace, Parameter
from surrogate.core.space.series import SERIES
from surrogate.core.units import Unit, parse_quantity

SCALES = ("linear", "log")


class _Range(Table):
    min: Any = None
    max: Any = None
    start: Any = None
    values: Any = None
    scale: str = "linear"
    series: str = ""


def read_space(ranges: DesignSpace | Mapping[str, Any]) -> DesignSpace:
    if isinstance(ranges, DesignSpace):
        return ranges
    if not isinstance(ranges, Mapping):
        raise InputError('give a range for each name, as in {"W": ("100 um", "600 um")}.')
    return DesignSpace(tuple(_parameter(name, given) for name, given in ranges.items()))


def read_start(ranges: object, space: DesignSpace) -> dict[str, float]:
    start: dict[str, float] = {}
    for name, limits in ranges.items() if isinstance(ranges, Mapping) else ():
        given = validated(_Range, limits, name).start if isinstance(limits, Mapping) else None
        if given is not None:
            with located("start"):
                start |= DesignSpace((space[name],)).read({name: given})
    return start


def constrained(space: DesignSpace, table: Mapping[str, Any]) -> DesignSpace:
    """The space with the constraints of a [space] table, once they are known to leave a design."""
    given = with_known_keys(table, ["require"]).get("require", ())
    for text in given if is_list(given) else [given]:
        with located(f"require {text!r}"):
            if not isinstance(text, str):
                raise InputError('Write it as text, like "P - W >= 1 um".')
            space = space.requiring(text)
            _check_last(space)
    return space


def is_list(value: object) -> TypeGuard[Sequence[Any]]:
    is_vector = isinstance(value, np.ndarray) and value.ndim == 1
    return is_vector or isinstance(value, list | tuple | range)


def _check_last(space: DesignSpace) -> None:
    from surrogate.core.space.projection import DRAWS, Projection

    *earlier, last = space.constraints
    allowed = Projection(replace(space, constraints=(last,)), space.listed).anchors
    ranges = "; ".join(f"{p.name} is {p.span}" for p in space if p.name in last.names)
    if not len(allowed):
        raise InputError(f"No design meets it: {ranges}. A number with no unit is SI.")
    if len(allowed) == DRAWS:
        warn_idle(last.text, f"it seems to hold all over the box, where {ranges}")
    if earlier and not len(Projection(space, space.listed).anchors):
        others = " and ".join(constraint.text for constraint in earlier)
        raise InputError(f"No design meets it together with {others}.")


def _parameter(name: str, given: object) -> Parameter:
    if not isinstance(name, str) or not name.strip():
        raise InputError(f"{name!r} cannot be the name of a parameter.")
    if not isinstance(given, Mapping):
        return _ranged(name, given)
    table = validated(_Range, given, name)
    with located(name):
        parameter = _between(name, table) if table.values is None else _listed(name, table)
        scale = choice("scale", respelled(table.scale, SCALES), SCALES)
        parameter = replace(parameter, log=scale == "log", series=respelled(table.series, SERIES))
        if parameter.series and not parameter.choices:
            raise InputError(f"no value of {parameter.series} lies in the range, {parameter.span}.")
    return parameter


def _between(name: str, table: _Range) -> Parameter:
    for key in ("min", "max"):
        if getattr(table, key) is None:
            raise InputError(f"{key} is missing.")
    return _ranged(name, (table.min, table.max))


def _ranged(name: str, limits: object) -> Parameter:
    if not (is_list(limits) and len(limits) == 2):
        raise InputError(
            f'{name} = {limits!r} is not a range. Write it like {{ min = "1 mm", max = "2 mm" }}.'
        )
    parameter = Parameter.parse(name, *limits)
    for end in map(parse_quantity, limits):
        if not end.unit.symbol and _lacks_unit(end.value, parameter.unit):
            raise InputError(f"{name}: {end} has no unit, and so is SI. Give both ends a unit.")
    return parameter


def _listed(name: str, table: _Range) -> Parameter:
    if table.min is not None or table.max is not None or table.series:
        raise InputError("values lists all that it may take, so leave out min, max and series.")
    if not is_list(table.values):
        raise InputError(f"values = {table.values!r} must be a list, like [2, 3, 4].")
    with located("values"):
        unit = next((x.unit for x in map(parse_quantity, table.values) if x.unit.symbol), Unit())
        quantities = [parse_quantity(item, unit.dimension or None) for item in table.values]
        if bare := [x for x in quantities if not x.unit.symbol and _lacks_unit(x.value, unit)]:
            raise InputError(f"{bare[0]} has no unit, and so is SI. Give each value a unit.")
    values = tuple(sorted({quantity.value for quantity in quantities}))
    if len(values) < 2:
        raise InputError("values must hold two different ones or more.")
    return Parameter(name, values[0], values[-1], unit, values=values)


def _lacks_unit(value: float, unit: Unit) -> bool:
    """Whether a bare number makes sense only in the other end's unit, as 600 beside "100 um"."""
    return unit.factor <= 1e-3 and abs(value) >= 1
