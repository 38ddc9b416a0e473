"""Parameter values in file names: `L=9.5mm_W=0.8mm`, `w10s2.5len150`, `line_0450u`, `part_010`."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import count

from surrogate.core.errors import InputError
from surrogate.core.units import parse_unit
from surrogate.io.sweeps.part_codes import spelled_out
from surrogate.io.text.decoding import located
from surrogate.io.text.variables import Values, unit_symbol

WAYS_OUT = "Say how the names read with --pattern, or list the values with --index."

_LETTERS = r"[^\W\d_]"
_EXPONENT = r"(?:[eE][-+]\d{1,3}|(?<!\d\d)[eE]\d{1,2}(?!\d))?"
_DIGITS = rf"\d+(?:[.,]\d+)?{_EXPONENT}"
_NUMBER = re.compile(rf"((?i:minus|neg|plus)|[-+])?({_DIGITS})")
_VALUE = re.compile(rf"\s*'?([-+]?(?:\d+p\d+|{_DIGITS}|\.\d+))")
_UNIT_AFTER = re.compile(rf"({_LETTERS}+|%)(\d*=?)|[_ ]({_LETTERS}{{2,}})(?![^\W_]|\s*=|_\d)")
_LAST_WORD = re.compile(rf"({_LETTERS}+)[-_ ]?$")
_DAY = r"20\d\d([-_.]?)(?:0[1-9]|1[0-2])\1(?:0[1-9]|[12]\d|3[01])"
_TIMESTAMP = re.compile(rf"(?<![\d.=]){_DAY}(?:[-_T ][0-2]\d(?:[-_.:]?[0-5]\d){{1,2}})?(?!\d)")
# Units that no name is likely to start with, unlike "in" and "ps".
_PLAIN_UNITS = "[umn\N{MICRO SIGN}]m|mil|[fpnu][FH]|[kMG]Hz"
_P_FOR_POINT = re.compile(r"(?<=\d)p(?=\d)")
# Whole numbers do not start with 0, p does not name two parameters, and nor has it the only unit.
_SURELY_POINT = re.compile(rf"(?<!\d)0p\d|\dp0|\dp\d.*\dp\d|\dp\d+(?:{_PLAIN_UNITS}|V)")
_PLACEHOLDER = re.compile(r"\{([^{}:]+)(?::([^{}]+))?\}")
_DIMENSIONS = {"m": "length", "F": "capacitance", "H": "inductance", "ohm": "resistance"}
_DIMENSIONS |= {"V": "voltage", "A": "current", "Hz": "frequency", "s": "time", "rad": "angle"}
_DIMENSIONS |= {"degC": "temperature"}
_SIGNED = ("V", "A", "rad", "degC")


@dataclass(frozen=True)
class _Field:
    """A number in a name, with the text between it and the previous field."""

    before: str
    sign: str
    digits: str
    unit: str

    @property
    def label(self) -> str:
        found = _LAST_WORD.search(self.before)
        return found[1] if found else ""

    def __str__(self) -> str:
        negative = self.sign.lower() in ("-", "minus", "neg")
        return f"{'-' * negative}{self.digits} {self.unit}".strip()


def values_in_names(stems: Sequence[str]) -> list[Values]:
    """For each name, its `name=value` pairs or, if no name has any, the numbers that differ."""
    if any("=" in stem for stem in stems):
        return [dict(_assignments(stem)) for stem in spelled_out(stems)]
    plain = _with_points(spelled_out([_TIMESTAMP.sub("", stem) for stem in stems]))
    fields = [list(_fields(f"/{stem}")) for stem in plain]
    _check_alike(stems, fields)
    _check_dashes(stems[0], [column for column in zip(*fields, strict=True) if _varies(column)])
    columns = [_unhyphenated(column) for column in zip(*fields, strict=True)]
    named: dict[str, list[_Field]] = {}
    for place, column in enumerate(columns):
        if _varies(column):
            previous = columns[place - 1] if place else None
            named[_unused(_name(column, previous, stems[0]), named)] = column
    return [{name: str(column[k]) for name, column in named.items()} for k in range(len(stems))]


class Pattern:
    """A name such as `stub_{L}_{W:mm}_*`: `{W:mm}` is a number in mm, and `*` is any text."""

    def __init__(self, text: str) -> None:
        literals = _PLACEHOLDER.split(text)[::3]
        places: list[tuple[str, str]] = _PLACEHOLDER.findall(text)
        self._units = dict(places)
        with located(f"The pattern {text!r}"):
            if not places or len(places) > len(self._units) or re.search("[{}]", "".join(literals)):
                raise InputError("name each parameter once in braces, as in stub_{L}_{W:mm}.")
            for unit in self._units.values():
                parse_unit(unit)
        number = r"(?<![\d.])([-+]?(?:\d+(?:[.,p]\d+)?(?:_\d+)??|\.\d+)(?:e[-+]?\d+)?)(?!\.?\d)"
        parts = (".*?".join(map(re.escape, re.split(r"\*+", literal))) for literal in literals)
        self._regex = re.compile(rf"{number}({_LETTERS}*?)".join(parts), re.IGNORECASE)

    def values(self, *spellings: str) -> Values | None:
        """The values in the first spelling of a file's name that fits, if any does."""
        if not (found := next(filter(None, map(self._regex.fullmatch, spellings)), None)):
            return None
        numbers, units = found.groups()[::2], found.groups()[1::2]
        return {
            name: f"{re.sub('[pP_]', '.', number)} {unit or default}".strip()
            for (name, default), number, unit in zip(
                self._units.items(), numbers, units, strict=True
            )
        }


