"""Regions that tile the design box, evaluated as one model."""

from collections.abc import Iterator, Sequence
from typing import Protocol

import numpy as np

from surrogate.core.arrays import Complexes, Integers, Reals
from surrogate.models.box import FACE_SLACK, Box
from surrogate.models.rational.root import RootModel
from surrogate.models.rational.state_space import StateSpace
from surrogate.models.stored import Arrays, Json


class Region(Protocol):
    """H(s, t) on a box: normalised S, Y or Z. Every form is made of these; `regions` lists them.

    t is in the coordinates of the whole model: (B, q) for B points, and (q,) for one. With B
    points, the frequencies are (K,), or (B, K) if each point has its own.
    """

    @property
    def kind(self) -> str: ...

    @property
    def box(self) -> Box: ...

    @property
    def ports(self) -> int: ...

    @property
    def order(self) -> int: ...

    def response(self, freq_hz: Reals, t: Reals) -> Complexes:
        """H at B points and K frequencies, (B, K, P, P)."""

    def gradient(self, freq_hz: Reals, t: Reals) -> Complexes:
        """dH/dt, (q, B, K, P, P)."""

    def frequency_slope(self, freq_hz: Reals, t: Reals) -> Complexes:
        """s dH/ds, (B, K, P, P)."""

    def root(self, t: Reals) -> RootModel:
        """The model at one point, in partial fractions. With delays, it is a rational stand-in."""

    def state_space(self, t: Reals) -> StateSpace:
        """The model of `root`, as real matrices."""

    def delays(self, t: Reals) -> Reals:
        """The delays of its lines at one point, in seconds."""

    def poles_hz(self, t: Reals) -> Complexes:
        """The poles at one point, stable or not, over 2 pi."""

    def fixed_poles_hz(self) -> Complexes:
        """All the poles, if the parameters weigh them and move none. Otherwise it is empty."""

    def pack(self) -> tuple[Json, Arrays]:
        """All but the kind and box, as metadata and real arrays, for the file and the page."""


def locate(regions: Sequence[Region], t: Reals) -> Integers:
    """For each of B points, the index of the first region that holds it."""
    low = np.array([region.box.low for region in regions]) - FACE_SLACK
    high = np.array([region.box.high for region in regions]) + FACE_SLACK
    return np.asarray(((t[:, None] >= low) & (t[:, None] <= high)).all(axis=2).argmax(axis=1))


def response(regions: Sequence[Region], freq_hz: Reals, t: Reals) -> Complexes:
    """H at B points and K frequencies, (B, K, P, P)."""
    if len(regions) == 1:
        return regions[0].response(freq_hz, t)
    if len(t) == 1:
        return regions[int(locate(regions, t)[0])].response(freq_hz, t)
    result = np.empty((len(t), freq_hz.shape[-1], *[regions[0].ports] * 2), dtype=complex)
    for region, rows in _groups(regions, t):
        result[rows] = region.response(of_rows(freq_hz, rows), t[rows])
    return result


def gradient(regions: Sequence[Region], freq_hz: Reals, t: Reals) -> Complexes:
    """dH/dt, (q, B, K, P, P)."""
    result = np.empty((*t.T.shape, freq_hz.shape[-1], *[regions[0].ports] * 2), dtype=complex)
    for region, rows in _groups(regions, t):
        result[:, rows] = region.gradient(of_rows(freq_hz, rows), t[rows])
    return result


def frequency_slope(regions: Sequence[Region], freq_hz: Reals, t: Reals) -> Complexes:
    """s dH/ds, (B, K, P, P)."""
    result = np.empty((len(t), freq_hz.shape[-1], *[regions[0].ports] * 2), dtype=complex)
    for region, rows in _groups(regions, t):
        result[rows] = region.frequency_slope(of_rows(freq_hz, rows), t[rows])
    return result


def of_rows(freq_hz: Reals, rows: Integers | slice) -> Reals:
    """The frequencies of some points of a batch."""
    return freq_hz[rows] if freq_hz.ndim > 1 else freq_hz


def tiles_the_box(regions: Sequence[Region]) -> bool:
    """Whether the regions cover the whole box, with no overlap."""
    low = np.array([region.box.low for region in regions])
    high = np.array([region.box.high for region in regions])
    if not ((low >= -1) & (low < high) & (high <= 1)).all():
        return False
    overlaps = (
        (np.minimum(high[:i], high[i]) > np.maximum(low[:i], low[i])).all(axis=1).any()
        for i in range(len(regions))
    )
    volume = ((high - low) / 2).prod(axis=1).sum()
    return not any(overlaps) and bool(abs(volume - 1) < FACE_SLACK)


def _groups(regions: Sequence[Region], t: Reals) -> Iterator[tuple[Region, Integers]]:
    owner = locate(regions, t)
    for index in np.unique(owner):
        yield regions[index], np.flatnonzero(owner == index)
