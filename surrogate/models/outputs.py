"""A further result of the simulations, such as a gain, as a function of the design."""

from dataclasses import dataclass

import numpy as np

from surrogate.core.arrays import Reals
from surrogate.core.parameters import DesignSpace
from surrogate.core.samples import Output, resampled
from surrogate.models.stored import Arrays, Json, Stored


@dataclass(frozen=True, eq=False, kw_only=True)
class OutputModel:
    """y(t) = mean + sum_m weights_m k(t, points_m): kriging, which claims nothing of passivity.

    Attributes:
        freq_hz: its K frequencies; none if it is one number, and then K is 1.
        points: where the samples lie in the scaled design space, (M, q).
        lengths: the kernel's scale along each axis, (q,).
        weights, mean: (M, K) and (K,).
        error: the estimated largest error, in the output's own unit.
    """

    space: DesignSpace
    freq_hz: Reals
    points: Reals
    lengths: Reals
    weights: Reals
    mean: Reals
    error: float

    def __call__(self, freq_hz: Reals, values: Reals) -> Reals:
        """At K frequencies and B designs with SI values (B, q): (B, K)."""
        return resampled(self.freq_hz, self._own(values), freq_hz)

    def at(self, values: Reals) -> Output:
        """At one design, (q,), and its own frequencies."""
        return Output(self._own(values[None])[0], self.freq_hz)

    def pack(self, prefix: str, arrays: Arrays) -> Json:
        names = ("freq_hz", "points", "lengths", "weights", "mean")
        arrays |= {prefix + name: getattr(self, name) for name in names}
        return {"error": self.error if np.isfinite(self.error) else None}

    @classmethod
    def unpack(cls, entry: Json, stored: Stored, space: DesignSpace) -> "OutputModel":
        freq_hz, lengths = stored.reals("freq_hz", (-1,)), stored.reals("lengths", (len(space),))
        weights = stored.reals("weights", (-1, max(len(freq_hz), 1)))
        if not ((lengths > 0).all() and (np.diff(freq_hz) > 0).all()):
            raise ValueError("an output's frequencies or scales are out of order or not positive")
        return cls(
            space=space,
            freq_hz=freq_hz,
            points=stored.reals("points", (len(weights), len(space))),
            lengths=lengths,
            weights=weights,
            mean=stored.reals("mean", weights.shape[1:]),
            error=np.inf if entry["error"] is None else float(entry["error"]),
        )

    def _own(self, values: Reals) -> Reals:
        covariances = kernel(self.space.scaled(values), self.points, self.lengths)
        return np.asarray(self.mean + covariances @ self.weights)


def kernel(a: Reals, b: Reals, lengths: Reals) -> Reals:
    """The rational quadratic 1 / (1 + r^2), less 1, which keeps its digits where r is small."""
    squares = (((a[:, None] - b) / lengths) ** 2).sum(axis=2)
    return np.asarray(-squares / (1 + squares))
