"""The polynomial form: fitted to a sweep that already exists, and assembled from its pieces."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from surrogate.arrays import Reals
from surrogate.dataset import Dataset
from surrogate.grid_fit import blend_region
from surrogate.outcome import Outcome
from surrogate.parametric import validation
from surrogate.parametric.box import Box
from surrogate.parametric.finishing import Finished, finish
from surrogate.parametric.piece import Piece
from surrogate.parametric.splitting import halves
from surrogate.parametric.tiling import Region
from surrogate.parametric.validation import Check
from surrogate.passivity.verdict import Certified, Undecided
from surrogate.record import Guarantee, Stop

# A cut must lower the cross-validated error to this share, or the error is not for want of degree.
WORTHWHILE = 0.7
# An error between the samples of less than this many times that at them is the data's own noise.
NOISE_RATIO = 2.5
# Noise is small. An error above this is a response that the samples do not resolve.
MOST_NOISE = 0.1


@dataclass(frozen=True, eq=False)
class Part:
    """A finished piece, with the checks from which its error over the box is estimated."""

    finished: Finished
    checks: Sequence[Check]
    error: float


def fit_polynomial(data: Dataset) -> Outcome:
    """The model of a given sweep, with a cross-validated error."""
    parts = [
        Part(finished, evidence, estimate(finished, evidence))
        for piece, evidence in _pieces(Piece.fit(data, Box.whole(len(data.space))))
        for finished in [finish(piece)]
    ]
    parts = [_revalidated(part) for part in parts]
    worst = max(parts, key=lambda part: part.error)
    return assemble(data, parts, "noise" if is_noise(worst.finished.piece, worst.error) else "data")


def estimate(finished: Finished, evidence: Sequence[Check]) -> float:
    """The error over the box of a finished piece."""
    return combined(finished.residual, validation.between_samples(finished.piece, evidence))


def combined(at_samples: float, between: float) -> float:
    """The two errors rarely peak at one frequency and in one phase, but they can come close."""
    return float(np.linalg.norm([at_samples, between], ord=1.3))


def is_noise(piece: Piece, error: float) -> bool:
    """Whether the error is mostly what the samples themselves disagree by."""
    return error <= max(2 * piece.floor, min(NOISE_RATIO * piece.residuals.max(), MOST_NOISE))


def better_halves(piece: Piece, evidence: Sequence[Check]) -> list[tuple[Piece, list[Check]]]:
    """Fits of the two halves of a box, if they predict unseen samples clearly better."""
    if not (boxes := halves(piece, fewest=3 * piece.box.dimensions + 2)):
        return []
    pieces = [Piece.fit(piece.data.within(box), box) for box in boxes]
    found = [(half, validation.cross_validate(half)) for half in pieces]
    before = _typical(evidence)
    after = _typical([check for _, checks in found for check in checks])
    return found if after < WORTHWHILE * before else []


def assemble(data: Dataset, parts: Sequence[Part], stop: Stop) -> Outcome:
    """The model of some parts that tile the box. `stop` applies if the tolerance is missed."""
    regions, errors, notes = list[Region](), list[float](), list[str]()
    for part in parts:
        if part.finished.usable:
            regions.append(part.finished.patch)
            errors.append(part.error)
        else:
            regions.append(blend_region(data, part.finished.piece.box))
            errors.append(_blend_error(part, regions[-1]))
            notes.append(f"{_where(data, regions[-1].box)} is a blend of root models, since no polynomial patch could be certified there.")
    error = max(errors)
    if error > data.settings.tolerance:
        notes += _advice(data, parts[int(np.argmax(errors))], stop)
    return Outcome(
        regions=tuple(regions),
        guarantee=_guarantee(data, parts, regions, notes),
        error=error,
        stop="tolerance" if error <= data.settings.tolerance else stop,
        held_out=_held_out(data, parts),
        boxes=tuple(box for part in parts for box in _boxes(part.finished)),
        notes=(*notes, *_mending(data, parts)),
    )


def _pieces(piece: Piece) -> list[tuple[Piece, list[Check]]]:
    return _divided(piece, validation.cross_validate(piece))


def _divided(piece: Piece, evidence: list[Check]) -> list[tuple[Piece, list[Check]]]:
    if max((check.error for check in evidence), default=0) > piece.goal:
        if found := better_halves(piece, evidence):
            return [part for half in found for part in _divided(*half)]
    return [(piece, evidence)]


def _revalidated(part: Part) -> Part:
    """The part with its checks made again, if finishing chose another order or ridge."""
    return part


def _typical(evidence: Sequence[Check]) -> float:
    errors = np.array([check.error for check in evidence] or [np.inf])
    return float(np.mean(errors**4) ** 0.25)


def _blend_error(part: Part, blend: Region) -> float:
    """A blend's error, judged against the raw fit that it replaces, and that fit's own error."""
    from surrogate.parametric.finishing import change
    from surrogate.passivity.scan import scan_points

    piece = part.finished.piece
    return float(change(piece, piece.patch, blend, scan_points(piece.box)).max() + part.error)


def _guarantee(
    data: Dataset, parts: Sequence[Part], regions: Sequence[Region], notes: list[str]
) -> Guarantee:
    from surrogate.parametric.blend import Blend
    from surrogate.parametric.patch import Patch
    from surrogate.passivity.certificate import certify

    settings = data.settings
    roots = [root for region in regions if isinstance(region, Blend) for root in region.roots]
    verdicts = [certify(Patch.of_root(root), settings.representation, passive=settings.passive) for root in roots]
    if not all(isinstance(verdict, Certified) for verdict in verdicts):
        return "none"
    for part in parts:
        if part.finished.usable and isinstance(verdict := part.finished.verdict, Undecided):
            notes.append(f"The box certificate did not finish: {verdict.reason}. `certify_seconds` sets the time limit.")
            return "pointwise" if settings.passive else "none"
    return "box" if settings.passive else "stable"


def _boxes(finished: Finished) -> tuple[Box, ...]:
    if isinstance(finished.verdict, Certified):
        return finished.verdict.boxes
    return () if finished.usable else (finished.piece.box,)


def _held_out(data: Dataset, parts: Sequence[Part]) -> dict[int, float]:
    index = {id(target): m for m, target in enumerate(data.targets)}
    return {
        index[id(part.finished.piece.data.targets[check.index])]: check.error
        for part in parts
        for check in part.checks
    }


def _where(data: Dataset, box: Box) -> str:
    low, high = data.space.unscale(box.low), data.space.unscale(box.high)
    ranges = (f"{p.name} from {p.unit.format(a)} to {p.unit.format(b)}" for p, a, b in zip(data.space, low, high, strict=True))
    return f"The part with {' and '.join(ranges)}"


def _advice(data: Dataset, worst: Part, stop: Stop) -> list[str]:
    piece = worst.finished.piece
    if stop == "noise":
        level = max(piece.floor, float(np.median(piece.residuals)))
        return [f"The samples disagree with any smooth, causal, passive model by about {level:.1e}, so a closer fit would only follow their noise."]
    if stop != "data":
        return []
    points = "; ".join(data.space.describe(data.space.point(t), 3) for t in _gaps(piece, 3))
    return [f"The sweep is too sparse for this tolerance. Simulate next at {points}."]


def _gaps(piece: Piece, count: int) -> Reals:
    from surrogate.parametric.gaps import widest_gaps

    options = validation.candidates(piece.box)
    return options[widest_gaps(piece, options, piece.data.t[:0], count)]


def _mending(data: Dataset, parts: Sequence[Part]) -> list[str]:
    gain = max(float(target.sample.response.gain.max()) for target in data.targets)
    if not data.settings.passive or gain <= 1 + 1e-6:
        return []
    before = max(part.finished.piece.residuals.max() for part in parts)
    after = max(part.finished.residual for part in parts)
    return [f"The data is active, with a gain of up to {gain:.6g}. Mending it took the error at the samples from {before:.1e} to {after:.1e}."]
