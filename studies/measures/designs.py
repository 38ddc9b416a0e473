"""What a measure is taken of."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from typing import Protocol

import numpy as np

from surrogate.core.arrays import Complexes, Reals
from surrogate.core.parameters import DesignSpace
from surrogate.core.representation import to_s
from surrogate.core.samples import Sample, Sweep
from surrogate.models.model import Surrogate
from surrogate.models.rational.root import RootModel

# A fit that stands in for the simulator must be this many times closer than the model it judges.
CLOSER = 10
# Designs are evaluated in batches of about this many complex numbers, which bounds the memory.
BATCH = 2**18


@dataclass(frozen=True, eq=False)
class Residual:
    """What a simulation differs from a model by, at one point, as a spline over frequency.

    Model plus residual is the simulation at each simulated frequency. Between them the model
    supplies the shape, so that a band edge or a notch needs no frequency point of its own.
    """

    model: Surrogate
    sample: Sample
    freq_hz: Reals
    difference: Complexes

    @classmethod
    def of(cls, model: Surrogate, sample: Sample) -> "Residual":
        simulated = sample.response.within(*model.band).renormalised(model.z0)
        difference = simulated.s - model.response(simulated.freq_hz, sample.point).s
        return cls(model, sample, simulated.freq_hz, difference)

    @cached_property
    def fitted(self) -> Surrogate:
        """A close fit of the simulation alone, for measures that need poles."""
        from surrogate.api import fit

        response = self.sample.response.within(*self.model.band).renormalised(self.model.z0)
        return fit(
            Sweep(DesignSpace(), (Sample({}, response),)),
            tolerance=self.model.record.tolerance / CLOSER,
            representation=self.model.representation,
            passive=False,
        )

    @cached_property
    def _spline(self) -> Callable[[Reals], Complexes]:
        from scipy.interpolate import make_interp_spline

        return make_interp_spline(self.freq_hz, self.difference, min(3, len(self.freq_hz) - 1))

    def __call__(self, freq_hz: Reals) -> Complexes:
        """The residual at K frequencies, (K, P, P). Beyond the simulated ones it is level."""
        return self._spline(freq_hz.clip(self.freq_hz[0], self.freq_hz[-1]))


@dataclass(frozen=True, eq=False)
class Correction:
    """The residuals of one or two simulations, as an estimate of the model's error near them."""

    residuals: tuple[Residual, ...]

    @classmethod
    def of(cls, model: Surrogate, *samples: Sample) -> "Correction":
        return cls(tuple(Residual.of(model, sample) for sample in samples))

    @property
    def samples(self) -> set[Sample]:
        return {residual.sample for residual in self.residuals}

    def weights(self, values: Reals) -> Reals:
        """The share of each residual, (B, n), in designs with SI values (B, q).

        It is linear from one simulation to the other, and level beyond them, since a line
        through two close and noisy simulations would lead anywhere.
        """
        if len(self.residuals) == 1:
            return np.ones((len(values), 1))
        space = self.residuals[0].model.space
        start, end = (space.scale(residual.sample.point) for residual in self.residuals)
        t = np.column_stack([p.scale(x) for p, x in zip(space, values.T, strict=True)])
        line = end - start
        share = np.clip((t - start) @ line / (line @ line or 1), 0, 1)
        return np.column_stack([1 - share, share])

    def __call__(self, freq_hz: Reals, values: Reals) -> Complexes:
        """What to add to the model's S, (B, K, P, P)."""
        return np.tensordot(self.weights(values), [r(freq_hz) for r in self.residuals], axes=1)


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
            s = self._uncorrected(freq_hz)
            if self.correction:
                s = s + self.correction(freq_hz, self.values)
            self._responses[key] = s
        return self._responses[key]

    def _uncorrected(self, freq_hz: Reals) -> Complexes:
        """The model's S, which is mended at each design if it is only "pointwise"."""
        model = self.model
        batch = dict(zip(model.space.names, self.values.T, strict=True))
        s = model.evaluate(freq_hz, batch)  # which also checks the frequencies
        if not batch:  # with no parameters, every design is the same one
            s = np.tile(s, (len(self.values), 1, 1, 1))
        s = s.reshape(len(self.values), *s.shape[-3:])
        if model.guarantee == "pointwise":
            for k, values in enumerate(self.values.tolist()):
                s[k] = to_s(_mended(model, *values).response(freq_hz), model.representation)
        return s


@lru_cache(maxsize=1024)
def _mended(model: Surrogate, *values: float) -> RootModel:
    """Mending takes far longer than evaluating, and each measure of a design asks for it."""
    return model.root(dict(zip(model.space.names, values, strict=True)))


class Measure(Protocol):
    """One number for each design."""

    @property
    def unit(self) -> str:
        """The symbol of its unit, such as "dB" or "Hz"; empty if it has none."""

    def __call__(self, designs: Designs) -> Reals:
        """The values, (B,)."""

    def table(self) -> Mapping[str, object]:
        """Its definition, in JSON's types and SI values."""
