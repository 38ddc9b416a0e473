"""Telling a simulator's noise from a response that the samples do not resolve yet.

Both leave an error that will not fall. But a smooth response is missed in the same way at two
points that nearly coincide, and noise is not.
"""

import numpy as np
from scipy.interpolate import make_interp_spline
from scipy.spatial.distance import cdist

from adaptive_sampling.strategies.heuristics import SAMPLER
from surrogate.core.arrays import Reals
from surrogate.fitting.dataset import Target
from surrogate.fitting.polynomial.heuristics import FIT
from surrogate.fitting.polynomial.patch_fit import PatchFit


def next_point(fit: PatchFit) -> Reals:
    """A point beside the worst-fitted sample that has none yet, moved inwards on every axis."""
    known = fit.box.local(fit.data.t)
    single = (cdist(known, known) < 2 * SAMPLER.replicate_gap).sum(axis=1) == 1
    u = known[np.where(single, fit.residuals, -1).argmax()]
    gaps = (
        SAMPLER.replicate_gap
        * (SAMPLER.gentle_degree / np.maximum(fit.patch.degrees, SAMPLER.gentle_degree)) ** 2
    )
    return fit.box.place(u - np.copysign(gaps / np.sqrt(len(u)), u))


def noise(fit: PatchFit, new: Target, error: float) -> float:
    """How much of a fit's `error` an unseen replicate shows to be noise; often none."""
    data, patch = fit.data, fit.patch
    old = data.targets[np.linalg.norm((data.t - new.t) / fit.box.radius, axis=1).argmin()]
    miss = old.h - patch.response(old.freq_hz, old.t[None])[0]
    carried = make_interp_spline(old.freq_hz, miss, k=min(len(miss) - 1, 1))(new.freq_hz)
    change = data.miss(patch.response(new.freq_hz, new.t[None])[0] + carried, new)
    suspected = fit.scatter if fit.scatter > fit.goal else error / 2
    return (
        min(suspected, 2 * change)
        if SAMPLER.noise_share * suspected < change < FIT.most_noise
        else 0.0
    )
