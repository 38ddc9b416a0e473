"""Which points of a box to simulate next: where LMI infeasibility or expected error is worst."""

import numpy as np
from scipy.spatial import KDTree

from adaptive_sampling.strategies.heuristics import SAMPLER
from adaptive_sampling.strategies.strategy import Ledger
from surrogate.core.arrays import Reals
from surrogate.fitting.polynomial.patch_fit import PatchFit
from surrogate.fitting.polynomial.prior import Prior
from surrogate.models.box import Box
from surrogate.models.record import Reason
from surrogate.proof.margin import passivity_margin
from surrogate.proof.scan import scan_points

# The first fit is of the centre and two opposite corners.
FIRST_SAMPLES = 3


def choose(
    ledger: Ledger, box: Box, fit: PatchFit | None, spread: Reals, urgent: Reals, count: int
) -> list[tuple[Reals, Reason]]:
    """Up to `count` points of a `spread`: first any that start the box, or that are `urgent`."""
    taken = np.vstack([ledger.data.t, ledger.pending])
    taken = taken[box.contains(taken)]
    if fit is None:
        urgent = np.array([box.centre, box.low, box.high])
    options = ledger.candidates
    if options is None:
        urgent, options = np.split(ledger.admissible(np.vstack([urgent, spread])), [len(urgent)])
        options = np.vstack([urgent, options])
    options = options[box.contains(options)]
    options = options[distance(box, options, np.vstack([taken, ledger.failed])) > SAMPLER.too_close]
    if not len(options):
        return []
    weights = np.minimum(distance(box, options, ledger.mishaps) / SAMPLER.keep_away, 1) ** 3
    nearest = options[[distance(box, options, t[None]).argmin() for t in urgent]]
    fresh = distance(box, nearest, taken) > SAMPLER.near
    fresh &= (distance(box, urgent, taken) > SAMPLER.near) & (
        distance(box, nearest, ledger.failed) > SAMPLER.near
    )
    room = 1 if fit else max(FIRST_SAMPLES - len(taken), 0)
    first = np.array(list(dict.fromkeys(map(tuple, nearest[fresh])))).reshape(-1, box.dimensions)
    first = first[: min(room, count)]
    weights *= (distance(box, options, first) > SAMPLER.too_close) * (
        fit.sensitivity(options) if fit else 1
    )
    prior = fit.prior if fit else Prior.initial(box.dimensions, 1e-4)
    known = box.local(np.vstack([taken, first]))
    rest = options[prior.least_known(known, box.local(options), weights, count - len(first))]
    reason: Reason = "infeasibility" if fit else "start"
    return [*((t, reason) for t in first), *((t, "error") for t in rest)]


def infeasible(fit: PatchFit, error: float) -> Reals:
    """Points, worst first, at which the raw fit is unstable, or active in band beyond its `error`.

    True data is passive, so such a violation is a lower bound on the error there. One outside the
    band needs enforcement, not a sample.
    """
    settings = fit.data.settings
    t = fit.unstable_points
    if len(t):
        return t[np.argsort(-fit.deviation(t))]
    if not settings.passive:
        return t
    t = scan_points(fit.box)
    h = fit.patch.response(fit.data.freq_at(t, 150), t)
    excess = -passivity_margin(h, settings.representation).min(axis=1)
    order = np.argsort(-excess)
    return np.asarray(t[order[excess[order] > max(fit.goal, min(error, 1) / 2)]])


def distance(box: Box, points: Reals, others: Reals) -> Reals:
    """From each point to the nearest of the others, in the box's local coordinates."""
    if not len(others):
        return np.full(len(points), np.inf)
    return np.asarray(KDTree(box.local(others)).query(box.local(points))[0])
