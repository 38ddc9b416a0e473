"""Measures of the frequency response: an entry, seen as a real quantity, reduced to a number."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np

from studies.measures import reductions
from studies.measures.designs import Designs
from studies.measures.entries import FLOOR, Entry, View
from studies.measures.reductions import Line
from surrogate.core.arrays import Reals
from surrogate.core.errors import InputError
from surrogate.core.parameters import EDGE_SLACK
from surrogate.core.units import format_si
from surrogate.models.model import Surrogate

Take: TypeAlias = Literal[
    "max", "min", "mean", "rms", "ripple", "peak", "notch", "bandwidth", "distance", "mask"
]


@dataclass(frozen=True, kw_only=True)
class Spectral:
    """A measure whose attributes are the keys of its table, with `view` for `as`.

    It has either `at` or `take`. No `band` means the whole band of the model.
    """

    entry: Entry
    view: View
    at: float | None = None
    around: float | None = None
    take: Take | None = None
    band: tuple[float, float] | None = None
    points: int | None = None
    above: float | None = None
    below: float | None = None
    within: float | None = None
    target: float | Line | None = None
    upper: Line | None = None
    lower: Line | None = None

    @property
    def unit(self) -> str:
        return "Hz" if self.take in ("peak", "notch", "bandwidth") else self.entry.unit(self.view)

    def table(self) -> dict[str, object]:
        options = {key: value for key, value in vars(self).items() if key not in ("entry", "view")}
        table = {"of": str(self.entry), "as": self.view, "pairs": self.entry.pairs or None}
        return {key: value for key, value in (table | options).items() if value is not None}

    def edges(self, fitted: tuple[float, float]) -> tuple[float, float]:
        """Its lowest and highest frequency, once they are known to lie in a model's band."""
        low, high = (self.at, self.at) if self.at is not None else self.band or fitted
        first, last = fitted
        if low < first * (1 - EDGE_SLACK) or high > last * (1 + EDGE_SLACK):
            outside = format_si(high if high > last else low, "Hz")
            band = f"{format_si(first, 'Hz')} to {format_si(last, 'Hz')}"
            raise InputError(f"{outside} is outside the model's band, {band}.")
        if low == 0 and self.view in ("inductance", "capacitance", "coupling"):
            raise InputError(f"There is no {self.view} at 0 Hz. Give a band that starts above it.")
        return low, high

    def frequencies(self, model: Surrogate) -> Reals:
        """The band's edges, the corners of its lines, and the model's frequencies between."""
        low, high = self.edges(model.band)
        lines = [line for line in (self.target, self.upper, self.lower) if isinstance(line, tuple)]
        marks = np.array([low, high, *(f for line in lines for f, _ in line if low < f < high)])
        grid = np.linspace(low, high, self.points) if self.points else model.freq_hz
        apart = np.abs(grid[:, None] - marks).min(axis=1) > EDGE_SLACK * grid
        return np.union1d(marks, grid[(grid > low) & (grid < high) & apart])

    def __call__(self, designs: Designs) -> Reals:
        freq, y = self._curves(designs)
        match self.take:
            case None | "max":
                return np.asarray(y.max(axis=1))
            case "min":
                return np.asarray(y.min(axis=1))
            case "mean":
                return reductions.mean(freq, y)
            case "rms" | "distance":
                return np.sqrt(reductions.mean(freq, (y - self._target(freq)) ** 2))
            case "ripple":
                return np.asarray(np.ptp(y, axis=1))
            case "peak" | "notch":
                return reductions.lowest_at(freq, self._parabolic(y))
            case "bandwidth":
                return reductions.width_below_zero(freq, self._past_level(y))
            case "mask":
                return np.asarray(self._excess(freq, y).max(axis=1))

    def branches(self, designs: Designs, sign: float) -> Reals:
        """Smooth functions, (B, n), the largest of which is `sign` times the measure.

        A worst case over a band has a kink wherever the worst frequency changes, and optima lie
        on just those kinks. A gradient method finds them if it sees each frequency by itself.
        """
        if self.take == ("max" if sign > 0 else "min"):
            return sign * self._curves(designs)[1]
        if self.take == "mask" and sign > 0:
            return self._excess(*self._curves(designs))
        return sign * self(designs)[:, None]

    def _curves(self, designs: Designs) -> tuple[Reals, Reals]:
        freq = self.frequencies(designs.model)
        y = self.entry.curves(designs, freq, self.view)
        return freq, y if self.around is None else y + 360 * np.floor((self.around - y) / 360 + 0.5)

    def _target(self, freq_hz: Reals) -> Reals | float:
        if isinstance(self.target, tuple):
            corners, values = np.transpose(self.target)
            return np.asarray(np.interp(freq_hz, corners, values))
        return self.target or 0.0

    def _parabolic(self, y: Reals) -> Reals:
        """Curves that are lowest at the peak or notch, and near it are close to parabolas.

        |x|^2 is a parabola near a zero of x, and 1 / |x|^2 is one near a pole.
        """
        sign = 1.0 if self.take == "notch" else -1.0
        if self.view == "dB":
            return np.asarray(10 ** (sign * y / 10))
        return np.maximum(y, FLOOR) ** (2 * sign) if self.view == "magnitude" else sign * y

    def _past_level(self, y: Reals) -> Reals:
        """Curves that are at most 0 where a frequency counts towards the bandwidth."""
        if self.below is not None:
            return y - self.below
        if self.above is not None:
            return self.above - y
        return np.asarray(y.max(axis=1, keepdims=True) - self.within - y)

    def _excess(self, freq_hz: Reals, y: Reals) -> Reals:
        over = reductions.heights(freq_hz, y, self.upper or ())
        under = -reductions.heights(freq_hz, y, self.lower or ())
        return np.concatenate([over, under], axis=1)
