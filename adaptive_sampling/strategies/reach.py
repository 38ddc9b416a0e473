"""The allowed points near the middle of a box, from which the network form grows outwards."""

import numpy as np

from surrogate.core.arrays import Reals
from surrogate.core.parameters import DesignSpace
from surrogate.core.space.projection import admissible

# The points that stand for all that are allowed.
POOL = 256


def least_reach(space: DesignSpace, count: int) -> float:
    """How far from the middle one must go to have more than `count` allowed points."""
    if not space.restricted:
        return 0.0
    distances = np.sort(abs(_pool(space)).max(axis=1))
    if not all(parameter.values for parameter in space):
        count = min(count, 2 * len(space))  # a continuum is not used up
    return float(distances[min(count, len(distances) - 1)])


def within_reach(space: DesignSpace, u: Reals, reach: float) -> Reals:
    """Different allowed points: those that these lead to, in their order, and then some others."""
    if not space.restricted:
        return u
    pool = _pool(space)
    points = np.vstack([admissible(space, u), pool[np.argsort(abs(pool).max(axis=1))[::-1]]])
    points = points[np.sort(np.unique(points.round(9), axis=0, return_index=True)[1])]
    return np.asarray(points[abs(points).max(axis=1) <= reach + 1e-6])


def _pool(space: DesignSpace) -> Reals:
    """Allowed points at all distances from the middle."""
    directions = np.random.default_rng(0).uniform(-1, 1, (POOL, len(space)))
    u = (directions * np.linspace(0, 2, POOL)[:, None]).clip(-1, 1)
    return np.unique(admissible(space, u), axis=0)
