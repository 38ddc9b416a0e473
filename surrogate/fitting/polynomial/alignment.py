"""The frequency scaling under which neighbouring samples look most alike."""

import numpy as np
from scipy.interpolate import make_interp_spline
from scipy.spatial.distance import cdist

from surrogate.core.arrays import Complexes, Reals
from surrogate.fitting.dataset import Dataset, Target, thinned

# Each sample is compared with this many of its nearest, at this many shifts and frequencies,
NEIGHBOURS, SHIFTS, FREQUENCIES = 3, 81, 160
# in this many of its entries.
ENTRIES = 6
# A shift must leave this share of the frequencies in both bands, or anything would look alike.
LEAST_OVERLAP = 0.3
# A resonance moves in inverse proportion to a length, and hardly faster with anything else.
STEEPEST = 1.2


def frequency_slopes(data: Dataset) -> Reals:
    """The slopes, (q,), of log alpha along the axes of data that is not stretched yet.

    The mismatch of each pair of samples is tabulated against their shift in log frequency. Its sum
    has many minima, so each slope in turn is searched over its whole range.
    """
    nearest = np.argsort(cdist(data.t, data.t), kind="stable")[:, : NEIGHBOURS + 1]
    pairs = np.array(sorted({(min(m, n), max(m, n)) for m, row in enumerate(nearest) for n in row}))
    first, second = pairs[pairs[:, 0] < pairs[:, 1]].T
    steps = data.t[first] - data.t[second]  # (pairs, q)
    limits = np.array(
        [STEEPEST * np.log(p.max / p.min) / 2 if p.min > 0 else 0.5 for p in data.space]
    )
    grid = np.linspace(-1, 1, SHIFTS)
    shifts = np.outer(abs(steps) @ limits, grid)  # (pairs, SHIFTS)
    tables = [
        _mismatch(data, data.targets[m], data.targets[n], row)
        for m, n, row in zip(first, second, shifts, strict=True)
    ]

    def total(options: Reals) -> Reals:
        wanted = steps @ options.T
        return np.asarray(sum(map(np.interp, wanted, shifts, tables)))

    slopes = np.zeros(len(limits))
    for _ in range(4 * len(limits)):
        options = np.tile(slopes, (len(limits), SHIFTS, 1))
        for axis, limit in enumerate(limits):
            options[axis, :, axis] = limit * grid
        options = np.vstack([slopes, *options])
        slopes = options[total(options).argmin()]
    return slopes


def _mismatch(data: Dataset, first: Target, second: Target, shifts: Reals) -> Reals:
    """|S_1(f) - S_2(f exp(shift))|^2 over the variance of both, for each shift."""
    freq_hz = thinned(data.freq_hz, FREQUENCIES)
    shifted = np.outer(np.exp(shifts), freq_hz)
    inside = (shifted >= freq_hz[0]) & (shifted <= freq_hz[-1])
    weights = inside / np.maximum(inside.sum(axis=1, keepdims=True), 1)
    one = _entries(data, first, freq_hz)[None]
    other = _entries(data, second, shifted.clip(freq_hz[0], freq_hz[-1]))

    def mean(values: Complexes) -> Complexes:
        return np.asarray(weights[:, None] @ values)

    def power(values: Complexes) -> Reals:
        return np.asarray((weights * (abs(values) ** 2).sum(axis=2)).sum(axis=1))

    variance = power(one - mean(one)) + power(other - mean(other))
    mismatch = power(one - other) / np.maximum(variance, 1e-30)
    return np.where(inside.mean(axis=1) < LEAST_OVERLAP, 1.0, np.minimum(mismatch, 1.0))


def _entries(data: Dataset, target: Target, freq_hz: Reals) -> Complexes:
    """Some entries of a sample's S, (..., E), at frequencies within its band."""
    s = data.entries.pack(target.sample.response.s)
    s = s[:, :: (s.shape[1] - 1) // ENTRIES + 1]
    return np.asarray(make_interp_spline(target.freq_hz, s, k=1)(freq_hz))
