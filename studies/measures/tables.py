"""Checks on the tables in which a user states a study, in TOML or in Python."""

import math
from collections.abc import Iterable, Mapping
from numbers import Integral
from typing import Any, TypeVar

from adaptive_sampling.simulators.tables import as_whole, check_keys
from surrogate.core.errors import InputError, suggestion
from surrogate.core.units import format_si, parse_quantity

Word = TypeVar("Word", bound=str)


def keyed(table: object, known: Iterable[str] | None = None) -> Mapping[str, Any]:
    """A table that has none but the known keys."""
    if not isinstance(table, Mapping):
        raise InputError(f"A table of keys and values is needed, not {table!r}.")
    check_keys(table, table if known is None else known)
    return table


def word(key: str, given: object, known: Iterable[Word]) -> Word:
    """The known word that was given, in any case."""
    words = {word.casefold(): word for word in known}
    if (folded := str(given).casefold().replace(" ", "_")) not in words:
        hint = suggestion(str(given), words.values())
        raise InputError(f"{key} = {given!r} is not known. {hint}")
    return words[folded]


def whole(key: str, given: object, least: int) -> int:
    count = as_whole(given)
    if isinstance(count, bool) or not isinstance(count, Integral) or int(count) < least:
        raise InputError(f"{key} = {given!r} must be a whole number, {least} or more.")
    return int(count)


def amount(given: object, unit: str) -> float:
    """A value of a measure with this unit. Values are SI, but a phase is in degrees."""
    quantity = parse_quantity(given, {"deg": "rad", "": None}.get(unit, unit))
    if unit != "deg" or not quantity.unit.dimension:
        return quantity.value
    return math.degrees(quantity.value)


def shown(value: float, unit: str, digits: int = 5) -> str:
    """A value of a measure as text, which `amount` reads."""
    if unit in ("Hz", "s", "H", "F", "m", "S", "V") and math.isfinite(value):
        return format_si(value, unit, digits)
    return f"{value:.{digits}g} {unit}".rstrip()
