"""Cutting a box in two, once a higher degree no longer pays."""

from collections.abc import Sequence

import numpy as np

from surrogate.fitting.polynomial.piece import Piece
from surrogate.fitting.polynomial.smoothness import MAX_DEGREE
from surrogate.fitting.polynomial.validation import Check, cross_validate, typical
from surrogate.models.box import Box

# A box is not cut below this share of the range on an axis. What remains there is not smooth.
NARROWEST = 1 / 32
# A cut must lower the cross-validated error to this share, or the error is not for want of degree.
WORTHWHILE = 0.7
# A series whose last terms are this far above the noise, about the goal, is cut off too soon.
UNFINISHED = 50


def out_of_degree(piece: Piece) -> bool:
    """Whether terms of the highest degree still matter, or cannot follow the samples."""
    prior = piece.prior
    highest = prior.deviations[prior.exponents.max(axis=1) == MAX_DEGREE]
    if not len(highest):
        return False
    return bool(highest.max() > UNFINISHED * prior.noise or piece.residuals.max() > piece.goal)


def halves(piece: Piece, fewest: int) -> tuple[Box, Box] | None:
    """The box cut along its roughest axis, unless a half would be too small or hold too few."""
    box, prior, u = piece.box, piece.prior, piece.box.local(piece.data.t)
    roughness = (prior.exponents.T**4 * prior.deviations**2).sum(axis=1)
    for axis in np.argsort(-roughness):
        if box.radius[axis] < 1.5 * NARROWEST or roughness[axis] < roughness.max() / 100:
            continue
        # A sample on the cut serves both halves, so the cut goes through one near the middle.
        nearest = abs(u[:, axis]).argmin()
        at = piece.data.t[nearest, axis] if abs(u[nearest, axis]) < 1 / 3 else None
        parts = box.split(int(axis), at)
        if min(np.count_nonzero(part.contains(piece.data.t)) for part in parts) >= fewest:
            return parts
    return None


def better_halves(piece: Piece, evidence: Sequence[Check]) -> list[tuple[Piece, list[Check]]]:
    """Fits of the two halves of a box with their checks, if they predict clearly better."""
    boxes = halves(piece, fewest=3 * piece.box.dimensions + 2) or ()
    pieces = [Piece.fit(piece.data.within(box), box) for box in boxes]
    found = [(half, cross_validate(half)) for half in pieces]
    after = typical([check for _, checks in found for check in checks])
    return found if after < WORTHWHILE * typical(evidence) else []
