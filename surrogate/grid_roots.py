"""Certified root models for many samples, each fitted only once."""

from dataclasses import replace

import numpy as np

from surrogate.arrays import Integers
from surrogate.dataset import Dataset, Target
from surrogate.parametric.continuation import follow
from surrogate.passivity.pointwise import enforce_root
from surrogate.rational.root import RootModel
from surrogate.single import RootFit, fit_root

# Shares of the tolerance. Roots aim at the first, which leaves most of it for the interpolation,
# and one that misses the second calls for a higher order.
GOAL_SHARE, LIMIT_SHARE = 0.2, 0.4
RIDGE_SHARE, MARGIN_SHARE = 0.1, 0.03
# A higher order must cut the worst error to this share, or that error is the data's own.
WORTHWHILE = 0.8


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
        return fit_root(data, target, goal=GOAL_SHARE * data.settings.tolerance, start=start)


class SmoothRoots(Roots):
    """Roots for the barycentric form. They follow the central one, at an order that suits all."""

    def __init__(self) -> None:
        super().__init__()
        self.reference: RootModel | None = None
        self._floor = 0.0

    def of(self, data: Dataset, samples: Integers) -> dict[int, RootFit]:
        while True:
            fits = super().of(data, samples)
            worst = max(fits, key=lambda m: _rank(fits[m]))
            if not self._raise_order(data, data.targets[next(iter(fits))], data.targets[worst]):
                return fits

    def _restart(self, reference: RootModel | None = None) -> None:
        super()._restart()
        self.reference = reference

    def _fit(self, data: Dataset, target: Target) -> RootFit:
        self.reference = self.reference or super()._fit(data, target).root
        return _follower(data, target, self.reference)

    def _raise_order(self, data: Dataset, centre: Target, worst: Target) -> bool:
        """Start again with more poles, if they serve the worst sample clearly better."""
        fit, tolerance = self._fits[worst], data.settings.tolerance
        enough = max(LIMIT_SHARE * tolerance, self._floor / WORTHWHILE)
        if data.settings.order or (fit.certified and fit.error <= enough):
            return False
        order = fit.root.basis.order
        for more in (order + step * max(order // 16, 1) for step in (2, 4, 8)):
            if more > len(centre.freq_hz) // 2:
                break
            reference = _of_order(data, centre, more).root
            trial = _follower(data, worst, reference)
            if trial.certified and (trial.error < WORTHWHILE * fit.error or not fit.certified):
                self._restart(reference)
                self._fits[worst] = trial
                return True
        self._floor = max(self._floor, fit.error)
        return False


def _follower(data: Dataset, target: Target, reference: RootModel) -> RootFit:
    """The root that follows the reference, or a free one of its order if that fails."""
    settings = data.settings
    root = follow(reference, target, data.entries, RIDGE_SHARE * settings.tolerance)
    mended: RootModel | None = root
    if settings.passive:
        margin = MARGIN_SHARE * settings.tolerance
        mended = enforce_root(
            root, target.freq_hz, settings.representation, margin=margin, weigh=data.weigh
        )
    root = mended or root
    fit = RootFit(root, data.miss(root.response(target.freq_hz), target), mended is not None)
    if fit.certified and fit.error <= settings.tolerance:
        return fit
    free = _of_order(data, target, reference.basis.order)
    better = free.certified and (free.error < fit.error / 2 or not fit.certified)
    return free if better and free.root.basis.order == reference.basis.order else fit


def _of_order(data: Dataset, target: Target, order: int) -> RootFit:
    fixed = replace(data, settings=replace(data.settings, order=order))
    return fit_root(fixed, target, goal=GOAL_SHARE * data.settings.tolerance)


def _rank(fit: RootFit) -> tuple[bool, float]:
    return not fit.certified, fit.error
