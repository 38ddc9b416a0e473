"""The coordinates of a model's regions, where they are not simply those of its design space."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from surrogate.core.arrays import Complexes, Reals
from surrogate.core.errors import InputError
from surrogate.core.parameters import DesignSpace
from surrogate.models import tiling
from surrogate.models.tiling import Region

# Of log alpha. It is far above any real model's, and keeps alpha from overflowing.
MAX_LOG_STRETCH = 100


@dataclass(frozen=True)
class Axes:
    """The model is H(alpha s, u), with alpha = exp(frequency_slopes . u), for the regions' H.

    Each u runs from -1 to 1, evenly in its parameter or in that parameter's logarithm. A positive
    alpha keeps stability and passivity (Ferranti, Knockaert and Dhaene 2011).
    """

    logarithmic: tuple[bool, ...]
    frequency_slopes: tuple[float, ...]

    def __post_init__(self) -> None:
        if len(self.logarithmic) != len(self.frequency_slopes):
            raise InputError("The axes need one frequency slope each.")
        if not math.fsum(map(abs, self.frequency_slopes)) <= MAX_LOG_STRETCH:
            raise InputError(f"The frequency slopes must add up to {MAX_LOG_STRETCH} at most.")

    def applied(self, space: DesignSpace) -> DesignSpace:
        """The same ranges, as the space whose scaled coordinates are u."""
        if len(space) != len(self.logarithmic):
            raise InputError(f"There are {len(self.logarithmic)} axes for {len(space)} parameters.")
        pairs = zip(space, self.logarithmic, strict=True)
        return replace(space, parameters=tuple(replace(p, log=bool(log)) for p, log in pairs))

    def stretch(self, u: Reals) -> Reals:
        """Alpha, (...), at points (..., q)."""
        return np.asarray(np.exp(u @ np.array(self.frequency_slopes, dtype=float)))

    def response(self, regions: Sequence[Region], freq_hz: Reals, u: Reals) -> Complexes:
        """H(alpha s, u) at B points and K frequencies, (B, K, P, P)."""
        return tiling.response(regions, self.stretched(freq_hz, u), u)

    def gradient(self, regions: Sequence[Region], freq_hz: Reals, u: Reals) -> Complexes:
        """Its derivative along each u, (q, B, K, P, P)."""
        stretched = self.stretched(freq_hz, u)
        slopes = tiling.gradient(regions, stretched, u)
        if any(self.frequency_slopes):
            along_frequency = tiling.frequency_slope(regions, stretched, u)
            slopes += np.multiply.outer(self.frequency_slopes, along_frequency)
        return slopes

    def stretched(self, freq_hz: Reals, u: Reals) -> Reals:
        """The regions' frequencies: (B, K), or (K,) if they are the same at every point."""
        return np.outer(self.stretch(u), freq_hz) if any(self.frequency_slopes) else freq_hz
