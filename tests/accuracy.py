"""Judging a surrogate by its simulator, at points that it has not seen."""

import numpy as np
from scipy.stats import qmc

from surrogate.models.box import Box


def unseen_points(model, count=32):
    dimensions = len(model.space)
    if not dimensions:
        return [{}]
    inside = 2 * qmc.Sobol(dimensions, rng=2024).random(count) - 1
    return [model.space.point(t) for t in np.vstack([Box.whole(dimensions).corners(), inside])]


def true_error(model, function, count=32):
    """The largest |dS| on Sobol points and all corners."""
    freq_hz = model.freq_hz
    return max(
        np.abs(model.evaluate(freq_hz, point) - function(freq_hz, **point)).max()
        for point in unseen_points(model, count)
    )
