"""A TDR from the frequency response alone, as a network analyser makes it.

The page has no poles to convolve with. Its source is a square wave of Gaussian edges, so slow that
each edge is a step. The spectrum lies at the odd multiples of f_0, and with the reflection G

    rho(t) = w(t) - w(start),    w(t) = sum_k weight_k Im[G(f_k) exp(j 2 pi f_k t)].
"""

from dataclasses import dataclass

import numpy as np

from studies.measures.entries import Entry
from studies.transient.responses import LEAD, OPEN_GAP, SIGMAS_PER_RISE
from surrogate.core.arrays import Reals
from surrogate.core.representation import to_s
from surrogate.models.model import Surrogate

# At this multiple of the top of the band, the edge's spectrum has fallen to 0.1 %.
REACH = 1.5
# Edges come at least this many rise times apart, and as far as the model's own sweep resolves.
FEWEST_RISES = 400


@dataclass(frozen=True, eq=False)
class Reflectometer:
    """Its edge rises in one period of the top of the band. It sees from `start` to `last`."""

    freq_hz: Reals
    weights: Reals
    rise: float
    start: float
    last: float

    @classmethod
    def of(cls, model: Surrogate) -> "Reflectometer":
        rise, rises = 1 / model.band[1], max(len(model.freq_hz), FEWEST_RISES)
        halves = np.arange(round(REACH * rises)) + 0.5
        freq_hz = halves / (rises * rise)
        spectrum = np.exp(-((2 * np.pi * freq_hz * rise / SIGMAS_PER_RISE) ** 2) / 2)
        return cls(freq_hz, spectrum / (np.pi * halves), rise, -LEAD * rise, (rises - LEAD) * rise)

    def impedance(self, model: Surrogate, design: Reals, entry: Entry, time: Reals) -> Reals:
        """In ohms at each time, for a reflection of the design with these SI values."""
        t = model.coordinates(dict(zip(model.space.names, design, strict=True)))
        s = to_s(model.normalised(self.freq_hz, t[None]), model.representation)[0]
        phasors = np.exp(2j * np.pi * np.outer(np.append(time, self.start), self.freq_hz))
        wave = (phasors @ (self.weights * entry.of(s, model.z0))).imag
        rho = np.clip(wave[:-1] - wave[-1], -1, 1 - OPEN_GAP)
        return entry.impedance(rho.astype(complex), model.z0).real
