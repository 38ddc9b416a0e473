"""Certified root models for many samples, each fitted only once."""

from dataclasses import replace

import numpy as np

from surrogate.core.arrays import Integers
from surrogate.enforcement.pointwise import enforce_root
from surrogate.fitting.dataset import Dataset, Target
from surrogate.fitting.grid.continuation import follow
from surrogate.fitting.grid.heuristics import GRID
from surrogate.fitting.single.fit import fit_root
from surrogate.fitting.single.task import RootFit
from surrogate.models.rational.root import RootModel


class Roots:
    """Roots for a blend. Each has its own order, and starts from the poles of a neighbour."""

    def __init__(self) -> None:
        self._fits: dict[Target, RootFit] = {}
        self._scale_hz = 0.0

    def of(self, data: Dataset, samples: Integers) -> dict[int, RootFit]:
        """The root of each of these samples, from the centre outwards."""
        if self._scale_hz != data.freq_hz[-1]:
            self._restart()
            self._scale_hz = data.freq_hz[-1]
        outwards = samples[np.linalg.norm(data.t[samples], axis=1).argsort(kind="stable")].tolist()
        for target in (data.targets[m] for m in outwards):
            if target not in self._fits:
                self._fits[target] = self._fit(data, target)
        return {m: self._fits[data.targets[m]] for m in outwards}

    def _restart(self) -> None:
        self._fits.clear()

    def _fit(self, data: Dataset, target: Target) -> RootFit:
        near = min(self._fits, key=lambda x: float(np.linalg.norm(x.t - target.t)), default=None)
        start = self._fits[near].root.basis if near else None
        return fit_root(data, target, goal=GRID.goal_share * data.settings.tolerance, start=start)


class SmoothRoots(Roots):
    """Roots for the barycentric form. They follow the central one, at an order that suits all."""

    def __init__(self) -> None:
        super().__init__()
        self._reference: RootModel | None = None
        self._floor = 0.0

    def of(self, data: Dataset, samples: Integers) -> dict[int, RootFit]:
        while True:
            fits = super().of(data, samples)
            worst = max(fits, key=lambda m: _rank(fits[m]))
            if not self._raise_order(data, data.targets[next(iter(fits))], data.targets[worst]):
                return fits

    def _restart(self, reference: RootModel | None = None) -> None:
        super()._restart()
        self._reference = reference

    def _fit(self, data: Dataset, target: Target) -> RootFit:
        self._reference = self._reference or _free(data, target, data.settings.order).root
        return _follower(data, target, self._reference)

    def _raise_order(self, data: Dataset, centre: Target, worst: Target) -> bool:
        """Start again at the order that the worst sample needs, if it is then clearly better."""
        fit, tolerance = self._fits[worst], data.settings.tolerance
        enough = max(GRID.limit_share * tolerance, self._floor / GRID.order_gain)
        if data.settings.order or (fit.certified and fit.error <= enough):
            return False
        order = max(_free(data, worst, None).root.basis.order, fit.root.basis.order + 2)
        if order <= len(centre.freq_hz) // 2:
            reference = _free(data, centre, order).root
            trial = _follower(data, worst, reference)
            if trial.certified and (trial.error < GRID.order_gain * fit.error or not fit.certified):
                self._restart(reference)
                self._fits[worst] = trial
                return True
        self._floor = max(self._floor, fit.error)
        return False


def _follower(data: Dataset, target: Target, reference: RootModel) -> RootFit:
    """The root that follows the reference, or a free one of its order if that fails."""
    tolerance, order = data.settings.tolerance, reference.basis.order
    fit = _mended(
        data, target, follow(reference, target, data.entries, GRID.ridge_share * tolerance)
    )
    if fit.certified and fit.error <= tolerance:
        return fit
    free = _free(data, target, order)
    better = free.certified and (free.error < fit.error / 2 or not fit.certified)
    return free if better and free.root.basis.order == order else fit


def _free(data: Dataset, target: Target, order: int | None) -> RootFit:
    """A root that is fitted by itself.

    A Y or Z is made passive afterwards. A passive fit of it may come by way of S, with many more
    poles, and repeated ones, which no basis may have.
    """
    settings = data.settings
    at_once = settings.passive and settings.representation == "S"
    asked = replace(data, settings=replace(settings, order=order, passive=at_once))
    fit = fit_root(asked, target, goal=GRID.goal_share * settings.tolerance)
    return fit if at_once else _mended(data, target, fit.root)


def _mended(data: Dataset, target: Target, raw: RootModel) -> RootFit:
    """A stable root, made passive if that is wanted."""
    settings, freq_hz = data.settings, target.freq_hz
    margin, representation = GRID.margin_share * settings.tolerance, settings.representation
    root: RootModel | None = raw
    if settings.passive:
        root = enforce_root(raw, freq_hz, representation, margin=margin, weigh=data.weigh)
    error = data.miss((root or raw).response(freq_hz), target)
    return RootFit(root or raw, error, root is not None, raw)


def _rank(fit: RootFit) -> tuple[bool, float]:
    return not fit.certified, fit.error
