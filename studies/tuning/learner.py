"""The network form, fitted to the samples of a tune as they come."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from studies.tuning.domain import span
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


class Check(NamedTuple):
    """A sample's error, and the fit's deviation there, before the fit had seen it."""

    error: float
    deviation: float


@dataclass(frozen=True, eq=False)
class Learner:
    """`fit` is None where the network form cannot serve: for an active or a very large structure.

    It is a fit over the parameters that `vary`, since no sample tells of the others. It has
    a check of each of its samples, but for those that came before all slopes were known.
    """

    space: DesignSpace
    vary: DesignSpace
    first: Sample
    fit: NetworkFit | None
    checks: tuple[Check | None, ...] = (None,)

    @classmethod
    def start(
        cls, space: DesignSpace, vary: DesignSpace, settings: Settings, sample: Sample
    ) -> "Learner":
        fit = None
        if len(vary) and network_is_a_rival(settings):
            data = Dataset.of(vary, replace(settings, form="network"), [narrowed(sample, vary)])
            with suppress(FitError):
                fit = NetworkFit.start(data, data.targets[0])
        return cls(space, vary, sample, fit)

    def with_sample(self, sample: Sample) -> "Learner":
        if self.fit is None:
            return self
        fit, check = self.fit, None
        new = fit.data.with_sample(narrowed(sample, self.vary)).targets[-1]
        if span(fit.data.t) == len(self.vary):
            check = Check(float(fit.errors([new])[0]), float(fit.deviation(new.t[None])[0]))
        return replace(self, fit=fit.with_samples([new]), checks=(*self.checks, check))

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
            regions=(replace(region, box=Box.whole(len(self.space)), exponents=exponents),),
            freq_hz=self.fit.data.freq_hz,
            representation=region.representation,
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


def narrowed(sample: Sample, space: DesignSpace) -> Sample:
    """The sample with only these parameters."""
    point: Mapping[str, float] = {name: sample.point[name] for name in space.names}
    return replace(sample, point=point)
