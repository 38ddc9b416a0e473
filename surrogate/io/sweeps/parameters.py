"""A sweep's parameters, from the best-attested of the places that may give their values."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from surrogate.core.errors import InputError
from surrogate.core.samples import Response
from surrogate.io.sweeps.file_names import values_in_names
from surrogate.io.sweeps.part_codes import spelled_out
from surrogate.io.sweeps.sources import Source
from surrogate.io.text.readings import SAME_VALUE, Reading, listed
from surrogate.io.text.variables import (
    Values,
    Variable,
    independent,
    is_quantity,
    tell_apart,
    varying,
)

_SERIAL = re.compile(r"run|sim|case|job|sample|id|idx|index|test|trial|iter|no", re.IGNORECASE)


@dataclass(frozen=True, eq=False)
class Entry:
    """One network, with the file that it is in, and a label that names it in messages."""

    reading: Reading
    source: Source
    label: str


def find_parameters(
    entries: list[Entry], given: Mapping[Source, Values], notes: list[str]
) -> list[Variable]:
    """The best-attested variables, joined by the next best if they do not tell samples apart."""
    if given:
        places = [f"The values given for {entry.label}" for entry in entries]
        found = varying([given[e.source] for e in entries], places, notes)
    else:
        found = _stated(entries, notes)
    if not found or _in_conflict(found, entries):
        more = _stated(entries, notes) if given else _unstated(entries, found, notes)
        found += [v for v in more if v.name not in {variable.name for variable in found}]
    if {variable.name for variable in found}.isdisjoint(_naming_variables(entries)):
        found = _without_counters(found, notes)
    return independent(found, {v.name for v in found if _shown_in_names(v, entries)}, notes)


def same_response(one: Response, other: Response) -> bool:
    return (
        one.s.shape == other.s.shape
        and np.allclose(one.freq_hz, other.freq_hz, rtol=SAME_VALUE, atol=0)
        and np.allclose(one.s, other.s, rtol=0, atol=SAME_VALUE)
    )


def _in_conflict(variables: list[Variable], entries: list[Entry]) -> bool:
    """Whether two samples with different data are at one point."""
    first: dict[tuple[float, ...], Response] = {}
    for k, entry in enumerate(entries):
        response = entry.reading.response
        other = first.setdefault(tuple(variable.values[k] for variable in variables), response)
        if other is not response and not same_response(other, response):
            return True
    return False


def _stated(entries: list[Entry], notes: list[str]) -> list[Variable]:
    """The files' own variables. Text counts where nothing else tells a file's networks apart."""
    stated = [dict(entry.reading.variables) for entry in entries]
    for name in _naming_variables(entries):
        texts = [values.pop(name) for values in stated]
        for values, numbers in zip(stated, _as_numbers(name, texts, notes), strict=True):
            values |= {key: text for key, text in numbers.items() if key not in values}
    return varying(stated, [entry.label for entry in entries], notes)


def _naming_variables(entries: list[Entry]) -> list[str]:
    """The text variables that are needed to tell the networks of one file apart."""
    stated = [entry.reading.variables for entry in entries]
    columns = {
        name: [values[name] for values in stated]
        for name in stated[0]
        if all(name in values for values in stated)
    }
    words = [name for name, texts in columns.items() if _is_text(name, texts)]

    def distinct(without: set[str]) -> int:
        points = (tuple(x for x in values.items() if x[0] not in without) for values in stated)
        return len(set(zip((entry.source for entry in entries), points, strict=True)))

    # One with a text for each network is the likeliest to be a mere label, so it goes first.
    spare: set[str] = set()
    for name in sorted(words, key=lambda name: -len(set(columns[name]))):
        if distinct(spare | {name}) == distinct(set()):
            spare.add(name)
    return [name for name in words if name not in spare]


def _is_text(name: str, texts: list[str]) -> bool:
    numbers = sum(map(is_quantity, texts))
    return 2 * numbers <= len(texts) or (numbers < len(texts) and bool(_coded(name, texts)))


def _coded(name: str, texts: list[str]) -> list[Values]:
    """The values, if all the texts are part codes such as `2N2`."""
    spelled = [word.partition("=")[2] for word in spelled_out([f"{name}={x}" for x in texts])]
    return [{name: text} for text in spelled] if all(map(is_quantity, spelled)) else []


def _as_numbers(name: str, texts: list[str], notes: list[str]) -> Sequence[Values]:
    """The values that texts spell, read as file names are, or else their order."""
    levels = {text: k for k, text in enumerate(dict.fromkeys(texts), 1)}
    with suppress(InputError):
        spelled = _coded(name, texts) or values_in_names(texts)
        found = varying(spelled, texts, [])
        if len(set(zip(*(v.values.tolist() for v in found), strict=True))) == len(levels):
            notes.append(f"Values were read from {name}: {texts[0]} has {_first_point(found)}.")
            return spelled
    numbered = listed((f"{k} is {text}" for text, k in levels.items()), most=100)
    notes.append(
        f"{name} is text, so its values were numbered: {numbered}. "
        f"A value of {name} between these means nothing."
    )
    return [{name: str(levels[text])} for text in texts]


def _unstated(entries: list[Entry], stated: list[Variable], notes: list[str]) -> list[Variable]:
    """The variables in the file names, or in plain comments where names only number the files."""
    of_names: list[str] = []
    try:
        named = _in_names(entries, stated, of_names)
    except InputError:
        if commented := _in_comments(entries, stated):
            return _noted(commented, entries, notes)
        raise
    if all(_SERIAL.fullmatch(variable.name) for variable in named):
        if commented := _in_comments(entries, stated):
            return _noted(commented, entries, notes)
        notes += of_names
        return named
    commented = []
    with suppress(InputError):
        commented = _in_comments(entries, stated + named if _in_conflict(named, entries) else [])
    counted = all(v.is_counter for v in named) and not any("=" in e.source.stem for e in entries)
    if counted and commented and not _in_conflict(stated + commented, entries):
        return _noted(commented, entries, notes)
    notes += of_names
    if commented and _in_conflict(stated + named, entries):
        return named + _noted(commented, entries, notes)
    if unused := [v.name for v in commented if v.name not in {other.name for other in named}]:
        notes.append(f"The names outrank the comments, which also vary {listed(unused)}.")
    return named


def _in_names(entries: list[Entry], stated: list[Variable], notes: list[str]) -> list[Variable]:
    """The variables in the file names, beyond those that the files state."""
    stems = [entry.source.stem for entry in entries]
    if len(set(stems)) == 1:
        return []
    try:
        found = varying(values_in_names(stems), [entry.label for entry in entries], notes)
    except InputError:
        if stated:
            return []
        raise
    found = _shared(found, entries) if stated else found
    if found and not any("=" in stem for stem in stems):
        first = f"{entries[0].source.name} has {_first_point(found)}"
        notes.append(f"Values were read from the file names: {first}.")
    return found


def _in_comments(entries: list[Entry], known: list[Variable]) -> list[Variable]:
    """The variables that the plain comments of most files give, beyond those that are known."""
    counts = Counter(name.casefold() for entry in entries for name in entry.reading.commented)
    usual = {name for name, count in counts.items() if 2 * count > len(entries)}
    usual -= {variable.name.casefold() for variable in known}
    commented = [
        {name: text for name, text in entry.reading.commented.items() if name.casefold() in usual}
        for entry in entries
    ]
    found = varying(commented, [entry.label for entry in entries], [])
    return _shared(found, entries) if known else found


def _shared(variables: list[Variable], entries: list[Entry]) -> list[Variable]:
    """A number that differs in every file would pass off a repeated simulation as a new point."""
    return [variable for variable in variables if variable.levels < len(entries)]


def _noted(commented: list[Variable], entries: list[Entry], notes: list[str]) -> list[Variable]:
    first = f"{entries[0].source.name} has {_first_point(commented)}"
    notes.append(f"Values were read from the comments: {first}.")
    return commented


def _first_point(variables: list[Variable]) -> str:
    return listed(f"{v.name} = {v.unit.format(v.values[0])}" for v in variables)


def _without_counters(variables: list[Variable], notes: list[str]) -> list[Variable]:
    for counter in [variable for variable in variables if variable.is_counter]:
        rest = [variable for variable in variables if variable is not counter]
        if tell_apart(rest, len(counter.values)) and not any(v.is_counter for v in rest):
            notes.append(f"Dropped, as only numbering the files: {counter.name}.")
            return rest
        if not rest:
            notes.append(f"If {counter.name} only numbers the files, give the values with --index.")
    return variables


def _shown_in_names(variable: Variable, entries: list[Entry]) -> bool:
    numbers = (map(float, re.findall(r"\d+(?:\.\d+)?", entry.source.stem)) for entry in entries)
    return all(abs(value) in shown for value, shown in zip(variable.written, numbers, strict=True))
