"""Where a piece knows least."""

import numpy as np

from surrogate.arrays import Reals
from surrogate.parametric.piece import Piece
from surrogate.parametric.smoothness import Smoothness


def widest_gaps(piece: Piece, options: Reals, taken: Reals, count: int, weights: Reals | float = 1.0) -> list[int]:
    """Indices into `options`, (B, q), of the points at which the most error is expected.

    `taken` are points that will have samples, but that the piece has not seen.
    """
    known = piece.box.local(np.vstack([piece.data.t, taken]))
    return greedy(piece.prior, known, piece.box.local(options), count, weights * piece.sensitivity(options))


def greedy(prior: Smoothness, known: Reals, options: Reals, count: int, weights: Reals) -> list[int]:
    """The option of largest weighted variance, then the largest given that one, and so on."""
    prior = prior.sized(len(known) + count)
    rows, chosen = prior.rows(options) @ prior.uncertain(known), list[int]()
    # Noise makes a second sample of one point look useful, but a simulator repeats itself.
    weights = weights.copy()
    for _ in range(min(count, len(options))):
        variance = (rows**2).sum(axis=1)
        chosen.append(best := int((weights**2 * variance).argmax()))
        weights[best] = 0
        total = variance[best] + prior.noise**2
        rows -= np.outer(rows @ rows[best], rows[best]) / (total + prior.noise * np.sqrt(total))
    return chosen
