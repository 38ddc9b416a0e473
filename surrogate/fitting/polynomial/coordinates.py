"""Choosing the axes in which N and D are smoothest: linear or logarithmic, and how far scaled."""

from dataclasses import dataclass, replace

import numpy as np

from surrogate.core.errors import FitError
from surrogate.fitting.dataset import SATURATED, Dataset, spread_out
from surrogate.fitting.polynomial.alignment import frequency_slopes
from surrogate.fitting.polynomial.heuristics import FIT
from surrogate.fitting.polynomial.patch_fit import PatchFit
from surrogate.fitting.polynomial.prior import Multilinear, Prior
from surrogate.fitting.polynomial.validation import cross_validate
from surrogate.models.axes import Axes


def review_count(dimensions: int) -> int:
    """With fewer samples than this, too few are off the corners to compare axes on."""
    return 2 + 4 * dimensions


def reviewed(fit: PatchFit, data: Dataset) -> PatchFit:
    """A fit of the whole box on other axes if they predict clearly better, or else `fit` itself.

    `data` is its samples, in the design space's own coordinates.
    """
    if isinstance(fit.prior, Multilinear):
        return fit
    if exact := _multilinear(fit, data):
        return exact
    count = max(FIT.most_compared, review_count(len(data.space)))
    trials = _Trials(fit, data.take(np.sort(spread_out(data.t, count))))
    present = trials.of(fit.data.axes)
    best = _search(trials, present)
    if not best.miss < min(FIT.axes_gain * present.miss, SATURATED):
        return fit
    return _refitted(fit, data.on(best.axes)).repaired()


@dataclass(frozen=True)
class _Trial:
    """Axes, and the geometric mean of the errors with which they predict samples left out."""

    axes: Axes | None
    miss: float


class _Trials:
    """Fits of the same few samples, on the same poles."""

    def __init__(self, fit: PatchFit, data: Dataset) -> None:
        self.fit, self.data = fit, data
        self._slopes: dict[tuple[bool, ...], tuple[float, ...]] = {}
        self._done: dict[Axes | None, _Trial] = {}

    def of(self, axes: Axes | None) -> _Trial:
        if axes not in self._done:
            self._done[axes] = _Trial(axes, self._miss(axes))
        return self._done[axes]

    def aligned(self, logarithmic: tuple[bool, ...], share: float) -> _Trial:
        """On these axes, with this share of the frequency scaling that aligns the samples."""
        if logarithmic not in self._slopes:
            unscaled = self.data.on(Axes(logarithmic, (0.0,) * len(logarithmic)))
            self._slopes[logarithmic] = tuple(frequency_slopes(unscaled).tolist())
        slopes = tuple(share * slope for slope in self._slopes[logarithmic])
        plain = logarithmic == tuple(p.log for p in self.data.space) and not any(slopes)
        return self.of(None if plain else Axes(logarithmic, slopes))

    def _miss(self, axes: Axes | None) -> float:
        try:
            fit = _refitted(self.fit, self.data.on(axes))
            errors = [check.error for check in cross_validate(fit, FIT.trial_folds)]
        except FitError:
            return np.inf
        floor = FIT.root_share * fit.goal
        miss = float(np.exp(np.log(np.maximum(errors or [np.inf], floor)).mean()))
        return miss * (FIT.unstable_penalty if len(fit.unstable_points) else 1)


def _search(trials: _Trials, present: _Trial) -> _Trial:
    """The best axes of a few, changing one thing at a time.

    Half of the aligning scale comes first: some features move with a length and others stay, and
    half leaves neither moving far. It also leaves less of the fit's band unseen at any one point.
    """
    space = trials.data.space
    given = tuple(p.log for p in space)
    ratios = [p.max / p.min if p.min > 0 else 1.0 for p in space]
    wide = tuple(log or ratio > FIT.wide for log, ratio in zip(given, ratios, strict=True))

    def preferred(old: tuple[bool, ...], new: tuple[bool, ...]) -> tuple[bool, ...]:
        gain = trials.aligned(new, 0.5).miss / trials.aligned(old, 0.5).miss
        return new if gain < FIT.axes_gain else old

    flags = preferred(given, wide)
    if trials.aligned(flags, 0.5).miss > present.miss / FIT.axes_gain:
        return trials.aligned(wide, 0.0)
    for axis in np.flatnonzero(np.greater(ratios, FIT.very_wide) & ~np.array(given)):
        flipped = (*flags[:axis], not flags[axis], *flags[axis + 1 :])
        flags = preferred(flags, flipped)
    half, whole, none = (trials.aligned(flags, share) for share in (0.5, 1.0, 0.0))
    scaled = whole if whole.miss < FIT.whole_scale_gain * half.miss else half
    return none if none.miss < FIT.axes_gain * scaled.miss else scaled


def _multilinear(fit: PatchFit, data: Dataset) -> PatchFit | None:
    """The multilinear fit, if it matches clearly more samples than it has terms."""
    prior = Multilinear.exact(len(data.space))
    if len(data) < FIT.overdetermined * prior.count + 2:
        return None
    try:
        exact = _refitted(fit, data, prior)
    except FitError:
        return None
    return exact if exact.residuals.max() <= exact.root_goal else None


def _refitted(fit: PatchFit, data: Dataset, prior: Prior | None = None) -> PatchFit:
    prior = prior or Prior.initial(len(data.space), FIT.least_noise * fit.goal)
    return replace(fit, data=data, prior=prior).afresh().tightened()
