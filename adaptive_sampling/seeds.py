"""Results that exist already, as samples of a project."""

from collections.abc import Sequence
from pathlib import Path

from adaptive_sampling.ledger import Ledger
from adaptive_sampling.project import Project
from adaptive_sampling.simulators.results import in_band
from surrogate.formats.sweeps import read_sweep
from surrogate.formats.text import located
from surrogate.samples import Sample


def take_seeds(ledger: Ledger) -> None:
    """Store those of a project's existing results that are not stored yet."""
    samples = read_samples(ledger.project.seeds, ledger.project)
    before = len(ledger.store.entries)
    for sample in samples:
        if not ledger.find(sample.point):
            ledger.accept(sample, "given")
    outside = sum(not ledger.inside(sample.point) for sample in samples)
    ledger.report(
        f"Read {len(samples)} existing results: {len(ledger.store.entries) - before} new, "
        f"{outside} outside the design box."
    )


def read_samples(paths: Sequence[Path], project: Project) -> list[Sample]:
    """The results in files that give their own parameter values."""
    samples = []
    for sample in read_sweep(paths).samples:
        with located(sample.source):
            point = {name: sample.point[name] for name in project.space.names}
            samples.append(Sample(point, in_band(sample.response, project.freq_hz), sample.source))
    return samples
