"""Root models for many samples, each fitted once and started from the poles of a neighbour."""

from dataclasses import replace

import numpy as np

from surrogate.arrays import Integers
from surrogate.dataset import Dataset, Target
from surrogate.single import RootFit, fit_root

# Roots take this share of the tolerance, which leaves most of it for the interpolation.
ROOT_SHARE = 0.2


class Roots:
    """A store of root models. With `same_order` they all have the least order that suits all."""

    def __init__(self, same_order: bool = False) -> None:
        self._same_order = same_order
        self._order: int | None = None
        self._fits: dict[Target, RootFit] = {}
        self._at_floor: set[Target] = set()

    def of(self, data: Dataset, samples: Integers) -> dict[int, RootFit]:
        """The root of each of these samples, from the centre outwards."""
        if any(fit.root.basis.scale_hz != data.freq_hz[-1] for fit in self._fits.values()):
            self._fits.clear()
        outwards = samples[np.linalg.norm(data.t[samples], axis=1).argsort(kind="stable")].tolist()
        while True:
            fits = {m: self._fit(data, data.targets[m]) for m in outwards}
            worst = max(fits, key=lambda m: (not fits[m].certified, fits[m].error))
            if not self._raise_order(data, data.targets[worst]):
                return fits

    def _fit(self, data: Dataset, target: Target) -> RootFit:
        if target not in self._fits:
            near = min(
                self._fits, key=lambda x: float(np.linalg.norm(x.t - target.t)), default=None
            )
            start = self._fits[near].root.basis if near else None
            if self._order:
                data = replace(data, settings=replace(data.settings, order=self._order))
            self._fits[target] = fit_root(data, target, goal=_goal(data), start=start)
            if self._same_order:
                self._order = self._fits[target].root.basis.order
        return self._fits[target]

    def _raise_order(self, data: Dataset, target: Target) -> bool:
        """Start again at a higher order if that serves this sample clearly better."""
        fit = self._fits[target]
        good = fit.certified and fit.error <= 2 * _goal(data)
        if good or not self._same_order or data.settings.order or target in self._at_floor:
            return False
        free = fit_root(data, target, goal=_goal(data), start=fit.root.basis)
        better = free.certified and (free.error < fit.error / 2 or not fit.certified)
        if not (better and free.root.basis.order >= fit.root.basis.order):
            self._at_floor.add(target)
            return False
        if free.root.basis.order > fit.root.basis.order:
            self._fits.clear()
        self._fits[target], self._order = free, free.root.basis.order
        return True


def _goal(data: Dataset) -> float:
    return ROOT_SHARE * data.settings.tolerance
