"""Results that exist already, as samples of a project.

The project names the parameters, so a single file will do, and so will a sweep of only some.
"""

import re
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path

from adaptive_sampling.project.definition import Project
from adaptive_sampling.simulators.remedies import FOR_GIVEN_FILES, rewording
from adaptive_sampling.simulators.results import assumptions_of, in_band
from surrogate.core.errors import InputError
from surrogate.core.parameters import Parameter
from surrogate.core.samples import Response, Sample
from surrogate.core.units import parse_quantity
from surrogate.io.networks.unmeasured import Assumptions
from surrogate.io.sweeps.file_names import values_in_names
from surrogate.io.sweeps.reading import read_entries, read_sweep
from surrogate.io.sweeps.sources import find_sources
from surrogate.io.text.decoding import located
from surrogate.io.text.readings import listed
from surrogate.io.text.variables import Values, independent, unit_symbol, varying


@dataclass(frozen=True)
class _Found:
    response: Response
    values: Values
    source: str

    def text(self, name: str) -> str | None:
        """The value as written. Case and HFSS's $ count only where there is a choice."""
        folded = {key.lstrip("$").casefold(): text for key, text in self.values.items()}
        return self.values.get(name) or folded.get(name.lstrip("$").casefold())


@rewording()
@rewording(FOR_GIVEN_FILES)
def read_samples(paths: Sequence[Path], project: Project, notes: list[str]) -> list[Sample]:
    """The results in files, folders and zips, at the points that they or their names give."""
    assumptions = assumptions_of(project.simulator)
    found = list(_stated(paths, assumptions, notes))
    if not all(item.text(name) for item in found for name in project.space.names):
        found = list(_swept(paths, assumptions, found))
    _check_nothing_else_varies(found, project.space.names)
    columns = {parameter.name: _column(parameter, found, notes) for parameter in project.space}
    samples = []
    for k, item in enumerate(found):
        with located(item.source):
            point = {name: column[k] for name, column in columns.items()}
            samples.append(Sample(point, in_band(item.response, project.freq_hz), item.source))
    return samples


def _stated(paths: Sequence[Path], assumptions: Assumptions, notes: list[str]) -> Iterator[_Found]:
    """Each network, with the values that its file states or spells out as name=value."""
    with ExitStack() as archives:
        entries, others = read_entries(find_sources(paths, archives, notes), notes, assumptions)
    for cause in dict.fromkeys(others.values()):
        names = listed(str(source.name) for source in others if others[source] == cause)
        notes.append(f"Left out {names}: {cause}")
    for entry in entries:
        stem, reading = entry.source.stem, entry.reading
        (named,) = values_in_names([stem]) if "=" in stem else [{}]
        commented = reading.commented if len(entries) == 1 else {}
        yield _Found(reading.response, {**commented, **named, **reading.variables}, entry.label)


def _swept(
    paths: Sequence[Path], assumptions: Assumptions, stated: Sequence[_Found]
) -> Iterator[_Found]:
    """The networks, with the values that only their whole sweep shows, as an index does."""
    sweep = read_sweep(paths, pattern=None, index=None, **assumptions.stated)
    known = {item.source: item.values for item in stated}
    for sample in sweep.samples:
        values = {p.name: p.unit.format(sample.point[p.name], digits=15) for p in sweep.space}
        yield _Found(sample.response, {**known.get(sample.source, {}), **values}, sample.source)


def _check_nothing_else_varies(found: Sequence[_Found], names: Sequence[str]) -> None:
    variables = varying([item.values for item in found], [item.source for item in found], [])
    wanted = {name.lstrip("$").casefold() for name in names}
    ours = {variable.name for variable in variables if variable.name.casefold() in wanted}
    free = independent([v for v in variables if v.name in ours or not v.is_counter], ours, [])
    if others := [variable.name for variable in free if variable.name not in ours]:
        raise InputError(
            f"{found[0].source} and the files with it vary {listed(others)}, but the project's "
            f"parameters are {listed(names)}. Keep only results of the project's own structure."
        )


def _column(parameter: Parameter, found: Sequence[_Found], notes: list[str]) -> list[float]:
    """A parameter's SI values. Bare numbers are SI, unless only the project's unit can fit."""
    quantities, name, unit = [], parameter.name, parameter.unit
    for item in found:
        with located(item.source):
            if not (text := item.text(name)):
                raise InputError(f"neither its comments nor its name give a value for {name}.")
            with located(name):
                quantities.append(parse_quantity(_tidy(text), unit.dimension or None))
    values = [quantity.value for quantity in quantities]
    scaled = [value * unit.factor for value in values]
    fit = [any(parameter.min <= v <= parameter.max for v in column) for column in (values, scaled)]
    if fit != [False, True] or any(quantity.unit.symbol for quantity in quantities):
        return values
    notes.append(
        f"{name} has no unit in the files. It was read in {unit.symbol}, as fits its range."
    )
    return [parse_quantity(f"{value!r} {unit.symbol}").value for value in values]


def _tidy(text: str) -> str:
    """A value as tools write it, such as '0,35MM', as a quantity."""
    number, letters, _ = re.split(r"([^\W\d_]*)$", text.strip(" '\""), maxsplit=1)
    return f"{number.replace(',', '.')} {unit_symbol(letters) or letters}"