def _assignments(stem: str) -> Iterator[tuple[str, str]]:
    end = 0
    for equals in re.finditer("=", stem):
        before = stem[end : equals.start()].rstrip()
        # The first name follows a title, as in stub_L; a later one is all that follows a value.
        whole = end and "/" not in before
        name = re.search(rf"{_LETTERS}\w*$" if whole else rf"{_LETTERS}[^\W_]*[_\d]*$", before)
        value, end = _assigned(stem, equals.end())
        if name:
            yield name[0], value


def _assigned(stem: str, start: int) -> tuple[str, int]:
    """The value that follows an equals sign, and where it ends."""
    if not (number := _VALUE.match(stem, start)):
        word = re.split(r"[_=,;/\s]", stem[start:])[0]
        return word, start + len(word)
    if re.match(rf"_\d+{_LETTERS}", stem[number.end() :]) and number[1].lstrip("-").isdigit():
        raise _underscore_ambiguity(stem)
    unit, end = _unit_after(stem, number.end())
    return f"{number[1].replace('p', '.')} {unit}".strip(), end


def _fields(stem: str) -> Iterator[_Field]:
    start = 0
    while number := _NUMBER.search(stem, start):
        unit, end = _unit_after(stem, number.end())
        yield _Field(stem[start : number.start()], number[1] or "", number[2], unit)
        start = end


def _unit_after(stem: str, start: int) -> tuple[str, int]:
    """The unit that follows a number, and where it ends. In `w10s2`, s names the next number."""
    if not (found := _UNIT_AFTER.match(stem, start)):
        return "", start
    letters, runs_on, apart = found.groups()
    if apart:
        return (apart, found.end()) if unit_symbol(apart) and apart != "in" else ("", start)
    if not runs_on and not (re.match(r"_\d", stem[found.end() :]) and not unit_symbol(letters)):
        return letters, found.end()
    # A unit may still lead the letters, as in w10umlen150, if it leaves a name.
    leading = re.match(rf"(?:{_PLAIN_UNITS})(?=.)", letters)
    return (leading[0], start + leading.end()) if leading else ("", start)


def _with_points(stems: list[str]) -> list[str]:
    """Names in which `1p5` is spelled 1.5, if that is what it means."""
    marked = [stem for stem in stems if _P_FOR_POINT.search(stem)]
    spellings = {tuple(re.findall(r"\d+p\d+", stem)) for stem in marked}
    if (
        len(marked) == len(stems)
        and len(spellings) > 1
        and not any(map(_SURELY_POINT.search, stems))
    ):
        raise InputError(
            f"In the name {marked[0]}, p may be a decimal point or a parameter. {WAYS_OUT}"
        )
    return [_P_FOR_POINT.sub(".", stem) for stem in stems]


def _check_alike(stems: Sequence[str], fields: list[list[_Field]]) -> None:
    shapes = [tuple(field.label.casefold() for field in row) for row in fields]
    usual = max(shapes, key=Counter(shapes).__getitem__)
    for stem, shape in zip(stems, shapes, strict=True):
        if shape != usual:
            raise InputError(
                f"The names {stem} and {stems[shapes.index(usual)]} are not built alike, so their "
                f"parameter values are unclear. Move out a file that does not belong. {WAYS_OUT}"
            )


def _check_dashes(stem: str, columns: list[tuple[_Field, ...]]) -> None:
    """Refuse a name like `Vg-1V_Vd2V`: a hyphen would join each word to its number, not one."""
    if all(any(field.sign for field in column) for column in columns):
        return
    for column in filter(_hyphenated, columns):
        if parse_unit(unit_symbol(column[0].unit) or "").dimension in _SIGNED:
            raise InputError(
                f"In the name {stem}, the dash after {column[0].label} may be a minus sign or a "
                f"hyphen. {WAYS_OUT}"
            )


def _hyphenated(column: Sequence[_Field]) -> bool:
    return all(field.sign == "-" and not field.before.endswith(tuple("/_ -")) for field in column)


def _unhyphenated(column: Sequence[_Field]) -> list[_Field]:
    """A dash that joins the same two words in every name is a hyphen, not a minus sign."""
    if _hyphenated(column):
        return [replace(field, sign="") for field in column]
    return list(column)


def _varies(column: Sequence[_Field]) -> bool:
    return len(set(map(str, column))) > 1


def _name(column: list[_Field], previous: list[_Field] | None, stem: str) -> str:
    """The word before the number, as in `w10` or `L1_5mm`, or else what its unit measures."""
    field = column[0]
    if field.label:
        return field.label
    if previous and field.before == "_" and not previous[0].unit:
        last = previous[0]
        may_be_whole_part = _varies(previous) or last.digits == "0"
        if may_be_whole_part and field.unit:
            raise _underscore_ambiguity(stem)
        if not may_be_whole_part and last.before[-1:].isalpha():
            return last.label + last.digits
    return _DIMENSIONS.get(parse_unit(unit_symbol(field.unit) or "").dimension, "value")


def _unused(name: str, taken: dict[str, list[_Field]]) -> str:
    spellings = (f"{name}{number if number > 1 else ''}" for number in count(1))
    return next(spelling for spelling in spellings if spelling not in taken)


def _underscore_ambiguity(stem: str) -> InputError:
    return InputError(
        f"In the name {stem}, _ may be a decimal point or may part two values. {WAYS_OUT}"
    )
