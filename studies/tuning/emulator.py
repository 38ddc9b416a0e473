"""What stands in for the simulator: a network model, plus its residuals interpolated by kriging.

The network knows how resonances move, and so predicts far. The residuals make it exact at the
samples, where the network is not. Where there is no network, they are the whole response.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from studies.measures import Correction, Designs, Measure, Spectral
from studies.measures.designs import Residual
from studies.measures.others import Custom, Timed
from studies.specification.definition import Specification
from studies.tuning.kriging import Kriging
from surrogate.core.arrays import Complexes, Integers, Mask, Reals
from surrogate.core.samples import Sample
from surrogate.fitting.outputs import fit_outputs
from surrogate.models.model import Surrogate
from surrogate.models.outputs import OutputModel

# A search sees at most this many frequencies of each measure: ten ripples, to 0.03 dB.
MOST_FREQUENCIES = 200
# The step over which a measure is differenced along the exact slope of S.
DIFFERENCE = 1e-7
# Below this |S|, the network's own error is a good part of the response.
DEEP = 3e-3
# Where log S differs by more than this between samples, a zero may have passed.
COHERENT = 2.0


@dataclass(frozen=True, eq=False)
class Observed:
    """A sample at scaled point `t`, (q,), with its own measures, (M,)."""

    sample: Sample
    t: Reals
    measured: Reals

    @classmethod
    def of(cls, sample: Sample, spec: Specification, model: Surrogate) -> "Observed":
        """The model supplies nothing but the shape between simulated frequencies."""
        model = replace(model, freq_hz=sample.response.freq_hz)
        residual = Residual.of(model, sample)
        values = np.array([[sample.point[name] for name in model.space.names]])
        measures = {
            name: _OfOwnFit(measure, residual) if isinstance(measure, Timed) else measure
            for name, measure in spec.measures.items()
        }
        measured = replace(spec, measures=measures).measure(model, values, Correction((residual,)))
        return cls(sample, model.space.scale(sample.point), measured[0])


@dataclass(frozen=True, eq=False)
class Tabulated(Designs):
    """Designs whose S, (B, K, P, P), is known already at all frequencies that will be asked for."""

    freq_hz: Reals = field(kw_only=True)
    responses: Complexes = field(kw_only=True)

    def s(self, freq_hz: Reals) -> Complexes:
        return self.responses[:, np.searchsorted(self.freq_hz, freq_hz)]


@dataclass(frozen=True, eq=False)
class _StopBand:
    """The `cells`, (K, P, P), of S that are too small for a network, by their logarithms, (M, n).

    Far from its poles and zeros, a transmission is a product of couplings. So its logarithm is
    nearly linear.
    """

    cells: Mask
    logs: Complexes
    kriging: Kriging

    @classmethod
    def of(cls, points: Reals, s: Complexes) -> "_StopBand":
        """From S at M points, (M, K, P, P)."""
        with np.errstate(all="ignore"):  # an exact 0 is not coherent with anything
            changes = np.log(s / s[-1])
        cells = (abs(s[-1]) < DEEP) & (abs(changes) < COHERENT).all(axis=0)
        logs = np.ascontiguousarray(np.log(s[-1, cells]) + changes[:, cells])
        return cls(cells, logs, Kriging.of(points, logs.view(float)))

    def response(self, t: Reals) -> Complexes:
        # Kriging that swings between close samples must not overflow.
        logs = self.kriging.weights(t) @ self.logs
        return np.asarray(np.exp(np.minimum(logs.real, 0) + 1j * logs.imag))

    def slopes(self, t: Reals) -> Complexes:
        return np.asarray(self.response(t) * (self.kriging.slopes(t) @ self.logs))


@dataclass(frozen=True, eq=False)
class Emulator:
    """`model` is blank, with S = 0, unless it is `physical`. Points t are scaled, (B, q)."""

    model: Surrogate
    physical: bool
    spec: Specification
    known: Sequence[Observed]

    @cached_property
    def measures(self) -> Mapping[str, Measure]:
        """Those of the specification, as they are taken of this emulator's designs."""
        return {
            name: self._shifted(name, measure) if isinstance(measure, Timed) else measure
            for name, measure in self.spec.measures.items()
        }

    def designs(self, t: Reals) -> Designs:
        return self._tabulated(t, self.response(t))

    def tangent(self, t: Reals, axes: Integers) -> tuple[Designs, Reals]:
        """B designs, then B that are a small step along each of d axes; and the steps, (d, B)."""
        steps = np.where(t.T[axes] > 0, -DIFFERENCE, DIFFERENCE)
        slopes = np.tensordot(self._kriging.slopes(t)[axes], self._residuals, axes=1)
        if self.physical:
            space = self.model.space
            gradient = self.model.gradient(self.freq_hz, space.batch(t))
            for slope, axis in zip(slopes, axes, strict=True):
                parameter = space.parameters[axis]
                per_unit = np.reshape(parameter.slope(t[:, axis]), (-1, 1, 1, 1))
                slope += gradient[parameter.name] / per_unit
        slopes[..., self._stop_band.cells] = self._stop_band.slopes(t)[axes]
        s = self.response(t)
        moved = t + steps[..., None] * np.eye(t.shape[1])[axes, None]
        responses = np.concatenate([s, *(s + steps[..., None, None, None] * slopes)])
        return self._tabulated(np.vstack([t, *moved]), responses), steps

    def response(self, t: Reals) -> Complexes:
        """S at `freq_hz`, (B, K, P, P)."""
        s = np.tensordot(self._kriging.weights(t), self._residuals, axes=1)
        if self.physical:
            s += self.model.evaluate(self.freq_hz, self.model.space.batch(t))
        s[:, self._stop_band.cells] = self._stop_band.response(t)
        return s

    def simulated(self, sample: Sample) -> Complexes:
        """A sample's own S at `freq_hz`, (K, P, P)."""
        residual = Residual.of(self.model, sample)
        return residual(self.freq_hz) + self.model.evaluate(self.freq_hz, sample.point)

    def measure(self, t: Reals) -> Reals:
        """The measures, (B, M)."""
        designs = self.designs(t)
        return np.column_stack([measure(designs) for measure in self.measures.values()])

    @cached_property
    def freq_hz(self) -> Reals:
        """Every frequency that a measure asks for; the model's own if none does."""
        designs = Designs(self._thinned, self.model.space.unscale(self.known[0].t[None]))
        for measure in self.spec.measures.values():
            if isinstance(measure, Spectral):
                measure(designs)
        asked = [np.frombuffer(key) for key in designs._responses]
        if not asked or not self.spec.vectorised:
            asked.append(self._thinned.freq_hz)
        return np.unique(np.concatenate(asked))

    @cached_property
    def _thinned(self) -> Surrogate:
        """The model with no more frequencies than a search needs. A function is given them all."""
        measures = self.spec.measures.values()
        bands = [m.frequencies(self.model) for m in measures if isinstance(m, Spectral)]
        model = replace(self.model, outputs=self._outputs)
        if not bands or any(isinstance(measure, Custom) for measure in measures):
            return model
        kept = [band[:: len(band) // MOST_FREQUENCIES + 1] for band in bands]
        return replace(model, freq_hz=np.union1d(model.band, np.concatenate(kept)))

    @property
    def _outputs(self) -> dict[str, OutputModel]:
        functions = [m for m in self.spec.measures.values() if isinstance(m, Custom)]
        needed = self.spec.outputs or any(measure.reads_outputs for measure in functions)
        return fit_outputs(self.model.space, [x.sample for x in self.known]) if needed else {}

    @cached_property
    def _residuals(self) -> Complexes:
        return np.array([Residual.of(self.model, x.sample)(self.freq_hz) for x in self.known])

    @cached_property
    def _kriging(self) -> Kriging:
        values = self._residuals.reshape(len(self.known), -1).view(float)
        return Kriging.of(np.array([x.t for x in self.known]), values)

    @cached_property
    def _stop_band(self) -> _StopBand:
        points = self._kriging.points
        fitted = self.model.evaluate(self.freq_hz, self.model.space.batch(points))
        return _StopBand.of(points, fitted + self._residuals)

    def _tabulated(self, t: Reals, responses: Complexes) -> Designs:
        values = self.model.space.unscale(t)
        return Tabulated(self._thinned, values, freq_hz=self.freq_hz, responses=responses)

    def _shifted(self, name: str, measure: Timed) -> Measure:
        points = np.array([x.t for x in self.known])
        offsets = np.array([x.measured[self.spec.column(name)] for x in self.known])
        if self.physical:
            offsets -= measure(Designs(self.model, self.model.space.unscale(points)))
        return _Shifted(measure, self.physical, Kriging.of(points, offsets[:, None]), offsets)


@dataclass(frozen=True, eq=False)
class _InTime:
    """A time-domain measure, which needs poles, and so cannot be taken of corrected values of S."""

    measure: Timed

    @property
    def unit(self) -> str:
        return self.measure.unit

    def table(self) -> Mapping[str, object]:
        return self.measure.table()


@dataclass(frozen=True, eq=False)
class _OfOwnFit(_InTime):
    """Taken of a close fit of one sample."""

    residual: Residual

    def __call__(self, designs: Designs) -> Reals:
        return self.measure(Designs(self.residual.fitted, np.empty((1, 0))))


@dataclass(frozen=True, eq=False)
class _Shifted(_InTime):
    """Taken of the model, and corrected by what it was off by at the samples."""

    physical: bool
    kriging: Kriging
    offsets: Reals

    def __call__(self, designs: Designs) -> Reals:
        columns = zip(designs.model.space, designs.values.T, strict=True)
        t = np.column_stack([parameter.scale(values) for parameter, values in columns])
        offset = self.kriging.weights(t) @ self.offsets
        return np.asarray(offset + self.measure(designs) if self.physical else offset)
