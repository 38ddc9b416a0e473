"""The polynomial form: fitted to a sweep that already exists, and assembled from its pieces."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from surrogate.fitting.dataset import Dataset
from surrogate.fitting.grid.fit import blend_region
from surrogate.fitting.outcome import Outcome
from surrogate.fitting.polynomial import validation
from surrogate.fitting.polynomial.finishing import Finished, finish, improve
from surrogate.fitting.polynomial.piece import Piece
from surrogate.fitting.polynomial.splitting import better_halves
from surrogate.fitting.polynomial.validation import Check
from surrogate.models.box import Box
from surrogate.models.patch import Patch
from surrogate.models.record import Guarantee, Stop
from surrogate.models.tiling import Region
from surrogate.proof.certificate import certify
from surrogate.proof.scan import scan_points
from surrogate.proof.verdict import Certified, Undecided, Verdict

# Rounding in a file leaves lossless data this active, which is not worth a note.
ROUNDED_GAIN = 1 + 1e-5
# With this much error between its samples, a patch is a guess, and not worth making passive.
UNRESOLVED = 0.5


@dataclass(frozen=True, eq=False)
class Part:
    """The region that is shipped for a piece, what is proven of it, and its estimated error."""

    piece: Piece
    region: Region
    verdict: Verdict
    checks: Sequence[Check]
    error: float

    @property
    def certified(self) -> bool:
        return isinstance(self.verdict, Certified)

    @classmethod
    def of(cls, piece: Piece, checks: Sequence[Check], finished: Finished | None = None) -> "Part":
        """The piece finished, if it can be. `checks` may be empty, and are then made here."""
        judged = bool(checks and finished)  # by a build, which stopped on just this estimate
        checks = checks or validation.cross_validate(piece)
        if UNRESOLVED < validation.between_samples(piece, checks) < np.inf:
            return cls._blended(piece, checks)
        finished = finished or improve(finish(piece))
        if not finished.usable:
            return cls._blended(piece, checks)
        if finished.piece is not piece:
            checks = validation.cross_validate(piece := finished.piece)
        error = validation.combined(finished.residual, validation.between_samples(piece, checks))
        if not judged and validation.is_noise(piece, error):  # no sample makes noise smaller
            error = max([error, *(check.error for check in checks if not check.stale)])
        return cls(piece, finished.patch, finished.verdict, checks, error)

    @classmethod
    def _blended(cls, piece: Piece, checks: Sequence[Check]) -> "Part":
        """The last resort: a blend of the samples' roots, which is passive because they are."""
        settings, between = piece.data.settings, validation.between_samples(piece, checks)
        blend = blend_region(piece.data, piece.box)
        proofs = (
            certify(Patch.of_root(root), settings.representation, passive=settings.passive)
            for root in blend.roots
        )
        doubts = (proof for proof in proofs if not isinstance(proof, Certified))
        # The raw fit is accurate even where it is unstable, so the blend is judged against it.
        change = float(piece.change(piece.patch, blend, scan_points(piece.box)).max())
        error = validation.combined(change + piece.residuals.max(), between)
        return cls(piece, blend, next(doubts, Certified((piece.box,))), checks, error)


def fit_polynomial(data: Dataset) -> Outcome:
    """The model of a given sweep, with a cross-validated error."""
    whole = Piece.fit(data, Box.whole(len(data.space))).settled()
    checks = validation.cross_validate(whole)
    if whole.goal < whole.scatter < validation.MOST_NOISE:  # spare poles may be following noise
        # A sweep averages its noise out, so it can resolve more than one sample does.
        plainer = Piece.fit(data, whole.box, whole.scatter / 2).settled()
        its_checks = validation.cross_validate(plainer)
        if validation.typical(its_checks) < validation.typical(checks):
            whole, checks = plainer, its_checks
    parts = list(_parts(whole, checks))
    worst = max(parts, key=lambda part: part.error)
    return assemble(
        data, parts, "noise" if validation.is_noise(worst.piece, worst.error) else "data"
    )


