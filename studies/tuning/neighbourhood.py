"""The certified model that a tune leaves: of a small box around its design."""

from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from studies.tuning.domain import Domain, gaps, span
from studies.tuning.emulator import Observed
from studies.tuning.knowledge import Knowledge, points_of
from studies.tuning.learner import narrowed
from surrogate.core.arrays import Mask, Reals
from surrogate.core.errors import FitError
from surrogate.core.limits import MAX_PARAMETERS
from surrogate.core.parameters import DesignSpace
from surrogate.core.settings import Settings
from surrogate.fitting.dataset import Dataset
from surrogate.fitting.forms import fit_dataset
from surrogate.fitting.network.fit import probes
from surrogate.fitting.network.network_fit import NetworkFit
from surrogate.models.box import Box
from surrogate.models.chebyshev import restriction
from surrogate.models.model import Surrogate
from surrogate.models.record import Record, Step
from surrogate.proof.structure import certify_network
from surrogate.proof.verdict import Certified

# The box reaches this share of each range from the design, or further to hold a part's spread.
REACH = 0.025
SPREADS = {"normal": 5.0, "uniform": 1.5}
# The error is this many times the fit's deviation, or more if one of the latest predictions was.
# In 65 tunes the true error was 0.7 to 4.6 times it. Predictions alone told that far less well.
CAUTION, LATEST = 4.5, 4
# Refining has stalled once the box holds so many samples for each parameter.
MOST_INSIDE = 6


