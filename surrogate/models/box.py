"""Boxes in the scaled design space."""

from dataclasses import dataclass
from itertools import product

import numpy as np

from surrogate.core.arrays import Mask, Reals

# A point on a face that two boxes share belongs to both, whichever way it was rounded.
FACE_SLACK = 1e-12


@dataclass(frozen=True, eq=False)
class Box:
    """The points t with low <= t <= high, each (q,). Its local coordinates run from -1 to 1."""

    low: Reals
    high: Reals

    @classmethod
    def whole(cls, dimensions: int) -> "Box":
        return cls(-np.ones(dimensions), np.ones(dimensions))

    @property
    def dimensions(self) -> int:
        return len(self.low)

    @property
    def centre(self) -> Reals:
        return (self.low + self.high) / 2

    @property
    def radius(self) -> Reals:
        return (self.high - self.low) / 2

    def local(self, t: Reals) -> Reals:
        """The local coordinates of points, (..., q)."""
        return (t - self.centre) / self.radius

    def place(self, local: Reals) -> Reals:
        """The inverse of `local`."""
        return self.low * (1 - local) / 2 + self.high * (1 + local) / 2

    def contains(self, t: Reals) -> Mask:
        return np.asarray(((t >= self.low - FACE_SLACK) & (t <= self.high + FACE_SLACK)).all(-1))

    def corners(self) -> Reals:
        """All 2^q corners, the last axis changing fastest."""
        return np.array(list(product(*zip(self.low, self.high, strict=True))), dtype=float)

    def spread(self, count: int, seed: int = 0) -> Reals:
        """At least `count` Sobol points, crowded towards the faces as Chebyshev points are."""
        if not self.dimensions:
            return np.empty((1, 0))
        from scipy.stats import qmc

        uniform = qmc.Sobol(self.dimensions, rng=seed).random_base2((count - 1).bit_length())
        return self.place(-np.cos(np.pi * uniform))

    def split(self, axis: int, at: float | None = None) -> tuple["Box", "Box"]:
        """The parts below and above a cut, which is in the middle unless it is given."""
        top, bottom = self.high.copy(), self.low.copy()
        top[axis] = bottom[axis] = self.centre[axis] if at is None else at
        return Box(self.low, top), Box(bottom, self.high)
