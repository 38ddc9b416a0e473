"""The interpolation error inside the cells of a grid, estimated by leaving nodes out.

A node is predicted from its two neighbours along an axis, h1 and h2 away. The miss is c h1 h2, with
c half the curvature, and so the error in the middle of an interval of length h is c h^2 / 4.
"""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import product
from typing import TypeAlias

import numpy as np
from scipy.spatial import KDTree

from surrogate.core.arrays import Integers, Reals
from surrogate.fitting.dataset import SAME_POINT, SATURATED
from surrogate.fitting.grid.heuristics import GRID
from surrogate.fitting.grid.nodes import Grid, Index, through
from surrogate.models.box import Box

# The error with which the models of some samples, under these weights, predict another sample.
Miss: TypeAlias = Callable[[Integers, Reals, int], float]

# The points at which the gaps between scattered samples are measured.
PROBES = 256


@dataclass(frozen=True, eq=False)
class GridError:
    """Errors by cell. They are infinite where no three samples lie in a row.

    Attributes:
        by_axis: (*cells, q), what the interpolation along each axis adds.
        copied: (*cells), what is added by a hole that has only a copy of the nearest model.
        held_out: by sample, its worst prediction from its neighbours.
    """

    by_axis: Reals
    copied: Reals
    held_out: dict[int, float]

    @property
    def total(self) -> Reals:
        return np.asarray(self.by_axis.sum(axis=-1) + self.copied)


def cross_validate(grid: Grid, miss: Miss) -> GridError:
    held_out: dict[int, float] = {}
    by_axis = []
    for axis, line in enumerate(grid.lines):
        edges = np.full(grid.owner.shape, np.nan)  # each edge is kept at its lower node
        across = [[0] if other == axis else range(n) for other, n in enumerate(grid.owner.shape)]
        for node in product(*across):
            at, owners = grid.row(node, axis)
            if len(at) < 3:
                continue
            misses, spans = _misses(at, owners, miss)
            for m, error in zip(owners[1:-1].tolist(), misses.tolist(), strict=True):
                held_out[m] = max(held_out.get(m, 0.0), error)
            floors = np.array([miss(np.array([m]), np.ones(1), m) for m in owners[1:-1]])
            errors = _between(at, np.sqrt(np.maximum(misses**2 - floors**2, 0)), spans)
            by_interval = np.r_[np.nan, errors, np.nan][np.searchsorted(at, line, side="right")]
            edges[through(node, axis)] = by_interval
        cells = by_cell(edges, axis)
        known = cells[~np.isnan(cells)]
        by_axis.append(np.where(np.isnan(cells), known.max() if known.size else np.inf, cells))
    copied = np.zeros(grid.owner.shape)
    for hole in map(tuple, np.argwhere(grid.owner < 0)):
        copied[hole] = _copy_error(grid, hole, miss)
    return GridError(np.stack(by_axis, axis=-1), by_cell(copied), held_out)


def scattered_error(t: Reals, misses: Reals) -> float:
    """The error of Shepard's blend, from its misses at samples, (M, q), that are left out in turn.

    It is of first order, so it grows with the distance from the nearest sample. That matters where
    a part of the box is further from them than they are from each other.
    """
    if len(t) < 2:
        return np.inf
    box, tree = Box.whole(t.shape[1]), KDTree(t)
    spacing = np.maximum(np.ravel(tree.query(t, k=[2])[0]), SAME_POINT)
    reach, nearest = tree.query(np.vstack([box.corners(), box.spread(PROBES)]))
    slope = np.maximum(misses / spacing, np.median(misses / spacing))
    return float(max(misses.max(), (reach * slope[nearest]).max()))


def by_cell(values: Reals, edges_along: int | None = None) -> Reals:
    """The largest value among each cell's nodes, or its edges along an axis. NaN is passed over."""
    for axis in range(values.ndim):
        lower, upper = np.delete(values, -1, axis), np.delete(values, 0, axis)
        values = lower if axis == edges_along else np.fmax(lower, upper)
    return values


def _misses(at: Reals, owners: Integers, miss: Miss) -> tuple[Reals, Reals]:
    """The error at each inner sample of a row when its neighbours are interpolated, and h1 h2."""
    errors, spans = [], []
    for k in range(1, len(at) - 1):
        least = max(at[k] - at[k - 1], at[k + 1] - at[k]) / GRID.most_skew
        left = max(int(np.searchsorted(at, at[k] - least, side="right")) - 1, 0)
        right = min(int(np.searchsorted(at, at[k] + least)), len(at) - 1)
        reach = np.array([at[right] - at[k], at[k] - at[left]])
        errors.append(miss(owners[[left, right]], reach / reach.sum(), int(owners[k])))
        spans.append(reach.prod())
    return np.array(errors), np.array(spans)


def _between(at: Reals, misses: Reals, spans: Reals) -> Reals:
    """The error within each interval of a row, from the misses at the samples that bound it."""
    steps = np.diff(at)
    power = 1 - np.minimum(misses / SATURATED, 1) / 2  # a saturated miss falls with h, not h^2
    before, after = (misses * (h**2 / (4 * spans)) ** power for h in (steps[:-1], steps[1:]))
    errors = np.maximum(np.append(before, 0), np.append(0, after))
    growth = np.full(2, np.sqrt(GRID.end_growth))
    if len(misses) > 1:
        curvature = np.clip(misses / spans, 1e-100, 1e100)
        growth = np.sqrt(curvature[[0, -1]] / curvature[[1, -2]]).clip(1, GRID.end_growth)
    errors[[0, -1]] *= growth
    return np.asarray(GRID.safety * errors)


def _copy_error(grid: Grid, hole: Index, miss: Miss) -> float:
    """For a hole with no pair around it, the change across it, at the slope of the samples near."""
    (source, *others), point = grid.stand_in(hole)[0], grid.point(hole)
    if others:
        return 0.0
    node, total = tuple(np.argwhere(grid.owner == source)[0]), 0.0
    for axis in np.flatnonzero(np.subtract(node, hole)).tolist():
        at, owners = grid.row(node, axis)
        if len(at) < 2:
            return np.inf
        gaps = np.abs(at - grid.point(node)[axis])
        beside = gaps.argsort()[1]
        slope = miss(np.array([source]), np.ones(1), int(owners[beside])) / gaps[beside]
        total += GRID.end_growth * slope * abs(point[axis] - grid.point(node)[axis])
    return total
