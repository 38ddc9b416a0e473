"""From B curves at K rising frequencies, (B, K), to one number for each, (B,)."""

from itertools import pairwise
from typing import TypeAlias

import numpy as np

from surrogate.core.arrays import Integers, Reals

# Corners (frequency, value) joined by straight lines. A repeated frequency is a step.
Line: TypeAlias = tuple[tuple[float, float], ...]


def mean(freq_hz: Reals, y: Reals) -> Reals:
    """The mean over frequency by the trapezoid rule, so that uneven spacing does not weigh in."""
    return np.asarray(np.trapezoid(y, freq_hz) / (freq_hz[-1] - freq_hz[0]))


def lowest_at(freq_hz: Reals, y: Reals) -> Reals:
    """The vertex of the parabola through the lowest point and its neighbours, or else that end."""
    least = y.argmin(axis=1)
    if len(freq_hz) < 3:
        return np.asarray(freq_hz[least])
    middle = least.clip(1, len(freq_hz) - 2)
    f0, f1, f2 = (freq_hz[middle + step] for step in (-1, 0, 1))
    y0, y1, y2 = (_pick(y, middle + step) for step in (-1, 0, 1))
    fall, rise = (y1 - y0) / (f1 - f0), (y2 - y1) / (f2 - f1)
    inside = least == middle
    vertex = (f0 + f1) / 2 - fall * (f2 - f0) / (2 * np.where(inside, rise - fall, 1))
    return np.asarray(np.where(inside, vertex, freq_hz[least]))


def width_below_zero(freq_hz: Reals, y: Reals) -> Reals:
    """The width of the unbroken stretch around the lowest point in which y <= 0."""
    index, last = np.arange(len(freq_hz)), len(freq_hz) - 1
    least = y.argmin(axis=1)[:, None]
    before = np.where((y > 0) & (index < least), index, -1).max(axis=1)
    after = np.where((y > 0) & (index > least), index, last + 1).min(axis=1)
    start = _crossing(freq_hz, y, before + 1, before.clip(0, last))
    stop = _crossing(freq_hz, y, after - 1, after.clip(0, last))
    return np.where(y.min(axis=1) <= 0, stop - start, 0.0)


def heights(freq_hz: Reals, y: Reals, line: Line) -> Reals:
    """How far the curves lie above each segment of a line, at the frequencies it spans: (B, n)."""
    parts = [np.empty((len(y), 0))]
    for (start, first), (stop, last) in pairwise(line):
        if start < stop:
            spanned = (freq_hz >= start) & (freq_hz <= stop)
            parts.append(y[:, spanned] - np.interp(freq_hz[spanned], (start, stop), (first, last)))
    return np.concatenate(parts, axis=1)


def _pick(y: Reals, columns: Integers) -> Reals:
    return y[np.arange(len(y)), columns]


def _crossing(freq_hz: Reals, y: Reals, inner: Integers, outer: Integers) -> Reals:
    """Where the straight line between two columns is 0; that column, if they are the same."""
    drop = _pick(y, inner) - _pick(y, outer)
    share = np.divide(_pick(y, inner), drop, out=np.zeros(len(y)), where=drop != 0)
    return freq_hz[inner] + share * (freq_hz[outer] - freq_hz[inner])
