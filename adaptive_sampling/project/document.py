"""The text of a project file as tables, with its slips of syntax explained."""

import re
import tomllib
from collections.abc import Sequence
from typing import Any

from adaptive_sampling.simulators.tables import respelled_keys
from surrogate.core.errors import InputError, suggestion

_PATH_KEYS = {
    "depends",
    "file",
    "function",
    "index",
    "output",
    "outputs",
    "path",
    "start_from",
    "storage",
    "templates",
}
_PATH_START = re.compile(r"([A-Z]:|\{project\}|\.\.?)[\\\b\t\n\f\r]")
_ESCAPED = re.compile(r"[\b\t\n\f\r]")


def parse_tables(text: str, known: Sequence[str]) -> dict[str, Any]:
    """The tables of a TOML text, all of which must be among those known."""
    try:
        tables = respelled_keys(tomllib.loads(text), known)
    except tomllib.TOMLDecodeError as error:
        raise InputError(_syntax_error(text, str(error))) from None
    for name, table in tables.items():
        if name not in known and isinstance(table, dict):
            raise InputError(f"[{name}] is not a known table. {suggestion(name, known)}")
        if not isinstance(table, dict):
            hint = f"Write [{name}] once" if name in known else "Move it below a heading"
            raise InputError(f"{name} is not in a table. {hint}, with its keys under it.")
        _check_backslashes(name, table)
    return tables


def _check_backslashes(key: str, value: object) -> None:
    r"""Refuse a path such as "C:\temp\new", which is valid TOML for one with a tab in it."""
    if isinstance(value, dict):
        for name, inner in value.items():
            _check_backslashes(name, inner)
    elif isinstance(value, list):
        for inner in value:
            _check_backslashes(key, inner)
    elif isinstance(value, str) and (escaped := _ESCAPED.search(value)):
        is_path = key.lower() in _PATH_KEYS or _PATH_START.match(value)
        if is_path:
            raise InputError(
                f"{key}: in double quotes, a backslash and the next letter become the character "
                f"{escaped[0]!r}. Write paths with /, or in single quotes."
            )


def _syntax_error(text: str, cause: str) -> str:
    """The parser's complaint, with the line and the likeliest way out."""
    place = re.search(r" \(at line (\d+), column \d+\)", cause)
    if not place:
        return f"this is not valid TOML: {cause}."
    line = text.split("\n")[int(place[1]) - 1].strip()
    hints = {
        "[\u201c\u201d\u2018\u2019]": " Use straight quotes.",
        r"[^\S \t]": " Retype its spaces: one is of a special kind.",
        r'"[^"]*\\': " Write paths with /, or in single quotes.",
        r"[=,\[]\s*[-+]?[\d.]+\s*[^\W\d_eE]": ' Put a value with a unit in quotes, as in "346 um".',
        r"=\s*(True|False)\b": " Write true and false in lower case.",
        r"=\s*(?!true|false|inf)[A-Za-z]": " Put text in quotes.",
    }
    hint = next((hint for sign, hint in hints.items() if re.search(sign, line)), "")
    return f"line {place[1]} is not valid TOML: {cause[: place.start()]}.{hint}\n    {line[:200]}"
