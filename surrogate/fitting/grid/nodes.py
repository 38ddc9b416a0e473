"""Rectangular grids that span the design box, with uneven lines and perhaps a few holes."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import product
from typing import TypeAlias

import numpy as np

from surrogate.core.arrays import Integers, Reals
from surrogate.fitting.dataset import SAME_POINT
from surrogate.models.box import Box

Index: TypeAlias = tuple[int, ...]
Lines: TypeAlias = tuple[Reals, ...]

# Samples make a line, and lines a grid, if more than this share of the nodes have one.
LEAST_FILL = 0.6


@dataclass(frozen=True, eq=False)
class Grid:
    """`lines` rise from -1 to 1. `owner` holds the sample at each node, or -1 at a hole."""

    lines: Lines
    owner: Integers

    @classmethod
    def on(cls, lines: Sequence[Reals], t: Reals) -> "Grid":
        """The grid with these lines. Samples, (M, q), that are not at its nodes are left out."""
        gaps = [np.abs(x[:, None] - line) for x, line in zip(t.T, lines, strict=True)]
        at_node = np.flatnonzero(np.all([gap.min(axis=1) <= SAME_POINT for gap in gaps], axis=0))
        owner = np.full([len(line) for line in lines], -1, dtype=np.intp)
        owner[tuple(gap[at_node].argmin(axis=1) for gap in gaps)] = at_node
        return cls(tuple(lines), owner)

    @classmethod
    def find(cls, t: Reals) -> "Grid | None":
        """The grid that holds most of the samples, once the emptiest lines are dropped, if any."""
        lines = [distinct(column) for column in t.T]
        gaps = (np.abs(x[:, None] - line) for x, line in zip(t.T, lines, strict=True))
        places = np.unique(np.column_stack([gap.argmin(axis=1) for gap in gaps]), axis=0)
        kept = [np.ones(len(line), dtype=bool) for line in lines]
        while True:
            nodes, fills = np.prod([keep.sum() for keep in kept], dtype=float), []
            for column, keep in zip(places.T, kept, strict=True):
                fill = np.bincount(column, minlength=len(keep)) * keep.sum() / nodes
                fill[~keep] = fill[[0, -1]] = np.inf
                fills.append(fill)
            axis = int(np.argmin([fill.min() for fill in fills]))
            if fills[axis][k := fills[axis].argmin()] > LEAST_FILL:
                break
            kept[axis][k], places = False, places[places[:, axis] != k]
        if len(places) <= LEAST_FILL * nodes or 2 * len(places) < len(t):
            return None
        return cls.on([line[keep] for line, keep in zip(lines, kept, strict=True)], t)

    @property
    def nodes(self) -> Reals:
        """The point of every node, in the order of `owner.ravel()`."""
        return np.array(list(product(*self.lines)))

    @property
    def holes(self) -> Reals:
        return self.nodes[self.owner.ravel() < 0]

    @property
    def samples(self) -> Integers:
        return self.owner[self.owner >= 0]

    @property
    def cell_shape(self) -> Index:
        return tuple(len(line) - 1 for line in self.lines)

    def cells(self) -> Iterator[Index]:
        return product(*map(range, self.cell_shape))

    def point(self, node: Index) -> Reals:
        return np.array([line[k] for line, k in zip(self.lines, node, strict=True)])

    def box(self, cell: Index) -> Box:
        return Box(self.point(cell), self.point(tuple(k + 1 for k in cell)))

    def cell_of(self, t: Reals) -> Index:
        pairs = zip(self.lines, t, strict=True)
        return tuple(int(np.searchsorted(line[1:-1], x)) for line, x in pairs)

    def row(self, node: Index, axis: int) -> tuple[Reals, Integers]:
        """The coordinates and the samples, holes left out, along one axis through a node."""
        owners = self.owner[through(node, axis)]
        return self.lines[axis][owners >= 0], owners[owners >= 0]

    def stand_in(self, node: Index) -> tuple[Integers, Reals]:
        """The samples, and the convex weights, that give a node its model.

        A hole takes the closest pair on either side of it, or else the nearest sample.
        """
        if self.owner[node] >= 0:
            return np.array([self.owner[node]]), np.ones(1)
        point, pairs = self.point(node), []
        for axis, x in enumerate(point):
            at, owners = self.row(node, axis)
            if 0 < (k := int(np.searchsorted(at, x))) < len(at):
                pairs.append((owners[k - 1 : k + 1], np.array([at[k] - x, x - at[k - 1]])))
        if pairs:
            owners, reach = min(pairs, key=lambda pair: float(pair[1].prod()))
            return owners, reach / reach.sum()
        distances = np.linalg.norm(self.nodes[self.owner.ravel() >= 0] - point, axis=1)
        return self.samples[[distances.argmin()]], np.ones(1)


def corners(cell: Index) -> list[Index]:
    """The nodes of a cell, in the order of `Box.corners`."""
    return list(product(*((k, k + 1) for k in cell)))


def through(node: Index, axis: int) -> tuple[int | slice, ...]:
    """The index of the row of nodes along one axis."""
    return tuple(slice(None) if other == axis else k for other, k in enumerate(node))


def distinct(coordinates: Reals) -> Reals:
    """The lines that these coordinates lie on, with both ends of the axis."""
    inside = np.sort(coordinates[np.abs(coordinates) < 1 - SAME_POINT])
    return np.concatenate([[-1.0], inside[np.diff(inside, prepend=-np.inf) > SAME_POINT], [1.0]])
