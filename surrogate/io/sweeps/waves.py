"""Reading port waves over time from a table.

The headings are `time`, then `a1`, `b1`, `b2`... for incident and outgoing waves, or `v1`, `i1`...
for voltages and currents into the ports. A table holds one run of the solver, or several that are
told apart by a suffix: `b2_1` is the outgoing wave at port 2 in run 1.
"""

import re
from collections import defaultdict
from dataclasses import dataclass
from os import PathLike
from pathlib import Path

import numpy as np

from surrogate.core.arrays import Reals
from surrogate.core.errors import InputError
from surrogate.core.units import parse_quantity
from surrogate.io.text.decoding import located, read_text
from surrogate.io.text.readings import listed
from surrogate.io.text.spreadsheet import Table, split_heading, split_table

TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".dat")
LEAST_ROWS = 40
# Times that are this close to equal steps, as a share of one, differ only by their printing.
EVEN = 0.02
# Uneven steps are replaced by their median, but by no more than this many for each row.
MOST_STEPS_PER_ROW = 8
# A record starts at rest if its first row is below this share of the drive's peak.
REST = 0.01
# An incident wave above this share of the drive is a second drive, not a port's reflection.
SECOND_DRIVE = 0.9

_TIME = re.compile(r"(?:t|time)(?:[_/ ]+(\w+))?", re.IGNORECASE)
_WAVE = re.compile(r"([abvi])\(?([1-9]\d{0,3})\)?(?:_(\d+))?", re.IGNORECASE)
_REFERENCE = re.compile(r"^\W*z0\s*[=:]\s*([^\n\";]*?)[\s,;\"]*$", re.IGNORECASE | re.MULTILINE)


@dataclass(frozen=True, eq=False)
class Run:
    """The waves at equal steps, by port from 0, while port `driven` is driven."""

    source: str
    step_s: float
    z0: float
    driven: int
    incident: dict[int, Reals]
    outgoing: dict[int, Reals]
    notes: tuple[str, ...] = ()


def holds_waves(path: str | PathLike[str]) -> bool:
    """Whether a file is a table with a column of times."""
    if Path(path).suffix.lower() not in TABLE_SUFFIXES or not Path(path).is_file():
        return False
    try:
        headings = split_table(read_text(path)).header
    except InputError:
        return False
    names = [split_heading(heading)[0] for heading in headings]
    # A swept thickness may be named t, so that name counts only beside a wave.
    times = [name.lower() for name in names if _TIME.fullmatch(name)]
    waves = any(map(_WAVE.fullmatch, names)) or any(name.startswith("time") for name in times)
    return bool(times) and waves and not any(name.lower().startswith("freq") for name in names)


def read_runs(path: str | PathLike[str]) -> list[Run]:
    """The runs in a file. A line such as `# z0 = 75` above the headings sets the reference."""
    text = read_text(path)
    with located(path):
        table, stated = split_table(text), _REFERENCE.search(text)
        z0 = parse_quantity(stated[1].replace(",", "."), "ohm").value if stated else 50.0
        if z0 <= 0:
            raise InputError(f"z0 = {z0:g} must be a resistance above 0.")
        names = [split_heading(heading)[0] for heading in table.header]
        places = [place for place, name in enumerate(names) if _WAVE.fullmatch(name)]
        if not places:
            raise InputError("no column has a heading like a1, b1, v1 or i1.")
        step_s, values = _evenly(_times(table, names), _values(table, places))
        unused = [x for x in names if x and not (_WAVE.fullmatch(x) or _TIME.fullmatch(x))]
        notes = [f"Columns that are not port waves were left out: {listed(unused)}."] * bool(unused)
        return [
            _run(str(path), step_s, z0, columns, (*table.notes, *notes))
            for columns in _by_run([names[place] for place in places], values)
        ]


