"""The network form, fitted to the samples of a tune as they come."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from studies.tuning.domain import span
from surrogate.core.arrays import Reals
from surrogate.core.errors import FitError
from surrogate.core.parameters import DesignSpace
from surrogate.core.samples import Sample
from surrogate.core.settings import Settings
from surrogate.fitting.auto import network_is_a_rival
from surrogate.fitting.dataset import Dataset
from surrogate.fitting.network.network_fit import NetworkFit
from surrogate.models.axes import Axes
from surrogate.models.box import Box
from surrogate.models.model import Surrogate
from surrogate.models.network import Network
from surrogate.models.record import Record

# An active device is fitted at this many times below its first sample's gain, to stay passive.
HEADROOM = 2.0


class Check(NamedTuple):
    """A sample's error, and the fit's deviation there, before the fit had seen it."""

    error: float
    deviation: float


@dataclass(frozen=True, eq=False)
class Learner:
    """`fit` is None where the network form cannot start, as on a very large structure.

    It is a fit of S / `gain`, which is passive even for an amplifier, over the parameters that
    `vary`. Each of its samples has a check, but for those that came before all slopes were known.
    """

    space: DesignSpace
    vary: DesignSpace
    first: Sample
    fit: NetworkFit | None
    gain: float = 1.0
    checks: tuple[Check | None, ...] = (None,)

    @classmethod
    def start(
        cls, space: DesignSpace, vary: DesignSpace, settings: Settings, sample: Sample
    ) -> "Learner":
        gain = 1.0 if settings.passive else max(HEADROOM * float(sample.response.gain.max()), 1.0)
        learner = cls(space, vary, sample, None, gain)
        if not len(vary):
            return learner
        if not network_is_a_rival(settings):
            mend = settings.mend or not settings.passive
            settings = Settings(tolerance=Settings.tolerance / gain**0.5, mend=mend)
        data = Dataset.of(vary, replace(settings, form="network"), [learner._for_fit(sample)])
        try:
            return replace(learner, fit=NetworkFit.start(data, data.targets[0]))
        except FitError:
            return learner

    def with_sample(self, sample: Sample) -> "Learner":
        if self.fit is None:
            return self
        fit, check = self.fit, None
        new = fit.data.with_sample(self._for_fit(sample)).targets[-1]
        if span(fit.data.t) == len(self.vary):
            check = Check(float(fit.errors([new])[0]), float(fit.deviation(new.t[None])[0]))
        return replace(self, fit=fit.with_samples([new]), checks=(*self.checks, check))

    def ignorance(self, t: Reals) -> Reals:
        """How little the fit knows of its matrices at points of the whole space, (B,)."""
        assert self.fit
        return self.fit.ignorance(t[:, self.axes])

    @property
    def axes(self) -> list[int]:
        """The places in the space of the parameters that vary."""
        return [self.space.names.index(name) for name in self.vary.names]

    @cached_property
    def model(self) -> Surrogate:
        """The fit, uncertified, over all of the space."""
        if self.fit is None:
            return self.blank
        region = self.fit.region
        exponents = np.zeros((len(region.exponents), len(self.space)), dtype=np.intp)
        exponents[:, self.axes] = region.exponents
        logarithmic = dict(zip(self.vary.names, self.fit.axes.logarithmic, strict=True))
        flags = tuple(logarithmic.get(name, False) for name in self.space.names)
        return replace(
            self.blank,
            regions=(region.on_terms(exponents, np.eye(len(exponents))).amplified(self.gain),),
            freq_hz=self.fit.data.freq_hz,
            representation=self.fit.data.settings.representation,
            axes=Axes(flags, (0.0,) * len(flags)),
        )

    @cached_property
    def blank(self) -> Surrogate:
        """A model with S = 0, which holds the space, the frequencies and the references."""
        response, size = self.first.response, len(self.space)
        empty = np.zeros((1, response.ports + 1, response.ports + 1))
        region = Network(
            box=Box.whole(size),
            scale_hz=float(response.freq_hz[-1]) or 1.0,
            exponents=np.zeros((1, size), dtype=np.intp),
            storage=np.ones((1, 1, 1)),
            interconnection=empty,
            dissipation=empty,
            mixing=np.zeros((response.ports, response.ports)),
            floor=1.0,
        )
        return Surrogate(
            space=self.space,
            regions=(region,),
            freq_hz=response.freq_hz,
            z0=response.z0,
            form="network",
            representation="S",
            guarantee="none",
            record=Record(error=np.inf, tolerance=Settings.tolerance),
        )

    def _for_fit(self, sample: Sample) -> Sample:
        response = sample.response.renormalised(self.first.response.z0)
        attenuated = replace(response, s=response.s / self.gain)
        return replace(narrowed(sample, self.vary), response=attenuated)


def narrowed(sample: Sample, space: DesignSpace) -> Sample:
    """The sample with only these parameters."""
    point: Mapping[str, float] = {name: sample.point[name] for name in space.names}
    return replace(sample, point=point)
