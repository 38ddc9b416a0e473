"""The samples in whatever a user gives: files, waveforms, or networks in memory."""

import math
from collections.abc import Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

from surrogate.core.errors import InputError, suggestion, warn_idle
from surrogate.core.parameters import DesignSpace
from surrogate.core.samples import Response, Sample, Sweep
from surrogate.io.networks.unmeasured import Assumptions, completed
from surrogate.io.sweeps.reading import read_sweep
from surrogate.io.sweeps.waveforms import fit_waveforms, waveform_files
from surrogate.io.text.decoding import located
from surrogate.io.text.readings import listed

if TYPE_CHECKING:
    import skrf

Source: TypeAlias = "str | PathLike[str] | Sequence[str | PathLike[str]] | Sweep | skrf.Network"


def read_source(
    source: Source,
    assumptions: Assumptions,
    *,
    band: tuple[float, float] = (0.0, math.inf),
    pattern: str | None = None,
    index: str | PathLike[str] | None = None,
) -> tuple[Sweep, float]:
    """The samples, and how far they may be from the truth through having been identified.

    Only waveforms are identified, and only they heed the `band`.
    """
    if isinstance(source, Sweep) or hasattr(source, "renormalize"):
        for name, value in [("pattern", pattern), ("index", index)]:
            if value is not None:
                warn_idle(name, "no files are read")
    if isinstance(source, Sweep):  # whoever made it has chosen its ports
        return _completed(source, replace(assumptions, keep_ports=True)), 0.0
    if hasattr(source, "renormalize"):
        sample = Sample({}, Response.from_network(source), "The network")
        return _completed(Sweep(DesignSpace(()), (sample,)), assumptions), 0.0
    paths = [source] if isinstance(source, str | PathLike) else source
    if not (isinstance(paths, Sequence) and all(isinstance(x, str | PathLike) for x in paths)):
        kind = type(source).__name__
        raise InputError(f"fit takes paths, a Sweep or one skrf.Network, not this {kind}.")
    if pattern is None and index is None and (waves := waveform_files(paths)):
        for name in assumptions.stated:
            warn_idle(name, "these are waveforms")
        found = fit_waveforms(waves, band=band)
        return found.sweep(str(paths[0])), found.doubt
    index = None if index is None else Path(index)
    files = list(map(Path, paths))
    return read_sweep(files, pattern=pattern, index=index, **assumptions.stated), 0.0


def without(sweep: Sweep, names: Sequence[str]) -> Sweep:
    """The sweep less the files of these names, over the box that the rest span."""
    if not names:
        return sweep
    files = [Path(sample.source).name for sample in sweep.samples]
    unwanted = [Path(name).name for name in names]
    for name in unwanted:
        if name not in files:
            raise InputError(f"There is no {name} to leave out. {suggestion(name, files)}")
    kept = tuple(x for x, file in zip(sweep.samples, files, strict=True) if file not in unwanted)
    columns = [{sample.point[p.name] for sample in kept} for p in sweep.space]
    if not kept or any(len(values) < 2 for values in columns):
        raise InputError(f"Without {listed(unwanted)}, too few files are left to fit.")
    spanned = (
        replace(parameter, min=min(values), max=max(values))
        for parameter, values in zip(sweep.space, columns, strict=True)
    )
    note = f"Left out, as asked: {listed(unwanted)}."
    return Sweep(DesignSpace(tuple(spanned)), kept, (*sweep.notes, note))


def _completed(sweep: Sweep, assumptions: Assumptions) -> Sweep:
    samples, notes = [], list(sweep.notes)
    for sample in sweep.samples:
        with located(sample.source or "A sample"):
            samples.append(replace(sample, response=completed(sample.response, assumptions, notes)))
    return Sweep(sweep.space, tuple(samples), tuple(dict.fromkeys(notes)))
