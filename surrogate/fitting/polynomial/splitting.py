"""Cutting a box in two, once a higher degree no longer pays."""

from collections.abc import Sequence

import numpy as np

from surrogate.fitting.polynomial.heuristics import FIT
from surrogate.fitting.polynomial.patch_fit import PatchFit
from surrogate.fitting.polynomial.prior import MAX_DEGREE
from surrogate.fitting.polynomial.validation import Check, cross_validate, typical
from surrogate.models.box import Box


def out_of_degree(fit: PatchFit) -> bool:
    """Whether terms of the highest degree still matter, or cannot follow the samples."""
    prior = fit.prior
    highest = prior.deviations[prior.exponents.max(axis=1) == MAX_DEGREE]
    if not len(highest):
        return False
    return bool(highest.max() > FIT.truncated * prior.noise or fit.residuals.max() > fit.goal)


def halves(fit: PatchFit, fewest: int) -> tuple[Box, Box] | None:
    """The box cut along its roughest axis, unless a half would be too small or hold too few."""
    box, prior = fit.box, fit.prior
    u = box.local(fit.data.t)
    roughness = (prior.exponents.T**4 * prior.deviations**2).sum(axis=1)
    for axis in np.argsort(-roughness):
        if box.radius[axis] < 1.5 * FIT.narrowest or roughness[axis] < roughness.max() / 100:
            continue
        # A sample on the cut serves both halves, so the cut goes through one near the middle.
        nearest = abs(u[:, axis]).argmin()
        at = fit.data.t[nearest, axis] if abs(u[nearest, axis]) < 1 / 3 else None
        parts = box.split(int(axis), at)
        if min(np.count_nonzero(part.contains(fit.data.t)) for part in parts) >= fewest:
            return parts
    return None


def better_halves(fit: PatchFit, evidence: Sequence[Check]) -> list[tuple[PatchFit, list[Check]]]:
    """Fits of the two halves of a box with their checks, if they predict clearly better."""
    boxes = halves(fit, fewest=3 * fit.box.dimensions + 2) or ()
    fits = [PatchFit.of(fit.data.within(box), box) for box in boxes]
    found = [(half, cross_validate(half)) for half in fits]
    after = typical([check for _, checks in found for check in checks])
    return found if after < FIT.split_gain * typical(evidence) else []