def assemble(data: Dataset, parts: Sequence[Part], stop: Stop) -> Outcome:
    """The model of parts that tile the box. `stop` says why, if the tolerance is missed."""
    worst = max(parts, key=lambda part: part.error)
    bounded = data.settings.passive and data.settings.metric != "relative"
    stop = "tolerance" if worst.error <= data.settings.tolerance else stop
    index = {id(target): m for m, target in enumerate(data.targets)}
    proofs = [part.verdict for part in parts if isinstance(part.verdict, Certified)]
    return Outcome(
        regions=tuple(part.region for part in parts),
        guarantee=_guarantee(data, [part.verdict for part in parts]),
        error=min(worst.error, 2.0) if bounded and np.isfinite(worst.error) else worst.error,
        stop=stop,
        held_out={
            index[id(part.piece.data.targets[check.index])]: check.error
            for part in parts
            for check in part.checks
        },
        boxes=tuple(box for proof in proofs for box in proof.boxes),
        notes=tuple(dict.fromkeys([*_advice(worst.piece, stop), *_remarks(data, parts)])),
    )


def _parts(piece: Piece, checks: list[Check]) -> Iterator[Part]:
    missed = max((check.error for check in checks), default=0) > piece.goal
    if missed and (halves := better_halves(piece, checks)):
        for half in halves:
            yield from _parts(*half)
    else:
        yield Part.of(piece, checks)


def _guarantee(data: Dataset, verdicts: Sequence[Verdict]) -> Guarantee:
    doubts = [verdict for verdict in verdicts if not isinstance(verdict, Certified)]
    if not doubts:
        return "box" if data.settings.passive else "stable"
    unfinished = all(isinstance(doubt, Undecided) and doubt.out_of_resources for doubt in doubts)
    return "pointwise" if unfinished and data.settings.passive else "none"


def _advice(piece: Piece, stop: Stop) -> Iterator[str]:
    space, box = piece.data.space, piece.box
    if stop == "noise":
        level = max(piece.floor, float(np.median(piece.residuals)))
        yield (
            f"The samples differ from any smooth, passive model by up to about {level:.1e}, "
            "so a closer fit would only follow their noise."
        )
    elif stop == "data":
        options = validation.candidates(box)
        known, weights = box.local(piece.data.t), piece.sensitivity(options)
        gaps = options[piece.prior.least_known(known, box.local(options), weights, 3)]
        points = "; ".join(space.describe(space.point(t), digits=3) for t in gaps)
        yield f"The samples are too sparse for the tolerance. Simulate next at {points}."
    elif stop == "stalled":
        yield f"The error is largest for {_ranges(piece)}. Look for a jump in the response there."
    if stop != "tolerance" and (settings := piece.data.settings).representation != "S":
        yield (
            f"If the structure has little loss, its {settings.representation} has sharp poles that "
            'its S has not, and representation = "S" needs far fewer samples.'
        )


def _remarks(data: Dataset, parts: Sequence[Part]) -> Iterator[str]:
    for part in parts:
        if not isinstance(part.region, Patch):
            yield f"For {_ranges(part.piece)} no sound patch was found, so roots are blended."
        if isinstance(part.verdict, Undecided):
            limit = " certify_seconds sets its time limit." * part.verdict.out_of_resources
            yield f"The box certificate did not finish: {part.verdict.reason}.{limit}"
    gain = max(float(target.sample.response.gain.max()) for target in data.targets)
    if data.settings.passive and gain > ROUNDED_GAIN:
        before = max(part.piece.residuals.max() for part in parts)
        after = data.errors([part.region for part in parts]).max()
        yield (
            f"The data is active, with a gain of up to {gain:.6g}. Mending it took the error at "
            f"the samples from {before:.1e} to {after:.1e}."
        )


def _ranges(piece: Piece) -> str:
    space = piece.data.space
    ends = zip(space, space.unscale(piece.box.low), space.unscale(piece.box.high), strict=True)
    return ", ".join(f"{p.name} from {p.unit.format(a)} to {p.unit.format(b)}" for p, a, b in ends)
