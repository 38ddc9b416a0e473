"""Which of the variables that files state are the parameters of a sweep."""

import math
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import combinations_with_replacement
from typing import TypeAlias

import numpy as np

from surrogate.core.arrays import Reals
from surrogate.core.errors import InputError
from surrogate.core.parameters import Parameter
from surrogate.core.units import Quantity, Unit, parse_quantity, parse_unit
from surrogate.io.text.readings import listed

# Variable -> its value, as a file wrote it.
Values: TypeAlias = Mapping[str, str]

# Values that differ by less than this, relative to their size, differ only by a unit conversion.
ROUNDING = 1e-12

# A variable follows others if a polynomial in them leaves less than this share of its range.
# Tools print six digits or so, and chance alone almost never comes so close.
FOLLOWER_MISFIT = 1e-3
# A curved fit needs this many samples more than it has terms, to rule out chance.
SPARE_SAMPLES = 3

_QUANTITY = re.compile(r"([-+]?(?:\d+(?:[.,]\d*)?|\.\d+)(?:[eE][-+]?\d+)?)\s*([^\W\d_]*|%|\w+/\w+)")
_OTHER_SPELLINGS = {"cel": "degC", "micron": "um", "microns": "um", "degree": "deg", "v": "V"}


@dataclass(frozen=True, eq=False)
class Variable:
    """SI values for M samples, (M,), with their usual unit, and the numbers as written."""

    name: str
    values: Reals
    unit: Unit
    written: Reals

    @property
    def levels(self) -> int:
        return len(np.unique(self.values))

    @property
    def is_counter(self) -> bool:
        """Whether it numbers the samples from 0 or 1."""
        ordinals = np.sort(self.values) - np.arange(len(self.values))
        return not self.unit.symbol and bool((ordinals == 0).all() or (ordinals == 1).all())

    def parameter(self) -> Parameter:
        return Parameter(self.name, float(self.values.min()), float(self.values.max()), self.unit)


def unit_symbol(written: str) -> str | None:
    """The known unit that some letters spell, as they are or in lower case."""
    # Upper-case MM is millimetres, and never megametres.
    lower = written.lower() if len(written) > 1 else written
    for symbol in (written, lower, _OTHER_SPELLINGS.get(written.lower(), written)):
        with suppress(InputError):
            return parse_unit(symbol).symbol
    return None


def is_quantity(text: str) -> bool:
    """Whether a text is a number, with or without a unit."""
    return _QUANTITY.fullmatch(_bare(text)) is not None


def varying(stated: Sequence[Values], sources: Sequence[str], notes: list[str]) -> list[Variable]:
    """The numeric variables that differ between M samples. Notes name the others."""
    found, constants, words = [], [], []
    for name, cells in _by_name(stated).items():
        texts = {k: text for k, text in enumerate(cells) if text}
        numeric = {k: match for k, text in texts.items() if (match := _QUANTITY.fullmatch(text))}
        if len(set(texts.values())) <= 1:
            constants.append(name)
        elif 2 * len(numeric) <= len(texts):
            words.append(name)
        elif (variable := _variable(name, numeric, sources, notes)).levels == 1:
            constants.append(name)
        elif len(numeric) < len(cells):
            k = next(k for k in range(len(cells)) if k not in numeric)
            cause = f"{name} = {cells[k]} is not a number" if cells[k] else f"it gives no {name}"
            raise InputError(
                f"{sources[k]}: {cause}, though {name} varies between the other files. "
                "Give it a value, or move the file out."
            )
        else:
            found.append(variable)
    if constants:
        notes.append(f"Dropped, as the same throughout: {listed(constants)}.")
    if words:
        notes.append(f"Dropped, as not numbers, though they differ: {listed(words)}.")
    return found


def independent(variables: list[Variable], named: set[str], notes: list[str]) -> list[Variable]:
    """The variables that do not merely follow others, in the order given.

    Of those that move together, the one kept is in `named`, or has the fewest and roundest values.
    """
    kept: list[Variable] = []
    for variable in sorted(variables, key=lambda v: (v.name not in named, v.levels, _digits(v))):
        if not _follows(variable, kept):
            kept = [other for other in kept if not _monotone(other, variable)] + [variable]
    leaders = [variable for variable in variables if variable in kept]
    if followers := [variable.name for variable in variables if variable not in kept]:
        names = listed(leader.name for leader in leaders)
        notes.append(f"Dropped, as only following {names}: {listed(followers)}.")
    return leaders


def tell_apart(variables: Sequence[Variable], samples: int) -> bool:
    """Whether no two of the samples are at the same point."""
    return len(set(zip(*(v.values.tolist() for v in variables), strict=True)) or {()}) == samples


