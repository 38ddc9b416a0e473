"""From a raw piece to the patch that is shipped: made passive, certified, and measured again."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from surrogate import metrics
from surrogate.arrays import Reals
from surrogate.parametric.patch import Patch
from surrogate.parametric.piece import MOST_RESTRAINT, Piece
from surrogate.parametric.poles import highest_order
from surrogate.passivity.certificate import certify
from surrogate.passivity.enforcement import enforce
from surrogate.passivity.scan import scan_points
from surrogate.passivity.verdict import Certified, Undecided, Verdict, Violated
from surrogate.representation import to_s

# The passivity margin, as a share of the tolerance. Less is more accurate, and slower to prove.
MARGIN_SHARE = 0.07
# High degrees make the proof dear, so they are cut while that costs this share of the goal.
TRIM_SHARE = 0.04
# A shipped patch that misses its own samples by more than this leaves no room between them.
ROOMY = 0.7


@dataclass(frozen=True, eq=False)
class Finished:
    """A patch, the verdict on exactly its coefficients, and the raw piece that it came from.

    `residual` is its worst error at the samples, plus what finishing changed more between them.
    """

    piece: Piece
    patch: Patch
    verdict: Verdict
    residual: float

    @property
    def usable(self) -> bool:
        """Certified, or at least with no violation known when the proof ran out of resources."""
        match self.verdict:
            case Undecided(out_of_resources=unfinished):
                return unfinished
            case verdict:
                return isinstance(verdict, Certified)

    @property
    def unstable_points(self) -> list[Reals]:
        witnesses = self.verdict.witnesses if isinstance(self.verdict, Violated) else ()
        return [witness.point for witness in witnesses if witness.unstable]


def finish(piece: Piece, *, search: bool = True, first: Finished | None = None) -> Finished:
    """The piece made passive. If that fails or costs too much, nearby orders and ridges are tried."""
    best = first or _finished(piece)
    for variant in _variants(piece, best) if search else ():
        if best.usable and best.residual <= ROOMY * piece.goal:
            break
        if variant.residuals.max() < best.residual or not best.usable:
            found = _finished(variant)
            if found.usable and (not best.usable or found.residual < 0.9 * best.residual):
                best = found
    return best


def change(piece: Piece, old: Patch, new: Patch, t: Reals) -> Reals:
    """The difference between two patches at each of some points, in the chosen metric."""
    freq_hz, settings = piece.data.freq_hz, piece.data.settings

    def at(point: Reals) -> float:
        before, after = (patch.response(freq_hz, point[None])[0] for patch in (old, new))
        s = to_s(before, settings.representation)
        return metrics.error(after, s, settings.metric, settings.representation)

    return np.array([at(point) for point in t])


def _variants(piece: Piece, first: Finished) -> Iterator[Piece]:
    if first.usable and first.residual <= ROOMY * piece.goal:
        return
    order, ridge, free = piece.patch.order, piece.restraint, not piece.data.settings.order
    if first.usable:  # spare poles give the gain room to fall outside the band
        trials = [(2, ridge), (0, 4 * ridge), (4, 4 * ridge), (8, 8 * ridge)]
    else:  # spare poles are the ones that go unstable
        trials = [(0, 4 * ridge), (0, 16 * ridge), (-1, ridge), (-2, ridge), (2, 4 * ridge)]
        trials += [(0, 64 * ridge), (-4, 16 * ridge), (0, 256 * ridge)]
    for extra, restraint in trials:
        if not extra or (free and 1 <= order + extra <= highest_order(piece.data)):
            yield piece.afresh(extra, min(restraint, 16 * MOST_RESTRAINT))


def _finished(piece: Piece) -> Finished:
    data, settings, patch = piece.data, piece.data.settings, _trimmed(piece)
    if settings.passive:
        result = enforce(
            patch,
            data.freq_hz,
            settings.representation,
            margin=MARGIN_SHARE * min(settings.tolerance, 0.01),
            weigh=data.weigh,
            seconds=settings.certify_seconds,
            allowance=max(10 * piece.goal, 10 * piece.residuals.max()),
        )
        patch, verdict = result.patch, result.verdict
    else:
        verdict = certify(patch, passive=False, seconds=settings.certify_seconds)
    anywhere = change(piece, piece.patch, patch, scan_points(piece.box)).max()
    beyond = max(anywhere - change(piece, piece.patch, patch, data.t).max(), 0)
    return Finished(piece, patch, verdict, float(data.errors([patch]).max() + beyond))


def _trimmed(piece: Piece) -> Patch:
    """The patch with the degree on each axis as low as it can be at next to no cost."""
    patch, t = piece.patch, scan_points(piece.box)
    t, axes = t[:: len(t) // 48 + 1], list(range(piece.box.dimensions))
    while axes:
        axis = axes.pop(0)
        if patch.degrees[axis]:
            keep = patch.exponents[:, axis] < patch.degrees[axis]
            lower = replace(
                patch,
                exponents=patch.exponents[keep],
                numerator=patch.numerator[keep],
                denominator=patch.denominator[keep],
            )
            if change(piece, piece.patch, lower, t).max() <= TRIM_SHARE * piece.goal:
                patch = lower
                axes.append(axis)
    return patch
