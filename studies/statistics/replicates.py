"""Confidence intervals for quasi-Monte Carlo, from independent scramblings of one sequence.

The points of one sequence are not independent, so neither a bootstrap nor a binomial interval
describes their error. The estimates from several scramblings are, and Student's t does.
"""

import numpy as np
from scipy.stats import qmc, t

from surrogate.core.arrays import Reals

CONFIDENCE = 0.95
REPLICATES = 16


def sequences(dimensions: int, seed: int) -> list[qmc.Sobol]:
    return [qmc.Sobol(dimensions, rng=rng) for rng in np.random.default_rng(seed).spawn(REPLICATES)]


def interval(estimates: Reals) -> tuple[Reals, Reals]:
    """The mean of estimates, (R, ...), and the half-width of its confidence interval."""
    count = len(estimates)
    error = estimates.std(axis=0, ddof=1) / np.sqrt(count)
    return estimates.mean(axis=0), t.ppf((1 + CONFIDENCE) / 2, count - 1) * error
