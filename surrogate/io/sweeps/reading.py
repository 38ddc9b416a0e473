"""Reading a parameter sweep from the files that a tool saved."""

import os
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from contextlib import ExitStack, suppress
from pathlib import Path, PurePosixPath

import numpy as np

from surrogate.core.errors import InputError
from surrogate.core.parameters import DesignSpace
from surrogate.core.samples import Response, Sample, Sweep
from surrogate.core.units import format_si
from surrogate.io.networks.reading import parse_readings
from surrogate.io.networks.unmeasured import REMEDY, Assumptions
from surrogate.io.sweeps.file_names import WAYS_OUT, Pattern
from surrogate.io.sweeps.index import values_in_index
from surrogate.io.sweeps.parameters import Entry, find_parameters, same_response
from surrogate.io.sweeps.sources import Source, find_sources
from surrogate.io.text.decoding import decode, located
from surrogate.io.text.readings import NotNetworkData, listed, ohms
from surrogate.io.text.spreadsheet import read_table, split_table
from surrogate.io.text.variables import Values

# Bands that differ by less than this share of their width differ only by a step or by rounding.
SAME_BAND = 0.02


def read_sweep(
    paths: Sequence[Path | str],
    *,
    pattern: str | None = None,
    index: Path | str | None = None,
    reciprocal: bool = False,
    symmetric: bool = False,
    conjugate: bool = False,
    keep_zeros: bool = False,
) -> Sweep:
    """The samples in files, folders and zips, in order of their points, at common references.

    Parameter values come from `pattern` or `index` if one is given, or else from what the files
    state, or else from their names or plain comments. One network alone has no parameters.

    Args:
        pattern: how the file names read, such as `stub_{L}_{W:mm}`.
        index: a CSV file with a column of file names, and a column for each parameter.
        reciprocal, symmetric, conjugate, keep_zeros: as for `read_network`.
    """
    places = [Path(paths)] if isinstance(paths, str | os.PathLike) else list(map(Path, paths))
    if not places:
        raise InputError("Give at least one data file, folder or zip.")
    assumptions = Assumptions(
        reciprocal=reciprocal, symmetric=symmetric, conjugate=conjugate, keep_zeros=keep_zeros
    )
    notes: list[str] = []
    with ExitStack() as archives:
        sources = find_sources(places, archives, notes)
        given = _given(sources, pattern, index, notes)
        entries, others = read_entries(list(given or sources), notes, assumptions)
        given = given or _index_among(others, entries, notes)
    notes += [f"Left out {files}: {cause}" for cause, files in _grouped(others.items()).items()]
    _check_ports(entries)
    variables = find_parameters(entries, given, notes) if len(entries) > 1 else []
    space = DesignSpace(tuple(variable.parameter() for variable in variables))
    samples = [
        Sample({v.name: float(v.values[k]) for v in variables}, response, entry.label)
        for k, (entry, response) in enumerate(zip(entries, _alike(entries, notes), strict=True))
    ]
    return Sweep(space, _distinct(samples, space, notes), tuple(notes))


def band_notes(samples: Sequence[Sample]) -> list[str]:
    """The samples that narrow a model's band, which is the one that all of them cover."""
    ends = np.array([sample.response.freq_hz[[0, -1]] for sample in samples]).reshape(-1, 2)
    if len(ends) < 2 or np.ptp(ends, axis=0).sum() <= SAME_BAND * np.ptp(ends):
        return []
    limits = [("starts", int(ends[:, 0].argmax()), 0), ("ends", int(ends[:, 1].argmin()), 1)]
    causes = " and ".join(
        f"{Path(samples[k].source).name or 'one'} {verb} at {format_si(ends[k, side], 'Hz')}"
        for verb, k, side in limits
        if np.ptp(ends[:, side])
    )
    whole = " to ".join(format_si(f, "Hz") for f in (ends.min(), ends.max()))
    return [f"The samples span {whole}, but the model has only the band that all share: {causes}."]


def _given(
    sources: list[Source], pattern: str | None, index: Path | str | None, notes: list[str]
) -> dict[Source, Values]:
    """The files that the user's pattern or index picks, with their values."""
    if pattern is not None and index is not None:
        raise InputError("Give a pattern or an index, not both.")
    if index is not None:
        table, picker = read_table(index), f"listed in {index}"
        sources = [source for source in sources if source.path.resolve() != Path(index).resolve()]
        if not sources:
            raise InputError(f"{index}: there are no data files beside this index.")
        with located(index):
            given = values_in_index(table, sources)
    elif pattern is not None:
        reader, picker = Pattern(pattern), f"named like {pattern}"
        found = {source: reader.values(*_spellings(source)) for source in sources}
        if not (given := {source: values for source, values in found.items() if values}):
            names = listed((str(source.name) for source in sources), most=3)
            raise InputError(f"No file is {picker}. There are {names}.")
    else:
        return {}
    if unpicked := [str(source.name) for source in sources if source not in given]:
        notes.append(f"Left out, as not {picker}: {listed(unpicked)}.")
    return given