@dataclass(frozen=True, eq=False)
class Neighbourhood:
    """What is known around a design. Points t are scaled as the learner's fit has them."""

    knowledge: Knowledge
    design: Observed
    settings: Settings

    def model(self) -> Surrogate:
        """Over the parameters that varied; of the design alone if their slopes are not known."""
        settings = self.settings
        if self._fit:
            return self._restricted(self._fit)
        if self._spanned and len(self._vary) <= MAX_PARAMETERS:
            with suppress(FitError):
                return self._refitted(settings)
        data = Dataset.of(DesignSpace(), settings, [narrowed(self.design.sample, DesignSpace())])
        model = fit_dataset(data).surrogate(data, ["tune"])
        at = self.knowledge.domain.space.describe(self.design.sample.point)
        remedy = "" if self._spanned else " `rootgrid tune --refine` would model a box around it."
        return _noted(model, f"This model is of one design alone, {at}.{remedy}")

    def wanted(self, domain: Domain, count: int) -> list[Reals]:
        """The least known points of the box, unless the model is as good as it will get."""
        fit = self._fit
        if not fit or fit.full or self._error(fit) <= fit.goal:
            return []
        if self._inside(fit).sum() >= MOST_INSIDE * (len(self._vary) + 1):
            return []
        whole = np.tile(self.design.t, (len(self._probes), 1))
        whole[:, self.knowledge.learner.axes] = self._probes
        whole = domain.snapped(whole)
        options = whole[domain.is_new(whole) & ~domain.likely_fails(whole)]
        own = options[:, self.knowledge.learner.axes]
        if not len(own):
            return []
        most = min(count, len(self._vary))
        return list(options[fit.least_known(own, fit.sensitivity(own), own[:0], most)])

    @property
    def _vary(self) -> DesignSpace:
        return self.knowledge.learner.vary

    @cached_property
    def _spanned(self) -> bool:
        return 0 < len(self._vary) == span(points_of(self.knowledge.fitted))

    @cached_property
    def _fit(self) -> NetworkFit | None:
        serves = self._spanned and self.knowledge.emulator.physical and self.settings.passive
        return self.knowledge.learner.fit if serves else None

    @cached_property
    def _space(self) -> DesignSpace:
        parameters = []
        for p in self._vary:
            value, spread = (
                self.design.sample.point[p.name],
                self.knowledge.spec.variation.get(p.name),
            )
            alone = DesignSpace((p,))
            t = alone.scale({p.name: value})
            low, high = alone.unscale(np.clip([t - 2 * REACH, t + 2 * REACH], -1, 1))[:, 0].tolist()
            room = SPREADS[spread.shape] * spread.width(value) if spread else 0.0
            low = max(min(low, value - room), p.min)
            high = min(max(high, value + room), p.max)
            parameters.append(replace(p, min=low, max=high))
        return DesignSpace(tuple(parameters))

    @cached_property
    def _probes(self) -> Reals:
        local = probes(len(self._vary), np.random.default_rng(0))
        return self._vary.scale(self._space.batch(local))

    def _inside(self, fit: NetworkFit) -> Mask:
        return Box(self._probes.min(axis=0), self._probes.max(axis=0)).contains(fit.data.t)

    def _error(self, fit: NetworkFit, pending: Reals | None = None) -> float:
        """The largest in the box. It is unknown until a prediction has tested the fit."""
        checks = [check for check in self.knowledge.learner.checks if check][-LATEST:]
        if not checks:
            return np.inf
        # What the fit misses even at its samples is noise, which does not grow with distance.
        noise = fit.residuals.max()
        scale = max(CAUTION, *((check.error - noise) / check.deviation for check in checks))
        between = scale * fit.deviation(self._probes, pending).max()
        return float(between + noise)

    def _restricted(self, fit: NetworkFit) -> Surrogate:
        """The network's own polynomials, expanded anew on the smaller box."""
        ends = np.array([self._probes.min(axis=0), self._probes.max(axis=0)])
        exponents, matrix = restriction(fit.region.exponents, Box(*fit.coordinates(ends)))
        region = fit.region.on_terms(exponents, matrix)
        error, settings = self._error(fit), fit.data.settings
        checks = zip(fit.data.targets, self.knowledge.learner.checks, strict=True)
        record = Record(
            error=error,
            tolerance=settings.tolerance,
            metric=settings.metric,
            stop="tolerance" if error <= settings.tolerance else "data",
            steps=tuple(Step(x.sample.point, "tune", check and check.error) for x, check in checks),
            boxes=(region.box,),
        )
        model = Surrogate(
            space=self._space,
            regions=(region,),
            freq_hz=fit.data.freq_hz,
            z0=fit.data.z0,
            form="network",
            axes=fit.axes,
            representation=settings.representation,
            guarantee="box" if isinstance(certify_network(region), Certified) else "none",
            record=record,
        )
        return _noted(model, self._where(model.space), *self._outlook(fit, error))

    def _refitted(self, settings: Settings) -> Surrogate:
        """A new fit of the nearest samples, on a box that is widened to hold them."""
        fitted = self.knowledge.fitted
        points = points_of(fitted)
        order = np.argsort(gaps(points, self.design.t[None]), kind="stable")
        count = min(2 * len(self._vary) + 3, len(order))
        while span(points[order[:count]]) < len(self._vary) and count < len(order):
            count += 1
        samples = [narrowed(fitted[k].sample, self._vary) for k in sorted(order[:count])]
        parameters = []
        for p in self._space:
            values = [p.min, p.max, *(sample.point[p.name] for sample in samples)]
            parameters.append(replace(p, min=min(values), max=max(values)))
        scattered = replace(settings, form="polynomial", grid=None)
        data = Dataset.of(DesignSpace(tuple(parameters)), scattered, samples)
        model = fit_dataset(data).surrogate(data, ["tune"] * len(data))
        remedy = "To lower its error, give [parameters] these ranges and run `rootgrid build` here."
        return _noted(model, self._where(model.space), *[remedy] * (not model.record.converged))

    def _where(self, space: DesignSpace) -> str:
        point = self.design.sample.point
        held = DesignSpace(
            tuple(p for p in self.knowledge.domain.space if p.name not in space.names)
        )
        ranges = "; ".join(
            f"{p.name} {p.unit.format(p.min, 5)} to {p.unit.format(p.max, 5)}" for p in space
        )
        fixed = f", with {held.describe(point)}" if len(held) else ""
        return f"This model holds only around the tuned design: {ranges}{fixed}."

    def _outlook(self, fit: NetworkFit, error: float) -> list[str]:
        """What further simulations would buy."""
        if error <= fit.data.settings.tolerance:
            return []
        command = "`rootgrid tune --refine` simulates in this box until the tolerance is met."
        if np.isinf(error):
            return [f"No simulation has tested it yet. {command}"]
        count, options = len(self._vary) + 1, self._probes
        chosen = fit.least_known(options, fit.sensitivity(options), options[:0], count)
        after = self._error(fit, options[chosen])
        if error <= fit.goal or after > 0.7 * error:
            return ["Its error is mostly the simulator's noise, which more simulations keep."]
        return [f"About {count} more simulations would cut its error to {after:.0e}: {command}"]


def _noted(model: Surrogate, *notes: str) -> Surrogate:
    """With these notes in place of a fit's own, whose remedies are for a sweep."""
    return replace(model, record=replace(model.record, notes=notes))
