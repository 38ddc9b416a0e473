"""A surrogate from results that exist already: one network, or a sweep."""

from collections.abc import Sequence
from dataclasses import fields, replace
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

from surrogate.dataset import Dataset
from surrogate.errors import InputError, suggestion
from surrogate.formats.sweeps import read_sweep
from surrogate.model import Surrogate
from surrogate.parameters import DesignSpace
from surrogate.samples import Response, Sample, Sweep
from surrogate.settings import Settings
from surrogate.single import fit_single
from surrogate.threads import small_matrices

if TYPE_CHECKING:
    import skrf

Source: TypeAlias = "str | PathLike[str] | Sequence[str | PathLike[str]] | Sweep | skrf.Network"


def fit(
    source: Source,
    *,
    band: tuple[float, float] | None = None,
    pattern: str | None = None,
    index: str | Path | None = None,
    **settings: Any,
) -> Surrogate:
    """Fit a certified model to a file, a sweep or a scikit-rf network."""
    known = [field.name for field in fields(Settings)]
    for name in settings.keys() - known:
        raise InputError(f"{name} is not a setting. {suggestion(name, known)}")
    sweep = _read(source, pattern, index)
    samples = sweep.samples
    if band is not None:
        samples = tuple(replace(x, response=x.response.within(*band)) for x in samples)
    data = Dataset.of(sweep.space, Settings(**settings), samples)
    with small_matrices():
        if len(data.space):
            from surrogate.forms import fit_dataset

            outcome = fit_dataset(data)
        else:
            outcome = fit_single(data)
    return replace(outcome, notes=(*sweep.notes, *outcome.notes)).surrogate(data)


def _read(source: Source, pattern: str | None, index: str | Path | None) -> Sweep:
    if isinstance(source, Sweep):
        return source
    if isinstance(source, str | PathLike):
        source = [source]
    if isinstance(source, Sequence):
        return read_sweep([Path(path) for path in source], pattern=pattern, index=index)
    return Sweep(DesignSpace(()), (Sample({}, Response.from_network(source), "The network"),))
