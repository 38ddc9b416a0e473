"""From any points of a design box to nearby ones that are allowed."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.optimize import minimize
from scipy.spatial import KDTree

from surrogate.core.arrays import Reals
from surrogate.core.parameters import DesignSpace

# Points that are drawn to find allowed ones, and the best from which to search if few of them are.
DRAWS, STARTS = 4096, 8
# They are drawn from a box this much larger and clipped, which puts some on faces and corners.
OVERSIZE = 1.25
# The way to the edge of the allowed part is halved this many times.
HALVINGS = 16


@dataclass(frozen=True, eq=False)
class Projection:
    """`rounded` gives the nearest SI values, (B, q), that each parameter may take by itself."""

    space: DesignSpace
    rounded: Callable[[Reals], Reals]

    @classmethod
    def holding(cls, space: DesignSpace, fixed: Mapping[str, float]) -> "Projection":
        """Onto the points that may be simulated, and that have these values."""
        held = np.array([fixed.get(name, np.nan) for name in space.names])
        return cls(space, lambda values: np.where(np.isnan(held), space.listed(values), held))

    def __call__(self, values: Reals) -> Reals:
        """Allowed designs, (B, q). One that breaks a constraint moves to the edge of that."""
        values = self.rounded(values)
        outside = ~self.space.allows(values)
        if not (outside.any() and len(self.anchors)):
            return values
        bad = values[outside]
        good = self.anchors[self._tree.query(self.space.scaled(bad))[1]]
        found = good
        for _ in range(HALVINGS):
            middle = (good + bad) / 2
            trial = self.rounded(middle)
            holds = self.space.allows(trial)[:, None]
            found = np.where(holds, trial, found)
            good = np.where(holds, middle, good)
            bad = np.where(holds, bad, middle)
        values[outside] = found
        return values

    @cached_property
    def anchors(self) -> Reals:
        """Allowed designs from all over the box, (n, q). There are none if none could be found."""
        t = np.random.default_rng(0).uniform(-OVERSIZE, OVERSIZE, (DRAWS, len(self.space)))
        margins = self._least_margin(t)
        if np.count_nonzero(margins >= 0) < STARTS:
            t = np.vstack([t, *map(self._climbed, t[np.argsort(-margins)[:STARTS]])])
        values = self._values(t)
        return np.asarray(values[self.space.allows(values)])

    @cached_property
    def _tree(self) -> KDTree:
        return KDTree(self.space.scaled(self.anchors))

    def _climbed(self, start: Reals) -> Reals:
        def shortfall(t: Reals) -> float:
            return -float(self._least_margin(t[None])[0])

        return np.asarray(minimize(shortfall, start, method="Nelder-Mead").x)

    def _least_margin(self, t: Reals) -> Reals:
        return np.asarray(self.space.margins(self._values(t)).min(axis=1, initial=1.0))

    def _values(self, t: Reals) -> Reals:
        return self.rounded(self.space.unscale(t.clip(-1, 1)))


def admissible(space: DesignSpace, t: Reals) -> Reals:
    """For scaled points, (B, q), nearby ones that may be simulated."""
    if not space.restricted:
        return t
    return space.scaled(Projection(space, space.listed)(space.unscale(t)))