def _times(table: Table, names: list[str]) -> Reals:
    found = [(place, match) for place, x in enumerate(names) if (match := _TIME.fullmatch(x))]
    if len(found) != 1:
        raise InputError("exactly one column must have a heading like time or time [ns].")
    place, match = found[0]
    unit = (split_heading(table.header[place])[1] or match[1] or "s").lower()
    times = table.numbers([place])[:, 0] * parse_quantity(f"1 {unit}", "s").value
    if len(times) < LEAST_ROWS:
        raise InputError(f"it has {len(times)} rows, and a fit needs {LEAST_ROWS} or more.")
    if not (rising := np.diff(times) > 0).all():
        line = table.lines[int(np.argmin(rising)) + 1]
        raise InputError(f"line {line}: the time does not rise. Were too few digits printed?")
    return times


def _values(table: Table, places: list[int]) -> Reals:
    values = table.numbers(places)
    if not (finite := np.isfinite(values).all(axis=1)).all():
        raise InputError(f"line {table.lines[int(np.argmin(finite))]}: a wave is not finite.")
    units = [split_heading(table.header[place])[1] for place in places]
    # Only a prefix matters, as in mV or mA. Waves may be in any unit that they share.
    factors = [parse_quantity(f"1 {x[:-1]}s").value if x[1:] in ("V", "A") else 1 for x in units]
    return np.asarray(values * factors)


def _evenly(times: Reals, values: Reals) -> tuple[float, Reals]:
    span = float(times[-1] - times[0])
    step = span / (len(times) - 1)
    if np.abs(times - np.linspace(times[0], times[-1], len(times))).max() <= EVEN * step:
        return step, values
    from scipy.interpolate import make_interp_spline

    count = round(span / max(float(np.median(np.diff(times))), step / MOST_STEPS_PER_ROW))
    even = np.linspace(times[0], times[-1], count + 1)
    return span / count, np.asarray(make_interp_spline(times, values)(even), dtype=float)


def _by_run(names: list[str], values: Reals) -> list[dict[tuple[str, int], Reals]]:
    """Each run's columns by letter and port. Beside suffixed columns, `a2` stands for `a2_2`."""
    parsed = [match.groups() for name in names if (match := _WAVE.fullmatch(name))]
    several = any(run for _, _, run in parsed)
    runs: dict[int, dict[tuple[str, int], Reals]] = defaultdict(dict)
    for name, (letter, port, run), column in zip(names, parsed, values.T, strict=True):
        if several and not run and letter.lower() != "a":
            raise InputError(f"column {name} does not say which run it is of, as {name}_1 would.")
        columns = runs[int(run or port) if several else 0]
        if (key := (letter.lower(), int(port) - 1)) in columns:
            raise InputError(f"there are two columns for {name}.")
        columns[key] = column
    return list(runs.values())


def _run(
    source: str,
    step_s: float,
    z0: float,
    columns: dict[tuple[str, int], Reals],
    notes: tuple[str, ...],
) -> Run:
    incident, outgoing = ({p: x for (k, p), x in columns.items() if k == kind} for kind in "ab")
    for port in {port for letter, port in columns if letter in "vi"} - outgoing.keys():
        if not (("v", port) in columns and ("i", port) in columns):
            raise InputError(f"port {port + 1} needs both v{port + 1} and i{port + 1}.")
        v, i = columns["v", port], columns["i", port]
        incident[port], outgoing[port] = (v + z0 * i) / 2, (v - z0 * i) / 2
    sizes = {port: float(np.linalg.norm(wave)) for port, wave in incident.items()}
    if not any(sizes.values()) or not outgoing:
        raise InputError("a run needs an incident wave that is not zero, such as a1, and b1.")
    driven, *others = sorted(sizes, key=lambda port: -sizes[port])
    if others and sizes[others[0]] > SECOND_DRIVE * sizes[driven]:
        raise InputError(
            f"ports {driven + 1} and {others[0] + 1} are driven together. Drive one in each run, "
            "and name the columns of run 2 like a2_2 and b1_2."
        )
    first = max(abs(wave[0]) for wave in (*incident.values(), *outgoing.values()))
    if first > REST * np.abs(incident[driven]).max():
        raise InputError(
            "the waves are not at rest in the first row. Record from before the drive."
        )
    return Run(source, step_s, z0, driven, incident, outgoing, notes)