def _by_name(stated: Sequence[Values]) -> dict[str, list[str]]:
    """Each variable's text in each sample. Case and HFSS's $ count only if one file has both."""
    clashes = {
        key for values in stated for key, n in Counter(map(_folded, values)).items() if n > 1
    }
    spelling: dict[str, str] = {}
    columns: dict[str, list[str]] = {}
    for k, values in enumerate(stated):
        for name, text in values.items():
            key = _folded(name)
            usual = name if key in clashes else spelling.setdefault(key, name.lstrip("$") or name)
            if usual not in columns:
                columns[usual] = [""] * len(stated)
            columns[usual][k] = _bare(text)
    return columns


def _bare(text: str) -> str:
    return text.strip(" '\"").replace("\N{MINUS SIGN}", "-")


def _folded(name: str) -> str:
    return name.lstrip("$").casefold()


def _variable(
    name: str, matches: Mapping[int, re.Match[str]], sources: Sequence[str], notes: list[str]
) -> Variable:
    """A variable from the number and the unit that each sample gives it."""
    units = Counter(match[2] for match in matches.values() if match[2])
    symbols = {"": ""} | {written: unit_symbol(written) or "" for written in units}
    usual = units.most_common(1)[0][0] if units else ""
    if usual and not symbols[usual]:
        notes.append(f"{name} is in {usual}, which is not a known unit, so it keeps its numbers.")
    unit, values, numbers = parse_unit(symbols[usual]), [], []
    for k, match in matches.items():
        number, written = match[1].replace(",", "."), match[2]
        try:
            quantity = parse_quantity(f"{number} {symbols[written]}")
        except InputError as error:
            raise InputError(f"{sources[k]}: {name}: {error}") from None
        if quantity.value and written != usual and not _comparable(quantity, unit, written):
            raise InputError(
                f"{sources[k]}: {name} = {match[0]} cannot be compared with the values in {usual} "
                "that other files give. Write them all with a unit of one kind."
            )
        values.append(quantity.value)
        numbers.append(float(number))
    return Variable(name, _snapped(np.array(values)), unit, np.array(numbers))


def _comparable(quantity: Quantity, unit: Unit, written: str) -> bool:
    """Whether both units are known and of one kind. 900 and 1.2k are, but 900 and 1.2mm are not."""
    known = bool(unit.symbol) and bool(quantity.unit.symbol) == bool(written)
    return known and quantity.unit.dimension == unit.dimension


def _snapped(values: Reals) -> Reals:
    """The values, with those that differ by a rounding made equal."""
    levels = np.unique(values)
    levels = levels[np.diff(levels, prepend=-np.inf) > ROUNDING * np.abs(levels)]
    return levels[np.searchsorted(levels, values, side="right") - 1]


def _digits(variable: Variable) -> int:
    mantissas = (f"{number:.9e}".partition("e")[0] for number in np.abs(variable.written))
    return sum(len(mantissa.rstrip("0")) for mantissa in mantissas)


def _follows(variable: Variable, leaders: list[Variable]) -> bool:
    if not leaders:
        return False
    if any(_monotone(variable, leader) for leader in leaders):
        return True
    x, y = np.stack([leader.values for leader in leaders], axis=1), variable.values
    if any(_polynomial(x, y, degree) for degree in (1, 2, 3)):
        return True
    return bool(x.min() > 0 and y.min() > 0) and _polynomial(np.log(x), np.log(y), 1)


def _monotone(variable: Variable, leader: Variable) -> bool:
    """Whether a variable is a function of a leader, and only rises or only falls with it."""
    order = np.argsort(leader.values)
    rise, run = np.diff(variable.values[order]), np.diff(leader.values[order])
    return not rise[run == 0].any() and bool((rise >= 0).all() or (rise <= 0).all())


def _polynomial(x: Reals, y: Reals, degree: int) -> bool:
    """Whether y, (M,), is a polynomial in x, (M, q)."""
    samples, q = x.shape
    if degree > 1 and samples < math.comb(q + degree, degree) + SPARE_SAMPLES:
        return False
    factors = np.column_stack([np.ones(samples), (x - x.mean(axis=0)) / np.ptp(x, axis=0)])
    terms = combinations_with_replacement(range(q + 1), degree)
    basis = np.stack([factors[:, term].prod(axis=1) for term in terms], axis=1)
    scaled = (y - y.mean()) / np.ptp(y)
    misfit = basis @ np.linalg.lstsq(basis, scaled)[0] - scaled
    return bool(np.abs(misfit).max() < FOLLOWER_MISFIT)
