"""Fits of rising order, each made by adding poles where the last one missed most."""

from collections.abc import Iterator

import numpy as np

from surrogate.arrays import Complexes, Reals
from surrogate.rational.basis import Basis
from surrogate.rational.entries import Entries
from surrogate.rational.root import RootModel
from surrogate.rational.vector_fit import vector_fit


def rising(
    freq_hz: Reals, h: Complexes, weights: Reals, start: Basis, entries: Entries, most: int
) -> Iterator[RootModel]:
    """Fits from the order of `start` up to `most`."""
    basis = start
    while True:
        root = vector_fit(freq_hz, h, weights, basis, reciprocal=entries.reciprocal, iterations=4)
        yield root
        pairs = min(max(basis.order // 8, 1), (most - basis.order) // 2)
        if pairs < 1:
            return
        miss = np.cumsum((np.abs(weights * (root.response(freq_hz) - h)) ** 2).sum(axis=(1, 2)))
        at = np.searchsorted(miss, miss[-1] * (np.arange(pairs) + 0.5) / pairs)
        added = np.maximum(freq_hz[at], freq_hz[1] / 2) / basis.scale_hz * (-0.02 + 1j)
        basis = Basis.of(np.r_[root.basis.poles, added], basis.scale_hz, basis.proportional)