def _spellings(source: Source) -> tuple[str, ...]:
    return PurePosixPath(source.stem).name, source.name.name, source.stem, str(source.name)


def read_entries(
    sources: list[Source], notes: list[str], assumptions: Assumptions | None = None
) -> tuple[list[Entry], dict[Source, str]]:
    """The networks in the files, and the files of some other kind, each with the reason."""
    entries: list[Entry] = []
    others: dict[Source, str] = {}
    for source in sources:
        with located(source.path):
            try:
                readings = parse_readings(source.read(), source.name.suffix, assumptions)
            except NotNetworkData as error:
                if source.is_network_file:
                    raise
                others[source] = str(error)
                continue
        for number, reading in enumerate(readings, 1):
            place = f", network {number}" if len(readings) > 1 else ""
            entries.append(Entry(reading, source, f"{source.path}{place}"))
    if not entries:
        source, cause = next(iter(others.items()))
        raise InputError(f"{source.path}: {cause}")
    remarks = _grouped([(e.source, note) for e in entries for note in e.reading.notes])
    everywhere = listed(dict.fromkeys(str(entry.source.name) for entry in entries))
    notes += [
        note if files == everywhere else f"{files}: {note}" for note, files in remarks.items()
    ]
    return entries, others


def _grouped(remarks: Iterable[tuple[Source, str]]) -> dict[str, str]:
    """Each distinct remark, with a list of the files that it was made of."""
    files: dict[str, dict[str, None]] = defaultdict(dict)
    for source, remark in remarks:
        files[remark][str(source.name)] = None
    return {remark: listed(names) for remark, names in files.items()}


def _index_among(
    others: dict[Source, str], entries: list[Entry], notes: list[str]
) -> dict[Source, Values]:
    """The values in a table that lists every data file, where no file spells out its own.

    That table is taken out of `others`.
    """
    sources = list(dict.fromkeys(entry.source for entry in entries))
    stated = {tuple(entry.reading.variables.items()) for entry in entries}
    if len(sources) == 1 or len(stated) > 1 or any("=" in source.stem for source in sources):
        return {}
    for other in others:
        with suppress(InputError):
            given = values_in_index(split_table(decode(other.read())), sources)
            if len(given) == len(sources):
                notes.append(f"{other.name} lists every data file, so it was read as the index.")
                del others[other]
                return given
    return {}


def _check_ports(entries: list[Entry]) -> None:
    worst = max(entries, key=lambda entry: len(entry.reading.missing))
    for entry in entries:
        if entry.reading.missing != worst.reading.missing:
            raise InputError(
                f"{worst.label}: not measured: {listed(worst.reading.missing)}, unlike in "
                f"{entry.label}. {REMEDY}"
            )
    counts = [entry.reading.response.ports for entry in entries]
    usual = Counter(counts).most_common(1)[0][0]
    for entry, ports in zip(entries, counts, strict=True):
        if ports != usual:
            raise InputError(
                f"{entry.label}: it is a {ports}-port, but {entries[counts.index(usual)].label} is "
                f"a {usual}-port. Move out the files that do not belong, or pick with --pattern."
            )


def _alike(entries: list[Entry], notes: list[str]) -> list[Response]:
    """The responses, all at the references that most of them have."""
    responses = [entry.reading.response for entry in entries]
    z0 = np.array(Counter(tuple(response.z0) for response in responses).most_common(1)[0][0])
    if odd := [str(e.source.name) for e in entries if (e.reading.response.z0 != z0).any()]:
        notes.append(f"Renormalised to {ohms(z0)}, like the rest: {listed(dict.fromkeys(odd))}.")
    return [response.renormalised(z0) for response in responses]


def _distinct(samples: list[Sample], space: DesignSpace, notes: list[str]) -> tuple[Sample, ...]:
    """One sample for each point, in order of the points. Only a copy may repeat a point."""
    kept: dict[tuple[float, ...], Sample] = {}
    copies = []
    for sample in samples:
        first = kept.setdefault(tuple(sample.point.values()), sample)
        if first is sample:
            continue
        if not same_response(first.response, sample.response):
            place = f"are both at {space.describe(first.point)}" if len(space) else "give no values"
            raise InputError(
                f"{first.source} and {sample.source} {place}, but their data differ. Remove one, "
                f"unless a parameter tells them apart. {WAYS_OUT}"
            )
        copies.append(Path(sample.source).name)
    if copies:
        notes.append(f"Left out, as copies of other samples: {listed(copies)}.")
    return tuple(kept[point] for point in sorted(kept))
