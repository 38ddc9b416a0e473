"""Finding the part of its box that a sweep fills.

The samples' bounding box is cut in two wherever the bounding boxes of the parts leave much of it
empty, by more than scattered points would by chance. The parts are then cut likewise.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

from surrogate.core.arrays import Reals
from surrogate.core.parameters import DesignSpace
from surrogate.fitting.dataset import SAME_POINT, Dataset, moved, thinned
from surrogate.models.box import Box
from surrogate.models.coverage import Coverage

# A cut must leave no more than this share of the volume. A few missing files leave more.
MOST_FILLED = 0.7
# The cut and the parts' faces are fitted to the points, so each asks for this much more surprise.
BY_CHANCE = 2.5e-3
# Cuts are nested this deep at most, and tried at this many places on an axis.
DEPTH, PLACES = 4, 200
# Emptiness is measured in the logarithm of a range whose ends are in more than this ratio.
DECADE = 10.0


def find_coverage(data: Dataset) -> Coverage | None:
    """The boxes that the samples fill, or None if they are spread over the whole of theirs."""
    if not (len(data.space) and len(data)):
        return None
    space = DesignSpace(tuple(replace(p, log=0 < DECADE * p.min < p.max) for p in data.space))
    boxes = _filled(moved(data.t, data.space, space), DEPTH)
    if len(boxes) == 1:
        return None
    low, high = np.swapaxes([(box.low, box.high) for box in _merged(boxes)], 0, 1)
    return Coverage(data.space, space.unscale(low), space.unscale(high))


def describe(coverage: Coverage) -> str:
    """Which part has data and which has none, for the user."""
    space = coverage.space
    t = np.random.default_rng(0).uniform(-1, 1, (4096, len(space)))
    t = np.vstack([np.sign(t[:256]), t])
    low, high = coverage.scaled(space)
    gaps = np.linalg.norm(t[:, None] - t[:, None].clip(low, high), axis=2).min(axis=1)
    empty = np.mean(~coverage.holds(space.unscale(t[256:])))
    return (
        f"The samples fill only a part of the box, and the error holds there: {coverage}. "
        f"The other {min(empty, 0.99):.0%} has no data; furthest from any is "
        f"{space.describe(space.point(t[gaps.argmax()]), digits=3)}."
    )


@dataclass(frozen=True, eq=False)
class _Cut:
    """The points on each side of a cut, the box that joins them, and the share that all fill."""

    below: Reals
    above: Reals
    bridge: Box
    filled: float


def _filled(t: Reals, depth: int) -> list[Box]:
    cut = min(_cuts(t), key=lambda cut: cut.filled, default=None) if depth else None
    if cut is None:
        return [_bounds(t)]
    return [*_filled(cut.below, depth - 1), cut.bridge, *_filled(cut.above, depth - 1)]


def _cuts(t: Reals) -> Iterator[_Cut]:
    """The cuts that show an empty part."""
    whole = _bounds(t)
    free = whole.radius > SAME_POINT

    def share(box: Box) -> float:
        return float(np.prod(box.radius[free] / whole.radius[free]))

    for axis in np.flatnonzero(free):
        ordered = t[np.argsort(t[:, axis])]
        across = free & (np.arange(len(free)) != axis)
        for k in thinned(np.flatnonzero(np.diff(ordered[:, axis]) > SAME_POINT) + 1, PLACES):
            sides = ordered[:k], ordered[k:]
            first, second = map(_bounds, sides)
            bridge = _bridge(first, second)
            filled = share(first) + share(bridge) + share(second)
            if filled > MOST_FILLED:
                continue
            # Scattered points never line up, and all miss the rest with probability filled^M.
            unlikely = filled ** len(t) < BY_CHANCE ** (free.sum() + 1)
            if unlikely or any(_lined_up(side[:, across]) for side in sides):
                yield _Cut(*sides, bridge, filled)


def _lined_up(t: Reals) -> bool:
    return len(t) > 1 and bool((np.ptp(t, axis=0) <= SAME_POINT).any())


def _bounds(t: Reals) -> Box:
    return Box(t.min(axis=0), t.max(axis=0))


def _bridge(first: Box, second: Box) -> Box:
    """The box between two others: on each axis, what they share or else the gap between them."""
    low, high = np.maximum(first.low, second.low), np.minimum(first.high, second.high)
    return Box(np.minimum(low, high), np.maximum(low, high))


def _merged(boxes: list[Box]) -> list[Box]:
    """The same union, with any two boxes that make up one box joined."""
    for first, second in combinations(boxes, 2):
        union = Box(np.minimum(first.low, second.low), np.maximum(first.high, second.high))
        differ = [abs(x.radius - union.radius) > SAME_POINT for x in (first, second)]
        touch = (first.radius + second.radius >= union.radius - SAME_POINT).all()
        nested = not (differ[0].any() and differ[1].any())
        if nested or (touch and np.count_nonzero(differ[0] | differ[1]) == 1):
            return _merged([union if box is first else box for box in boxes if box is not second])
    return boxes
