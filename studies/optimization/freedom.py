"""The designs that a search may propose: ranges, fixed values, steps, series and constraints."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product
from typing import Any

import numpy as np

from studies.specification.definition import Specification, multiples
from surrogate.core.arrays import Integers, Mask, Reals
from surrogate.core.parameters import DesignSpace, nearest_of
from surrogate.core.space.projection import Projection

# With more stepped parameters than this, a cell of their grid has too many corners to try them all.
MOST_STEPPED = 12
# SLSQP ends within rounding of a constraint, on either side, so it aims this margin inside.
INSIDE = 1e-7


@dataclass(frozen=True, eq=False)
class Freedom:
    """The SI values that a design may take: `low` to `high`, in `steps` unless those are 0.

    A parameter with listed or standard values takes those, and its step is their mean distance.
    Designs also keep to the constraints of the `space`.
    """

    space: DesignSpace
    low: Reals
    high: Reals
    steps: Reals

    @classmethod
    def of(cls, space: DesignSpace, spec: Specification) -> "Freedom":
        rows = []
        for p in space:
            if p.name in spec.fixed:
                rows.append((spec.fixed[p.name], spec.fixed[p.name], 0.0))
            elif choices := p.choices:
                rows.append((choices[0], choices[-1], np.ptp(choices) / max(len(choices) - 1, 1)))
            elif step := spec.steps.get(p.name):
                counts = multiples(p, step)
                rows.append((_tidy(counts[0] * step), _tidy(counts[-1] * step), step))
            else:
                rows.append((p.min, p.max, 0.0))
        return cls(space, *np.array(rows).T)

    @property
    def free(self) -> Integers:
        return np.flatnonzero(self.high > self.low)

    def snap(self, values: Reals) -> Reals:
        """The allowed designs nearest to these, (..., q)."""
        return self._projection(values.reshape(-1, len(self.space))).reshape(values.shape)

    def spread(self, uniform: Reals) -> Reals:
        """Designs, (B, q), for points of the unit cube: even in the scale of each parameter."""
        low, high = self.space.scaled(np.array([self.low, self.high]))
        logarithmic = self.space.unscale(low + uniform * (high - low))
        linear = self.low + uniform * (self.high - self.low)
        return self.snap(np.where([p.log for p in self.space], logarithmic, linear))

    def around(self, centre: Reals, count: int) -> Reals:
        """About `count` different designs in steps around one that need not be, (n, q)."""
        return np.unique(self.moved(centre, _moves(self.steps > 0, count)), axis=0)

    def moved(self, centre: Reals, moves: Reals) -> Reals:
        """The allowed designs at so many steps, (n, q), from a point."""
        designs = centre + moves * self.steps
        for axis, choices in self._choices.items():
            places = np.arange(len(choices))
            place = np.interp(centre[axis], choices, places)
            designs[:, axis] = np.interp(place + moves[:, axis], places, choices)
        return self.snap(designs)

    def pinned(self, design: Reals) -> "Freedom":
        """What is left once the stepped parameters are held at a design's values."""
        low, high = np.where(self.steps > 0, design, [self.low, self.high])
        return replace(self, low=low, high=high, steps=np.zeros_like(low))

    @cached_property
    def _choices(self) -> dict[int, Reals]:
        stepped = [(axis, p) for axis, p in enumerate(self.space) if self.steps[axis]]
        return {axis: np.array(p.choices) for axis, p in stepped if p.choices}

    @cached_property
    def _projection(self) -> Projection:
        return Projection(self.space, self._rounded)

    def _rounded(self, values: Reals) -> Reals:
        rounded = values.copy()
        for axis in np.flatnonzero(self.steps).tolist():
            column, step = values[:, axis], self.steps[axis]
            if axis in self._choices:
                rounded[:, axis] = nearest_of(self._choices[axis], column)
            else:
                rounded[:, axis] = [_tidy(x) for x in np.round(column / step) * step]
        return rounded.clip(self.low, self.high)


def walls(space: DesignSpace, design: Callable[[Reals], Reals]) -> list[Any]:
    """The constraints of a space for SLSQP, whose variables `design` turns into SI values, (q,)."""
    if not space.constraints:
        return []
    return [{"type": "ineq", "fun": lambda x: space.margins(design(x)[None])[0] - INSIDE}]


def _moves(stepped: Mask, count: int) -> Reals:
    """About `count` moves, in steps, which round to the designs around a point."""
    size = int(np.count_nonzero(stepped))
    if size > MOST_STEPPED:  # the nearest design, and others rounded at random
        shares = np.random.default_rng(0).uniform(-0.5, 0.5, (count, len(stepped)))
        return np.vstack([np.zeros(len(stepped)), shares * stepped])
    side = int(np.clip(count ** (1 / max(size, 1)), 2, 12))
    offsets = np.arange(side) - (side - 1) / 2
    return np.array(list(product(*(offsets if moves else [0.0] for moves in stepped))))


def _tidy(value: float) -> float:
    """A multiple of a step without its rounding error, so that 3 x 0.1 mm is 0.3 mm."""
    return float(f"{value:.14g}")
