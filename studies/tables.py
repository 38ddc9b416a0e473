"""Checks on the tables in which a user states a study, in TOML or in Python."""

import math
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from numbers import Integral
from typing import Any, TypeVar

from surrogate.errors import InputError, suggestion
from surrogate.units import parse_quantity

Word = TypeVar("Word", bound=str)


@contextmanager
def within(place: str) -> Iterator[None]:
    """Name the place of any bad input that the block finds."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def keyed(table: object, known: Iterable[str] | None = None) -> Mapping[str, Any]:
    """A table that has none but the known keys."""
    if not isinstance(table, Mapping):
        raise InputError(f"A table of keys and values is needed, not {table!r}.")
    names = list(table if known is None else known)
    for key in table:
        if key not in names:
            raise InputError(f"{key} is not a known key. {suggestion(str(key), names)}")
    return table


def choice(key: str, given: object, known: Iterable[Word]) -> Word:
    """The known word that was given, in any case."""
    words = {word.casefold(): word for word in known}
    if (folded := str(given).casefold().replace(" ", "_")) not in words:
        hint = suggestion(str(given), words.values())
        raise InputError(f"{key} = {given!r} is not known. {hint}")
    return words[folded]


def whole(key: str, given: object, least: int) -> int:
    if isinstance(given, bool) or not isinstance(given, Integral) or int(given) < least:
        raise InputError(f"{key} = {given!r} must be a whole number, {least} or more.")
    return int(given)


def amount(given: object, unit: str) -> float:
    """A value of a measure with this unit. Values are SI, but a phase is in degrees."""
    quantity = parse_quantity(given, {"deg": "rad", "": None}.get(unit, unit))
    if unit != "deg" or not quantity.unit.dimension:
        return quantity.value
    return math.degrees(quantity.value)
