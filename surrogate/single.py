"""Fitting one design point: a root model of automatic order, made passive and certified."""

from dataclasses import dataclass, replace

import numpy as np

from surrogate.dataset import Dataset, Target
from surrogate.outcome import Outcome
from surrogate.parametric.patch import Patch
from surrogate.passivity.pointwise import enforce_root
from surrogate.rational.basis import Basis
from surrogate.rational.order import rising
from surrogate.rational.root import RootModel
from surrogate.rational.vector_fit import starting_basis


@dataclass(frozen=True, eq=False)
class RootFit:
    """A root model, its error at its sample, and whether what was asked for is proven of it."""

    root: RootModel
    error: float
    certified: bool


def fit_root(
    data: Dataset, target: Target, *, goal: float | None = None, start: Basis | None = None
) -> RootFit:
    """The root model of least order that is within `goal` (or the tolerance) of one sample.

    It is passive unless the settings say otherwise. `start` gives poles to begin from.
    """
    settings, freq_hz = data.settings, target.freq_hz
    goal = goal or settings.tolerance
    if start is None or settings.order not in (None, start.order):
        start = starting_basis(freq_hz, settings.order or 2)
    slope = settings.representation != "S" and (data.entries.reciprocal or not settings.passive)
    scale_hz = float(data.freq_hz[-1])
    start = Basis(start.poles * start.scale_hz / scale_hz, scale_hz, slope)
    most = settings.order or min(len(freq_hz) // 2, 120)
    fits = []
    for root in rising(freq_hz, target.h, target.weights, start, data.entries, most):
        if data.miss(root.response(freq_hz), target) <= goal:
            fits.append(_finished(data, target, root, goal))
            if (fits[-1].certified and fits[-1].error <= goal) or len(fits) > 4:
                break
    fits = fits or [_finished(data, target, root, goal)]
    return min(fits, key=lambda fit: (not fit.certified, fit.error))


def _finished(data: Dataset, target: Target, root: RootModel, goal: float) -> RootFit:
    settings, passive = data.settings, root
    if settings.passive:
        passive = enforce_root(
            root, target.freq_hz, settings.representation, margin=goal / 30, weigh=data.weigh
        )
    root = passive or root
    return RootFit(root, data.miss(root.response(target.freq_hz), target), passive is not None)


def fit_single(data: Dataset) -> Outcome:
    """The model of a dataset that has no parameters."""
    target, settings = data.targets[0], data.settings
    seen = np.arange(len(target.freq_hz)) % 7 != 3
    response = target.sample.response
    part = replace(response, freq_hz=response.freq_hz[seen], s=response.s[seen])
    known = Dataset.of(data.space, settings, [replace(target.sample, response=part)])
    fit = fit_root(known, known.targets[0], goal=settings.tolerance / 3)
    error = data.miss(fit.root.response(target.freq_hz), target)
    return Outcome(
        regions=(Patch.of_root(fit.root),),
        guarantee=("box" if settings.passive else "stable") if fit.certified else "none",
        error=error,
        stop="tolerance" if error <= settings.tolerance else "noise",
    )
