"""What a simulator or a file gives: a frequency response, at a design point."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from surrogate.core.arrays import Complexes, Reals
from surrogate.core.errors import InputError
from surrogate.core.parameters import DesignSpace
from surrogate.core.units import format_si

if TYPE_CHECKING:
    import skrf


@dataclass(frozen=True, eq=False)
class Output:
    """A further result, such as a gain: values at rising frequencies, or one value and none."""

    values: Reals
    freq_hz: Reals

    @classmethod
    def checked(cls, name: object, given: ArrayLike, freq_hz: Reals) -> "Output":
        """From one number, or from one for each of these frequencies."""
        if not (isinstance(name, str) and name.strip()):
            raise InputError(f"{name!r} cannot be the name of an output.")
        try:
            values = np.asarray(given).astype(float, casting="same_kind")
        except (TypeError, ValueError):
            raise InputError(f"the output {name} must be one or more real numbers.") from None
        if values.shape not in ((), (1,), freq_hz.shape) or not values.size:
            raise InputError(
                f"the output {name} has shape {values.shape}, but one number is needed, or "
                f"{len(freq_hz)}: one for each frequency."
            )
        if not np.isfinite(values).all():
            raise InputError(f"the output {name} is {'NaN' if np.isnan(values).any() else 'inf'}.")
        return cls(values.ravel(), freq_hz if values.shape == freq_hz.shape else np.empty(0))

    def __call__(self, freq_hz: Reals) -> Reals:
        return resampled(self.freq_hz, self.values[None], freq_hz).ravel()


def resampled(own_hz: Reals, rows: Reals, freq_hz: Reals) -> Reals:
    """Rows of values, (B, n), at K other frequencies: straight between theirs, level beyond."""
    if len(own_hz) < 2:
        return np.repeat(rows, len(freq_hz), axis=1)
    place = np.interp(freq_hz, own_hz, np.arange(len(own_hz)))
    below = np.minimum(place.astype(int), len(own_hz) - 2)
    share = place - below
    return np.asarray(rows[:, below] * (1 - share) + rows[:, below + 1] * share)


@dataclass(frozen=True, eq=False)
class Response:
    """S, (K, P, P), at rising frequencies, (K,), for real port references in ohms, (P,).

    `outputs` are the further results of the simulation that gave it.
    """

    freq_hz: Reals
    s: Complexes
    z0: Reals
    outputs: Mapping[str, Output] = field(default_factory=dict)

    @classmethod
    def checked(cls, freq_hz: ArrayLike, s: ArrayLike, z0: ArrayLike = 50.0) -> "Response":
        """A response from arrays of unknown quality. A one-port may be given as (K,)."""
        try:
            freq, values = np.array(freq_hz, dtype=float), np.array(s, dtype=complex)
        except (TypeError, ValueError):
            raise InputError(f"S must be an array of numbers, not {type(s).__name__}.") from None
        if freq.ndim != 1 or not freq.size or not (np.isfinite(freq).all() and freq[0] >= 0):
            raise InputError("The frequencies must be a list of finite values, 0 Hz or more.")
        if (np.diff(freq) <= 0).any():
            raise InputError("The frequencies must rise, with none repeated.")
        if values.shape == freq.shape:
            values = values[:, None, None]
        ports = max(values.shape[-1], 1) if values.ndim else 1
        if values.shape != (freq.size, ports, ports):
            raise InputError(
                f"S has shape {values.shape}, but ({freq.size}, P, P) is needed: "
                "one square matrix for each frequency."
            )
        if not np.isfinite(values).all():
            k, row, column = np.argwhere(~np.isfinite(values))[0]
            where = f"S({row + 1},{column + 1}) at {format_si(freq[k], 'Hz')}"
            raise InputError(f"{where} is {'NaN' if np.isnan(values[k, row, column]) else 'inf'}.")
        return cls(freq, values, _references(z0, ports))

    @classmethod
    def from_network(cls, network: "skrf.Network") -> "Response":
        """A network's response. Complex or changing references are renormalised to 50 ohm."""
        z0 = np.asarray(network.z0)
        if z0.size and (z0.imag.any() or (z0 != z0[0]).any()):
            network = network.copy()
            network.renormalize(50)
        return cls.checked(network.f, network.s, network.z0[0].real if z0.size else 50)

    @property
    def ports(self) -> int:
        return int(self.s.shape[-1])

    @cached_property
    def gain(self) -> Reals:
        """The largest singular value at each frequency; above 1 the network is active."""
        return np.asarray(np.linalg.norm(self.s, ord=2, axis=(1, 2)), dtype=float)

    @cached_property
    def asymmetry(self) -> float:
        """The largest |S - S^T|, which is 0 for a reciprocal network."""
        return float(np.abs(self.s - self.s.swapaxes(1, 2)).max())

    def within(self, low_hz: float, high_hz: float) -> "Response":
        """The part of the response that lies in a band."""
        keep = (self.freq_hz >= low_hz) & (self.freq_hz <= high_hz)
        if not keep.any():
            band = f"{format_si(low_hz, 'Hz')} and {format_si(high_hz, 'Hz')}"
            raise InputError(f"There is no data between {band}.")
        return replace(self, freq_hz=self.freq_hz[keep], s=self.s[keep])

    def renormalised(self, z0: Reals) -> "Response":
        """The same network at other port references."""
        if np.array_equal(z0, self.z0):
            return self
        network = self.network()
        network.renormalize(np.tile(z0, (len(self.freq_hz), 1)))
        return replace(Response.from_network(network), outputs=self.outputs)

    def network(self, name: str | None = None) -> "skrf.Network":
        import skrf

        frequency = skrf.Frequency.from_f(self.freq_hz, unit="Hz")
        z0 = np.tile(self.z0, (len(self.freq_hz), 1))
        return skrf.Network(frequency=frequency, s=self.s, z0=z0, name=name)


@dataclass(frozen=True, eq=False)
class Sample:
    """A response at a point of SI values. `source` names it in messages, often as a file."""

    point: Mapping[str, float]
    response: Response
    source: str = ""


@dataclass(frozen=True, eq=False)
class Sweep:
    """Samples over the box that they span, with notes on what reading them found or dropped."""

    space: DesignSpace
    samples: tuple[Sample, ...]
    notes: tuple[str, ...] = ()


def _references(z0: ArrayLike, ports: int) -> Reals:
    values = np.asarray(z0, dtype=float)
    if values.shape not in ((), (ports,)) or not (np.isfinite(values) & (values > 0)).all():
        raise InputError(f"The reference must be one positive resistance, or {ports}; got {z0!r}.")
    return np.full(ports, values)
