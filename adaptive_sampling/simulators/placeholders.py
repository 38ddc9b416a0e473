"""The `{name}` and `{name:unit}` marks in a solver's arguments and input files.

Netlists, scripts and JSON have braces of their own, so only known names are replaced.
"""

import re
from collections.abc import Mapping
from pathlib import PurePath
from typing import TypeAlias

from surrogate.core.errors import InputError
from surrogate.core.parameters import DesignSpace
from surrogate.core.units import parse_unit

_INSIDE = r"([^{}:\n]+)(?::([^{}\s]*))?"
_MARK = re.compile(rf"\{{\{{{_INSIDE}\}}\}}|\{{{_INSIDE}\}}")

FREQUENCIES = ("freq_start", "freq_stop", "freq_step")

Filling: TypeAlias = float | str | PurePath


def marks(text: str) -> list[tuple[str, str | None]]:
    """The name and unit of everything in a text that looks like a placeholder."""
    return [(found[3], found[4]) for found in _MARK.finditer(text) if found[3]]


def fill(text: str, values: Mapping[str, Filling]) -> str:
    """A text with its placeholders replaced. `{{name}}` stands for a plain `{name}`."""

    def replacement(found: re.Match[str]) -> str:
        if found[1] in values:
            return found[0][1:-1]
        if found[3] not in values:
            return found[0]
        value = values[found[3]]
        return str(value) if isinstance(value, str | PurePath) else number(value, found[4])

    return _MARK.sub(replacement, text)


def number(value: float, unit: str | None = None) -> str:
    """An SI value to the last bit or, in a unit, without the rounding that conversion adds."""
    if isinstance(value, int) and not unit:
        return str(value)
    return f"{value / parse_unit(unit).factor:.15g}" if unit else repr(float(value))


def check_unit(name: str, symbol: str, space: DesignSpace) -> None:
    """Refuse a unit that cannot measure a parameter or a frequency."""
    mark = f"{{{name}:{symbol}}}"
    if name not in (*space.names, *FREQUENCIES):
        raise InputError(f"{mark} cannot have a unit.")
    try:
        given = parse_unit(symbol).dimension
    except InputError as error:
        raise InputError(f"{mark}: {error}") from None
    wanted = "Hz" if name in FREQUENCIES else space[name].unit.dimension
    if given and wanted and given != wanted:
        raise InputError(f"{mark} is in {given}, but {name} is in {wanted}.")
