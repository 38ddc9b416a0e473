"""The `files` backend: a sweep that exists already, from which a build picks its samples."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from glob import glob
from pathlib import Path
from typing import Any

import numpy as np

from adaptive_sampling.simulators.fingerprints import digest
from adaptive_sampling.simulators.protocol import SimulationError
from adaptive_sampling.simulators.remedies import rewording
from adaptive_sampling.simulators.results import ResultKeys
from adaptive_sampling.simulators.tables import located, validated
from surrogate.core.arrays import Reals
from surrogate.core.errors import InputError
from surrogate.core.parameters import EDGE_SLACK, DesignSpace, Parameter
from surrogate.core.samples import Response, Sample, Sweep

# Files print frequencies to about nine digits; the end of a band may be off by that much.
BAND_SLACK = 1e-9


@dataclass(frozen=True, eq=False)
class Files:
    """Answers at the points of a sweep, and nowhere else."""

    sweep: Sweep

    @cached_property
    def fingerprint(self) -> str:
        samples = [
            digest(dict(s.point), s.response.freq_hz, s.response.s, s.response.z0)
            for s in self.sweep.samples
        ]
        return f"files:{digest(sorted(samples))}"

    def simulate(self, freq_hz: Reals | None, point: Mapping[str, float]) -> Response:
        """The recorded response. Frequencies cut its band, and are not interpolated to."""
        space = self.sweep.space
        offset = np.abs(self._points - [point[name] for name in space.names])  # (M, q)
        matches = np.flatnonzero((offset <= EDGE_SLACK * (space.high - space.low)).all(axis=1))
        if not matches.size:
            raise SimulationError(f"The sweep has no sample at {space.describe(point)}.")
        return _in_band(self.sweep.samples[matches[0]], freq_hz).response

    def narrowed(self, space: DesignSpace, freq_hz: Reals | None) -> "Files":
        """The part of the sweep within a band and some ranges. Other parameters keep theirs."""
        with located("[parameters]"):
            sweep = _in_box(self.sweep, space) if len(space) else self.sweep
        with located("[frequency]"):
            return Files(replace(sweep, samples=tuple(_in_band(s, freq_hz) for s in sweep.samples)))

    @cached_property
    def _points(self) -> Reals:
        names = self.sweep.space.names
        return np.array([[sample.point[name] for name in names] for sample in self.sweep.samples])


class _Options(ResultKeys):
    path: Any
    pattern: str | None = None
    index: str | None = None


def create(options: Mapping[str, Any], space: DesignSpace, folder: Path) -> Files:
    from surrogate.io.sweeps.reading import read_sweep

    table = validated(_Options, options, "[simulator]")
    with located("path"):
        paths = existing_paths(table.path, folder)
    index = folder / table.index if table.index else None
    with rewording():
        return Files(
            read_sweep(paths, pattern=table.pattern, index=index, **table.assumptions.stated)
        )


def existing_paths(given: object, folder: Path) -> tuple[Path, ...]:
    """What a path, a wildcard or a list of them names, relative to a folder."""
    found: list[Path] = []
    for item in given if isinstance(given, list | tuple) else [given]:
        if not isinstance(item, str | os.PathLike):
            raise InputError(f"{item!r} must be a path in quotes, or a list of them.")
        name = os.path.expanduser(item)  # noqa: PTH111 (pathlib raises for an unknown user)
        matches = [name] if (folder / name).exists() else sorted(glob(name, root_dir=folder))  # noqa: PTH207
        if not matches:
            raise InputError(f"{folder / name} does not exist.")
        found += [folder / match for match in matches]
    return tuple(found)


def _in_band(sample: Sample, freq_hz: Reals | None) -> Sample:
    if freq_hz is None:
        return sample
    low, high = freq_hz[0] * (1 - BAND_SLACK), freq_hz[-1] * (1 + BAND_SLACK)
    with located(sample.source or "the sweep"):
        return replace(sample, response=sample.response.within(low, high))


def _in_box(sweep: Sweep, asked: DesignSpace) -> Sweep:
    """The samples inside the ranges, over the box that they span: a model never extrapolates."""
    samples = sweep.samples
    for wanted in asked:
        check_covered(wanted, sweep.space[wanted.name])
        slack = EDGE_SLACK * (wanted.max - wanted.min)
        low, high = wanted.min - slack, wanted.max + slack
        samples = tuple(s for s in samples if low <= s.point[wanted.name] <= high)
    parameters, notes = [], []
    for whole in sweep.space:
        wanted = asked[whole.name] if whole.name in asked.names else whole
        values = {sample.point[whole.name] for sample in samples}
        if len(values) < 2:
            raise InputError(
                f"these ranges leave fewer than two values of {whole.name}. Widen them."
            )
        parameters.append(spanned := replace(wanted, min=min(values), max=max(values)))
        if spanned.span != wanted.span:
            notes.append(f"{whole.name} covers {spanned.span}, as do the files in {wanted.span}.")
    return Sweep(DesignSpace(tuple(parameters)), samples, (*sweep.notes, *notes))


def check_covered(wanted: Parameter, held: Parameter) -> None:
    """Refuse a range that reaches beyond that of some data."""
    slack = EDGE_SLACK * (held.max - held.min)
    dimensions = {wanted.unit.dimension, held.unit.dimension} - {""}
    if wanted.min < held.min - slack or wanted.max > held.max + slack or len(dimensions) > 1:
        hint = "" if held.unit.symbol else " Its values have no unit, so give these none."
        raise InputError(
            f"{wanted.name} asks for {wanted.span}, but the data covers {held.span}."
            + (hint if wanted.unit.symbol else "")
        )
