"""Regions that tile the design box, evaluated as one model."""

from collections.abc import Iterator, Sequence
from typing import TypeAlias

import numpy as np

from surrogate.core.arrays import Complexes, Integers, Reals
from surrogate.models.blend import Blend
from surrogate.models.box import FACE_SLACK
from surrogate.models.patch import Patch

Region: TypeAlias = Patch | Blend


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
    result = np.empty((len(t), len(freq_hz), *[regions[0].ports] * 2), dtype=complex)
    for region, rows in _groups(regions, t):
        result[rows] = region.response(freq_hz, t[rows])
    return result


def gradient(regions: Sequence[Region], freq_hz: Reals, t: Reals) -> Complexes:
    """dH/dt, (q, B, K, P, P)."""
    result = np.empty((*t.T.shape, len(freq_hz), *[regions[0].ports] * 2), dtype=complex)
    for region, rows in _groups(regions, t):
        result[:, rows] = region.gradient(freq_hz, t[rows])
    return result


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
