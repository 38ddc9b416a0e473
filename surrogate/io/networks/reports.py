"""CSV reports of network data, as HFSS, Palace and network analysers export them."""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from surrogate.core.arrays import Reals
from surrogate.core.errors import InputError
from surrogate.io.networks.columns import Column, frequency_unit, parse_column, read_columns
from surrogate.io.networks.unmeasured import Assumptions
from surrogate.io.text.readings import NotNetworkData, Reading, in_hertz, listed
from surrogate.io.text.spreadsheet import (
    Table,
    split_heading,
    split_table,
    starts_as_number,
    with_unit,
)

# With no unit, frequencies that end below this are as likely to be in MHz or GHz as in Hz.
SURELY_HERTZ = 1e6

_SETTING = re.compile(r"([^\s=]+)='([^']*)'")
_TIME = re.compile(r"(?:t|time)(?:[\W_]+[fpnum\N{MICRO SIGN}]?s(?:ec)?)?\W*", re.IGNORECASE)
_NAME = re.compile(r"\$?[^\W\d][\w .]*")


def read_report(text: str, assumptions: Assumptions) -> list[Reading]:
    """The networks in a table with a frequency column.

    HFSS writes a sweep in two ways: with a column for each variable and a row for each frequency
    of each variation, or with a set of columns for each variation, as in `re(S(1,1)) - W='1mm'`.
    """
    table = split_table(text)
    frequency = _frequency_column(table)
    families, others = _families(table, frequency)
    freq_hz, notes = _frequencies(table, frequency)
    swept = [place for place in others if _is_variable(table, place, freq_hz)]
    if unused := [table.header[p] for p in others if p not in swept and table.header[p]]:
        notes.append(f"Columns that are not network data were left out: {listed(unused)}.")
    found = []
    for settings, columns in families.items():
        for variables, rows in _variations(table, swept, list(columns)):
            part = Table(
                table.header, [table.rows[k] for k in rows], [table.lines[k] for k in rows]
            )
            values = zip(columns.values(), part.numbers(list(columns)).T, strict=True)
            reading = read_columns(freq_hz[rows], values, np.array(part.lines), assumptions)
            variables |= dict(_SETTING.findall(settings))
            found.append(replace(reading, variables=variables, notes=(*notes, *reading.notes)))
    if not found:
        raise InputError("it holds no network data: its S, Y or Z columns are empty.")
    return found


def _frequency_column(table: Table) -> int:
    units = {place: frequency_unit(heading) for place, heading in enumerate(table.header)}
    if places := [place for place, unit in units.items() if unit is not None]:
        # A design variable may be named f, so the fullest name counts.
        return max(places, key=lambda place: table.header[place].lower().startswith("freq"))
    if any(map(_TIME.fullmatch, table.header)):
        raise NotNetworkData(
            "it holds waveforms over time, not a frequency response. To fit them, give fit only "
            "the waveform files of one design."
        )
    raise NotNetworkData("it holds no network data: no column has a heading like Freq [GHz].")


def _families(table: Table, frequency: int) -> tuple[dict[str, dict[int, Column]], list[int]]:
    """The network columns by the settings in their headings, and the places of the others."""
    families: dict[str, dict[int, Column]] = defaultdict(dict)
    others = []
    for place, heading in enumerate(table.header):
        label, _, settings = heading.partition(" - ")
        column = parse_column(label if "=" in settings else heading)
        # With no part, a heading such as h12 is a design variable.
        if column and column.kind != "N" and (column.part or column.kind not in "GH"):
            families[settings][place] = column
        elif heading == table.header[frequency] and table.cells(place) != table.cells(frequency):
            raise InputError(f"two columns are headed {heading}, with different values.")
        elif heading != table.header[frequency]:
            others.append(place)
    if not families:
        raise NotNetworkData("it holds no network data: no column has a heading like re(S(1,1)).")
    return families, others


def _frequencies(table: Table, place: int) -> tuple[Reals, list[str]]:
    heading, notes = table.header[place], list(table.notes)
    # Reading the network's columns too shows whether a comma in a frequency is a decimal mark.
    filled = [p for p, h in enumerate(table.header) if parse_column(h) and all(table.cells(p))]
    values = table.numbers([place, *filled[:2]])[:, 0]
    if not (unit := frequency_unit(heading)):
        if values.max() < SURELY_HERTZ:
            raise InputError(f"the unit of {heading} is not stated. Head it like {heading} [GHz].")
        notes.append(f"{heading} has no unit, and was read in Hz.")
    return in_hertz(values, unit or "Hz"), notes


def _is_variable(table: Table, place: int, freq_hz: Reals) -> bool:
    """Whether a column is a design variable, with one value for a whole sweep of frequency."""
    name, cells = split_heading(table.header[place])[0], np.array(table.cells(place))
    numeric = np.array([starts_as_number(cell) for cell in cells])
    sound = numeric if 2 * numeric.sum() > len(cells) else cells != ""
    if not (_NAME.fullmatch(name) and sound.any()):
        return False
    most_repeats = np.unique(freq_hz, return_counts=True)[1].max()
    changes = cells[sound][1:] != cells[sound][:-1]
    between_sweeps = (np.diff(freq_hz[sound])[changes] <= 0).all() and not changes.all()
    if len(set(cells[sound])) > most_repeats and not between_sweeps:
        return False
    if not sound.all() and most_repeats > 1:
        k = int(sound.argmin())
        raise InputError(f"line {table.lines[k]}: {name} is {str(cells[k])!r}, which is no value.")
    return bool(sound.all())


def _variations(
    table: Table, swept: list[int], columns: list[int]
) -> Iterator[tuple[dict[str, str], list[int]]]:
    """Each variation's values and rows. It has empty cells where only others have data."""
    groups: dict[tuple[str, ...], list[int]] = defaultdict(list)
    sparse = any(" - " in heading for heading in table.header)
    for k, row in enumerate(table.rows):
        if not sparse or any(row[place] for place in columns):
            groups[tuple(row[place] for place in swept)].append(k)
    headings = [split_heading(table.header[place]) for place in swept]
    for cells, rows in groups.items():
        named = zip(headings, cells, strict=True)
        yield {name: with_unit(cell, unit) for (name, unit), cell in named}, rows
