"""Cutting a box in two, once a higher degree no longer pays."""

import numpy as np

from surrogate.parametric.box import Box
from surrogate.parametric.piece import Piece

# A box is not cut below this share of the range on an axis. What remains there is not smooth.
NARROWEST = 1 / 32


def halves(piece: Piece, fewest: int) -> tuple[Box, Box] | None:
    """The box cut along its roughest axis, unless a half would be too small or hold too few."""
    box, prior, u = piece.box, piece.prior, piece.box.local(piece.data.t)
    degrees = prior.exponents.T
    roughness = (degrees**2 * prior.deviations**2 * (degrees > 1)).sum(axis=1)
    for axis in np.argsort(-roughness):
        if box.radius[axis] < 1.5 * NARROWEST or roughness[axis] < roughness.max() / 100:
            continue
        # Samples on the cut serve both halves, so it goes through the one nearest to the middle.
        nearest = abs(u[:, axis]).argmin()
        at = piece.data.t[nearest, axis] if abs(u[nearest, axis]) < 0.35 else None
        parts = box.split(int(axis), at)
        if min(np.count_nonzero(part.contains(piece.data.t)) for part in parts) >= fewest:
            return parts
    return None
