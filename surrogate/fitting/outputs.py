"""Ordinary kriging of each further result, with an error from leaving out one sample at a time."""

from collections.abc import Sequence

import numpy as np
from scipy.optimize import minimize

from surrogate.core.arrays import Reals
from surrogate.core.parameters import DesignSpace
from surrogate.core.samples import Output, Sample
from surrogate.models.outputs import OutputModel, kernel

# The prior on each length scale, in coordinates that run from -1 to 1: its median, and the
# deviation of its logarithm. Few samples cannot tell the scales apart, and then it decides.
LENGTH, LENGTH_SPREAD = 4.0, 1.0
SHORTEST, LONGEST = 0.1, 100.0
# The noise, as a share of the signal's deviation. The least keeps the kernel invertible.
LEAST_NOISE, FIRST_NOISE, MOST_NOISE = 1e-5, 1e-3, 1.0
# The scales are chosen on at most this many samples, since each trial costs the cube.
MOST_SEARCHED = 150


def fit_outputs(space: DesignSpace, samples: Sequence[Sample]) -> dict[str, OutputModel]:
    """A model of each output, from the samples that have it."""
    models = {}
    for name in dict.fromkeys(name for sample in samples for name in sample.response.outputs):
        having = [sample for sample in samples if name in sample.response.outputs]
        values = np.array([[sample.point[key] for key in space.names] for sample in having])
        models[name] = _fit(space, space.scaled(values), [x.response.outputs[name] for x in having])
    return models


def _fit(space: DesignSpace, t: Reals, outputs: Sequence[Output]) -> OutputModel:
    freq_hz = _common_frequencies(outputs)
    y = np.array([output(freq_hz) if freq_hz.size else output.values[:1] for output in outputs])
    offset = y.mean(axis=0)
    thin = slice(None, None, len(t) // (MOST_SEARCHED + 1) + 1)
    scales = _most_probable(t[thin], y[thin] - offset)
    inverse = _inverse(t, scales)
    solution = inverse[:, :-1] @ (y - offset)
    error = np.inf if len(space) else 0.0
    if len(t) > len(space) + 1:  # the leave-one-out residuals (Dubrule 1983)
        error = float(abs(solution[:-1] / np.diag(inverse)[:-1, None]).max())
    return OutputModel(
        space=space,
        freq_hz=freq_hz,
        points=t,
        lengths=scales[:-1],
        weights=solution[:-1],
        mean=offset + solution[-1],
        error=error,
    )


def _common_frequencies(outputs: Sequence[Output]) -> Reals:
    """The longest list, within the band that all cover; none for a single number."""
    lists = [output.freq_hz for output in outputs]
    if not all(freq.size for freq in lists):
        return np.empty(0)
    low, high = max(freq[0] for freq in lists), min(freq[-1] for freq in lists)
    return np.unique(max(lists, key=len).clip(low, high))


def _most_probable(t: Reals, y: Reals) -> Reals:
    """The q length scales and the noise, by the restricted likelihood at its best amplitude."""
    count, size = t.shape
    first = np.log(np.append(np.full(size, LENGTH), FIRST_NOISE))
    if count <= size + 1 or not y.any():  # a plane passes through any values
        return np.append(np.full(size, LONGEST / 4), LEAST_NOISE)
    gram = y @ y.T / abs(y).max() ** 2

    def surprise(logarithms: Reals) -> float:
        inverse = _inverse(t, np.exp(logarithms))
        misfit = max(float((inverse[:-1, :-1] * gram).sum()), 1e-300)
        prior = (((logarithms - first)[:-1] / LENGTH_SPREAD) ** 2).sum()
        return float((count - 1) * np.log(misfit) - np.linalg.slogdet(inverse)[1] + prior)

    bounds = np.log([(SHORTEST, LONGEST)] * size + [(LEAST_NOISE, MOST_NOISE)]).tolist()
    found = minimize(surprise, first, method="L-BFGS-B", bounds=bounds, options={"eps": 1e-3})
    return np.asarray(np.exp(found.x))


def _inverse(t: Reals, scales: Reals) -> Reals:
    """Of the kernel at the samples, with their noise, bordered by ones for the unknown mean."""
    bordered = np.ones((len(t) + 1, len(t) + 1))
    bordered[:-1, :-1] = kernel(t, t, scales[:-1]) + scales[-1] ** 2 * np.eye(len(t))
    bordered[-1, -1] = 0
    return np.asarray(np.linalg.inv(bordered), dtype=float)
