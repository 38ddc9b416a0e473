"""What a measure is taken of."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Protocol

import numpy as np

from surrogate.arrays import Complexes, Reals
from surrogate.model import Surrogate
from surrogate.parameters import DesignSpace
from surrogate.samples import Sample, Sweep

# A fit that stands in for the simulator must be this many times closer than the model it judges.
CLOSER = 10
# Designs are evaluated in batches of about this many complex numbers, which bounds the memory.
BATCH = 2**18


@dataclass(frozen=True, eq=False)
class Correction:
    """What a simulation differs from a model by, at one point, as a spline over frequency.

    Model plus correction is the simulation at each simulated frequency. Between them the model
    supplies the shape, so that a band edge or a notch needs no frequency point of its own.
    """

    model: Surrogate
    sample: Sample
    freq_hz: Reals
    residual: Complexes

    @classmethod
    def of(cls, model: Surrogate, sample: Sample) -> "Correction":
        simulated = sample.response.within(*model.band).renormalised(model.z0)
        residual = simulated.s - model.evaluate(simulated.freq_hz, sample.point)
        return cls(model, sample, simulated.freq_hz, residual)

    @cached_property
    def fitted(self) -> Surrogate:
        """A close fit of the simulation alone, for measures that need poles."""
        from surrogate.fitting import fit

        response = self.sample.response.within(*self.model.band).renormalised(self.model.z0)
        return fit(
            Sweep(DesignSpace(), (Sample({}, response),)),
            tolerance=self.model.record.tolerance / CLOSER,
            representation=self.model.representation,
            passive=False,
        )

    def __call__(self, freq_hz: Reals) -> Complexes:
        """The correction at K frequencies, (K, P, P). Beyond the simulated ones it is level."""
        from scipy.interpolate import make_interp_spline

        spline = make_interp_spline(self.freq_hz, self.residual, min(3, len(self.freq_hz) - 1))
        return np.asarray(spline(freq_hz.clip(*self.freq_hz[[0, -1]])), dtype=complex)


@dataclass(frozen=True, eq=False)
class Designs:
    """B design points of a model, given as SI values, (B, q), with an optional correction."""

    model: Surrogate
    values: Reals
    correction: Correction | None = None
    _responses: dict[bytes, Complexes] = field(default_factory=dict, init=False, repr=False)

    def batches(self, frequencies: int) -> Iterator["Designs"]:
        """The designs in groups whose responses, at this many frequencies, are of bounded size."""
        step = max(BATCH // (frequencies * self.model.ports**2), 1)
        for start in range(0, len(self.values), step):
            yield Designs(self.model, self.values[start : start + step], self.correction)

    @property
    def points(self) -> list[dict[str, float]]:
        return [dict(zip(self.model.space.names, row, strict=True)) for row in self.values.tolist()]

    def s(self, freq_hz: Reals) -> Complexes:
        """S, (B, K, P, P). Measures that use the same frequencies share one evaluation."""
        if (key := freq_hz.tobytes()) not in self._responses:
            batch = dict(zip(self.model.space.names, self.values.T, strict=True))
            s = self.model.evaluate(freq_hz, batch)
            s = s.reshape(len(self.values), *s.shape[-3:])
            self._responses[key] = s + self.correction(freq_hz) if self.correction else s
        return self._responses[key]


class Measure(Protocol):
    """One number for each design."""

    @property
    def unit(self) -> str:
        """The symbol of its unit, such as "dB" or "Hz"; empty if it has none."""

    def __call__(self, designs: Designs) -> Reals:
        """The values, (B,)."""

    def table(self) -> Mapping[str, object]:
        """Its definition, in JSON's types and SI values."""
