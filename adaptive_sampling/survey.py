"""The sampling of one box: where to look next, how good the fit is, and when to stop or split."""

import numpy as np

from adaptive_sampling.strategy import Ledger
from surrogate.arrays import Reals
from surrogate.parametric import gaps, validation
from surrogate.parametric.box import Box
from surrogate.parametric.finishing import Finished, finish
from surrogate.parametric.piece import Piece
from surrogate.parametric.smoothness import MAX_DEGREE, Smoothness
from surrogate.parametric.splitting import halves
from surrogate.parametric.validation import Check
from surrogate.passivity.headroom import headroom
from surrogate.passivity.scan import scan_points
from surrogate.passivity.verdict import Certified
from surrogate.polynomial_fit import Part, better_halves, combined, estimate, is_noise
from surrogate.record import Reason, Stop
import os
K = lambda name, default: float(os.environ.get(name, default))

# A refit costs the cube of the number of samples, so they are taken in batches of this share.
BATCH_SHARE = 1 / 12
# The error has stalled if it has not fallen to this share while the samples grew by a third.
PROGRESS = 0.75
# No new point is asked for within about this distance of one that failed, in local coordinates.
KEEP_AWAY = 0.2


class Survey:
    """Learns one box. Each new sample is predicted before it joins the fit, which validates it."""

    def __init__(self, box: Box, seed: int, piece: Piece | None = None) -> None:
        self.box, self.seed, self.piece = box, seed, piece
        self.options = validation.candidates(box, seed)
        self.seen: list[int] = []  # the samples in the piece, as indices into the ledger
        self.checks: list[Check] = []
        self.predictions: dict[int, float] = {}
        self.error, self.certificate = np.inf, "not yet tried"
        self.stop: Stop | None = None
        self.halves: list[Survey] = []
        self._finished: Finished | None = None
        self._overhead = 0.0  # the least error at the samples that finishing is known to leave
        self._history: list[tuple[int, float]] = []
        self._wanted: list[Reals] = []  # points that the certificate found unstable
        self._doubts = 0

    def advance(self, ledger: Ledger) -> bool:
        """Learn from the next whole batch of samples, if there is one."""
        new = self._unseen(ledger)
        if self.halves or not new:
            return False
        if self.piece is None:
            given = next((i for i, m in enumerate(new) if m > self.inherited and ledger.reasons[m] in ("error", "infeasibility")), len(new))
            if len(new) < 3:
                return False
            self._absorb(ledger, new[: max(given, 3)])
        elif len(new) >= self._batch or self.stop:
            self._absorb(ledger, new if self.stop else new[: self._batch])
        else:
            return False
        if not self.stop:
            self._judge(ledger, latest=not self._unseen(ledger))
        return True

    def propose(self, ledger: Ledger, count: int) -> list[tuple[Reals, Reason]]:
        """The points at which LMI infeasibility, or else the expected error, is worst."""
        options = self.options if ledger.candidates is None else ledger.candidates
        known = np.vstack([ledger.data.t, ledger.pending, ledger.failed])
        known = known[self.box.contains(known)]
        options = options[self.box.contains(options)]
        options = options[_distance(self.box, options, known) > 1e-4]
        if not len(options):
            return []
        weights = np.minimum(_distance(self.box, options, ledger.failed) / KEEP_AWAY, 1) ** 3
        first, reason = self._urgent(ledger, known)
        chosen = list(dict.fromkeys(int(_distance(self.box, options, t[None]).argmin()) for t in first))
        if ledger.candidates is None and reason == "start":
            options, weights = np.vstack([first, options]), np.r_[np.ones(len(first)), weights]
            chosen = list(range(len(first)))
        chosen = [index for index in chosen if weights[index] > 0.5][:count]
        weights[chosen] = 0
        usable = np.vstack([ledger.data.t, ledger.pending, options[chosen]])
        prior = self.piece.prior if self.piece else Smoothness.initial(self.box.dimensions, 1e-3)
        if self.piece:
            weights = weights * self.piece.sensitivity(options)
        local = self.box.local(usable[self.box.contains(usable)])
        more = gaps.greedy(prior, local, self.box.local(options), min(count, len(options)) - len(chosen), weights)
        return [(options[i], reason) for i in chosen] + [(options[i], "error") for i in more if i not in chosen]

    def conclude(self, ledger: Ledger) -> Part:
        """The finished piece of all the samples in the box."""
        if new := self._unseen(ledger):
            self._absorb(ledger, new)
        finished = self._finish()
        evidence = self._recent or validation.cross_validate(finished.piece)
        if self.stop not in ("tolerance",) and len(self.seen) > 3:
            evidence = evidence
        self.error = estimate(finished, evidence)
        return Part(finished, evidence, self.error)

    @property
    def _batch(self) -> int:
        return max(int(BATCH_SHARE * len(self.seen)), 1)

    @property
    def _window(self) -> int:
        """How many of the latest predictions stand for the error."""
        return max(int(K("WIN", 1)) + min(self.box.dimensions, 6), 2, self._batch)

    @property
    def _recent(self) -> list[Check]:
        return self.checks[-self._window :] if len(self.checks) >= self._window else []

    def _unseen(self, ledger: Ledger) -> list[int]:
        inside = np.flatnonzero(self.box.contains(ledger.data.t))
        return inside[len(self.seen) :].tolist()

    def _absorb(self, ledger: Ledger, new: list[int]) -> None:
        before, count = self.piece, len(self.seen)
        self.seen += new
        data, self._finished = ledger.data.take(self.seen), None
        self.piece = before.refit(data).repaired() if before else Piece.fit(data, self.box)
        if before:
            found = validation.checks(before, self.piece, range(count, len(data)))
            for m, check in zip(new, found, strict=True):
                self.predictions[m] = check.error
                # A point that was not chosen for being the worst says little of the worst.
                if ledger.reasons[m] in ("error", "infeasibility") or check.surprise > self.error:
                    self.checks.append(check)

    def _judge(self, ledger: Ledger, latest: bool) -> None:
        assert self.piece is not None
        piece = self.piece
        between = validation.between_samples(piece, self._recent)
        self.error = combined(max(piece.residuals.max(), self._overhead), between)
        self._history.append((len(self.seen), self.error))
        self.certificate = "unstable in places" if len(piece.unstable_points) else "not yet tried"
        if self.error <= piece.goal and (not len(piece.unstable_points) or self._doubt()):
            self._try_to_stop(between)
        elif self._stalled():
            self._split_or_stop(ledger, between)

    def _doubt(self) -> bool:
        """Count one more sample spent on instability; true once sampling has had its chance."""
        self._doubts += 1
        return self._doubts > self._window

    def _try_to_stop(self, between: float) -> None:
        assert self.piece is not None
        first = finish(self.piece, search=False)
        if first.unstable_points and not self._doubt():
            self._wanted, self.certificate = first.unstable_points[:1], "unstable in places"
            return
        raw = self.piece
        finished = self._finish(first)
        if finished.piece is not raw:  # another order or ridge, which the checks have not seen
            self.checks = self.checks[len(self.checks) - self._window + 1 :]
        self._overhead = finished.residual
        self.error = combined(finished.residual, between)
        if finished.usable and self.error <= raw.goal:
            if self._recent:
                self.stop = "tolerance" if self.error <= raw.data.settings.tolerance else self._noisy()
        elif not finished.usable or finished.residual > 0.9 * raw.goal:
            self._split(halves(raw, fewest=3) if self.box.radius.prod() > 1 / 3 else None, "noise" if raw.floor > finished.residual / 3 else "stalled")

    def _noisy(self) -> Stop | None:
        """Near the tolerance, a few more samples may still get under it despite the noise."""
        assert self.piece is not None
        reachable = self._overhead < 0.9 * self.piece.data.settings.tolerance
        return None if reachable and not self._doubt() else "noise"

    def _finish(self, first: Finished | None = None) -> Finished:
        assert self.piece is not None
        if self._finished is None:
            self._finished = finish(self.piece, first=first)
            self.piece = self._finished.piece
            proven = isinstance(self._finished.verdict, Certified)
            self.certificate = "certified" if proven else "not certified"
        return self._finished

    def _stalled(self) -> bool:
        count, dimensions = len(self.seen), self.box.dimensions
        earlier = [e for m, e in self._history if m <= min(count / 1.35, count - 2 * self._window) and e < np.inf]
        since = [e for m, e in self._history if m > min(count / 1.35, count - 2 * self._window)]
        return count >= 6 + 4 * dimensions and bool(earlier) and min(since) > PROGRESS * min(earlier)

    def _split_or_stop(self, ledger: Ledger, between: float) -> None:
        assert self.piece is not None
        piece = self.piece
        self._history = self._history[-1:]
        if between < piece.residuals.max() and not piece.data.settings.order:
            more = piece.afresh(2)
            if more.residuals.max() < 0.7 * piece.residuals.max():
                self.piece = more
                return
        if found := better_halves(piece, validation.cross_validate(piece)):
            self._split((found[0][0].box, found[1][0].box), "stalled")
        elif is_noise(piece, self.error):
            self.stop = "noise"
        elif piece.patch.degrees.max() == MAX_DEGREE and piece.residuals.max() > piece.goal:
            self._split(halves(piece, fewest=3), "stalled")

    def _split(self, boxes: tuple[Box, Box] | None, otherwise: Stop) -> None:
        if boxes:
            self.halves = [Survey(box, self.seed) for box in boxes]
            for half in self.halves:
                half.inherited = max(self.seen)
        else:
            self.stop = otherwise

    inherited = -1

    def _urgent(self, ledger: Ledger, known: Reals) -> tuple[Reals, Reason]:
        """The first points of a box, or the point of worst LMI infeasibility if it is bad enough."""
        box, piece = self.box, self.piece
        if piece is None:
            start = np.array([box.centre, box.low, box.high])
            start = start[_distance(box, start, known) > 1e-4]
            return start[: max(3 - len(known), 0)], "start"
        found = np.reshape([*self._wanted, *infeasible(piece, self.error)], (-1, box.dimensions))
        self._wanted = []
        fresh = known[len(self.seen) :]
        if len(fresh) and "infeasibility" in ledger.reasons[-len(fresh) :]:
            return found[:0], "infeasibility"
        recent = [ledger.reasons[m] for m in self.seen[-2:]]
        if len(ledger.pending) or "infeasibility" in recent[-1:]:
            return found[:0], "infeasibility"
        gap = _distance(box, found, known)
        return found[gap > 0.05][:1], "infeasibility"


def infeasible(piece: Piece, error: float) -> Reals:
    """Points at which the raw fit is unstable, or more active in band than it is thought wrong.

    True data is passive, so such a violation is a lower bound on the error there. The worst is first.
    """
    box, settings = piece.box, piece.data.settings
    if len(t := piece.unstable_points):
        return t[np.argsort(-piece.deviation(t))]
    if not settings.passive:
        return t
    t = scan_points(box)
    freq_hz = piece.data.freq_hz[:: len(piece.data.freq_hz) // 200 + 1]
    excess = -headroom(piece.patch.response(freq_hz, t), settings.representation).min(axis=1)
    order = np.argsort(-excess)
    return t[order[excess[order] > max(piece.goal, min(error, 1) / 2)]]


def _distance(box: Box, points: Reals, others: Reals) -> Reals:
    """From each point to the nearest of the others, in the box's local coordinates."""
    if not len(others):
        return np.full(len(points), np.inf)
    from scipy.spatial import KDTree

    return np.asarray(KDTree(box.local(others)).query(box.local(points))[0])
