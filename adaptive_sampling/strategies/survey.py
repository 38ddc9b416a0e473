"""The survey of one box: how good its fit is, and when to stop or to split."""

from dataclasses import replace

import numpy as np

from adaptive_sampling.strategies import choice, twins
from adaptive_sampling.strategies.evidence import GROWTH, Evidence
from adaptive_sampling.strategies.strategy import Ledger
from surrogate.core.arrays import Reals
from surrogate.fitting.polynomial import validation
from surrogate.fitting.polynomial.finishing import Finished, finish, improve
from surrogate.fitting.polynomial.fit import Part
from surrogate.fitting.polynomial.piece import Piece
from surrogate.fitting.polynomial.smoothness import telling_count
from surrogate.fitting.polynomial.splitting import better_halves, halves, out_of_degree
from surrogate.fitting.polynomial.validation import combined
from surrogate.fitting.single.fit import fit_root
from surrogate.models.box import Box
from surrogate.models.record import Reason, Stop
from surrogate.proof.verdict import Certified

# The estimate must come under this share of the goal, which leaves room for its own scatter.
AIM = 0.9
# A box that cannot be made passive cheaply is halved, down to this share of the design box.
SMALLEST_SHARE = 0.25

_CHOSEN: tuple[Reason, ...] = ("error", "infeasibility")


class Survey:
    """Learns one box. Each new sample is predicted before it joins the fit, which validates it.

    `inherited` counts the samples that were taken before the box was cut from a larger one.
    """

    def __init__(self, box: Box, seed: int, inherited: int = 0) -> None:
        self.box, self.seed, self.inherited = box, seed, inherited
        self.piece: Piece | None = None
        self.seen: list[int] = []  # the samples in the piece, as indices into the ledger
        self.predictions: dict[int, float] = {}  # by the same indices
        self.error, self.certificate = np.inf, "not yet tried"
        self.stop: Stop | None = None
        self.halves: list[Survey] = []
        self._options = validation.candidates(box, seed)
        self._urgent = self._options[:0]  # where the fit is infeasible
        # Once a sample there tells the fit nothing new, what is left is for `finish` to mend.
        self._curable = True
        self._twin = self._options[:0]  # the point that would show whether the error is noise
        self._tested = 0  # the number of samples at the last such test
        self._anywhere = True  # whether any point can be simulated
        self._evidence = Evidence(box.dimensions)
        self._finished: Finished | None = None
        self._overhead = 0.0  # the error at the samples when it was last finished
        self._retries = 0

    def advance(self, ledger: Ledger) -> bool:
        """Learn from the next whole batch of samples, if there is one."""
        new, size = self._unseen(ledger), self._evidence.batch
        if self.piece is None:
            chosen = (m >= self.inherited and ledger.reasons[m] in _CHOSEN for m in new)
            size = max([*chosen, True].index(True), choice.FIRST_SAMPLES)
        elif self.stop:  # samples that were on their way are taken in together
            size = len(new) + int(self.box.contains(ledger.pending).any())
        if self.halves or not 0 < size <= len(new):
            return False
        self._anywhere = ledger.candidates is None
        self._judge(self._absorb(ledger, new[:size]))
        return True

    def propose(self, ledger: Ledger, count: int) -> list[tuple[Reals, Reason]]:
        if len(self._twin):
            wanted, self._twin = self._twin[0], self._twin[:0]
            return [(wanted, "noise")]
        # Instability can outlast many samples, so it does not get two turns running.
        waiting = ledger.reasons[self.seen[-1] :] if self.seen else ()
        urgent = self._urgent[: 0 if "infeasibility" in waiting else None]
        self._urgent = self._urgent[:0]
        return choice.choose(ledger, self.box, self.piece, self._options, urgent, count)

    def conclude(self, ledger: Ledger) -> Part:
        """The finished piece of all the samples in the box."""
        new = self._unseen(ledger)
        piece = self.piece if self.piece and not new else self._absorb(ledger, new)
        return Part.of(piece, [] if self.stop == "noise" else self._evidence.recent, self._finished)

    def _unseen(self, ledger: Ledger) -> list[int]:
        return [int(m) for m in np.flatnonzero(self.box.contains(ledger.data.t))[len(self.seen) :]]

    def _absorb(self, ledger: Ledger, new: list[int]) -> Piece:
        before, self._finished = self.piece, None
        self.seen += new
        self._evidence.samples = len(self.seen)
        data = ledger.data.take(self.seen)
        self.piece = piece = before.refit(data).repaired() if before else Piece.fit(data, self.box)
        if before:
            self._validate(before, piece, [ledger.reasons[m] for m in new])
        return self.piece

    def _validate(self, before: Piece, after: Piece, reasons: list[Reason]) -> None:
        """Take what the newest samples say of the fit that had not seen them."""
        found = validation.checks(before, after, range(len(before.data), len(after.data)))
        for reason, check in zip(reasons, found, strict=True):
            self.predictions[self.seen[check.index]] = check.error
            # A point that was not chosen for being the worst counts only if it is worse.
            if reason == "error" or check.surprise > self.error:
                self._evidence.checks.append(check)
            if reason == "infeasibility":
                self._curable = check.surprise > after.goal
            elif reason == "noise":
                self._twin = self._twin[:0]
                noise = twins.noise(before, after.data.targets[check.index], self.error)
                if noise > after.floor:
                    self.piece = Piece.fit(after.data, self.box, noise)
                    self._evidence.restart(keep=0)

    def _judge(self, piece: Piece) -> None:
        stopped, self.stop = self.stop, None
        between = validation.between_samples(piece, self._evidence.recent)
        self.error = combined(max(piece.residuals.max(), self._overhead), between)
        self._evidence.note(self.error)
        if self._curable:
            self._urgent = choice.infeasible(piece, self.error)
        self.certificate = "unstable in places" if len(piece.unstable_points) else "not yet tried"
        if stopped not in (None, "tolerance"):
            self.stop = stopped
        elif self.error <= (1 if stopped else AIM) * piece.goal:
            self._try_to_stop(finish(piece), between)
        elif len(self.seen) < telling_count(self.box.dimensions):
            return
        elif self._evidence.unresolved and out_of_degree(piece):
            self._split(halves(piece, choice.FIRST_SAMPLES), None)
        elif self._evidence.stalled:
            self._change_course(piece, between)
        elif piece.scatter > piece.goal and not self._evidence.unresolved:
            self._test_for_noise(piece)

    def _try_to_stop(self, first: Finished, between: float) -> None:
        piece, unstable = first.piece, first.unstable_points
        self._urgent = unstable[choice.distance(self.box, unstable, piece.data.t) > choice.NEAR]
        if len(self._urgent) and self._retry():
            self.certificate = "unstable in places"
            return
        finished = self._adopt(improve(first))
        self.error = combined(finished.residual, between)
        if not finished.usable or finished.residual > AIM * piece.goal:
            self._too_costly(finished)
        elif finished.piece is not piece:  # another order or ridge, which must be checked too
            self._evidence.want_another()
        elif self.error <= piece.data.settings.tolerance:
            self.stop = "tolerance"
        elif self.error <= piece.goal:
            within_reach = finished.residual < AIM * piece.data.settings.tolerance
            self.stop = None if within_reach and self._retry() else "noise"

    def _too_costly(self, finished: Finished) -> None:
        """Passivity spoiled the fit. Halving the box helps, unless it spoils a single root too."""
        piece, data = finished.piece, finished.piece.data
        if finished.usable and finished.residual < 3 * piece.floor:
            self.stop = "noise"
            return
        worst = data.targets[data.errors([finished.patch]).argmax()]
        root = fit_root(data, worst, goal=piece.goal / 4)
        if root.certified and root.error > max(piece.goal / 2, piece.floor):
            self.piece, self._finished = replace(piece, noise=root.error), None
        else:
            small = self.box.radius.prod() <= SMALLEST_SHARE
            self._split(None if small else halves(piece, choice.FIRST_SAMPLES), "stalled")

    def _retry(self) -> bool:
        """Whether a few more samples are still worth trying."""
        self._retries += 1
        return self._retries <= self.box.dimensions + 1

    def _adopt(self, finished: Finished) -> Finished:
        self._finished, self.piece, self._overhead = finished, finished.piece, finished.residual
        proven = isinstance(finished.verdict, Certified)
        self.certificate = "certified" if proven else "not certified"
        return finished

    def _change_course(self, piece: Piece, between: float) -> None:
        self._evidence.restart(keep=1)
        self._overhead = 0.0
        # A sweep of files has no twins to offer, so there the fit's own opinion must do.
        believed = piece.floor > piece.goal / 4 or not self._anywhere
        if between < piece.residuals.max() and (other := piece.with_spare_poles()):
            self.piece = other
        elif found := better_halves(piece, validation.cross_validate(piece)):
            self._split((found[0][0].box, found[1][0].box), "stalled")
        elif believed and validation.is_noise(piece, self.error):
            self.stop = "noise"
        elif out_of_degree(piece):
            self._split(halves(piece, choice.FIRST_SAMPLES), "stalled")
        elif self.error < validation.MOST_NOISE:
            self._test_for_noise(piece)

    def _test_for_noise(self, piece: Piece) -> None:
        if self._anywhere and len(self.seen) >= GROWTH * self._tested:
            self._twin, self._tested = twins.twin(piece)[None], len(self.seen)

    def _split(self, boxes: tuple[Box, Box] | None, otherwise: Stop | None) -> None:
        self.halves = [Survey(box, self.seed, self.seen[-1] + 1) for box in boxes or ()]
        self.stop = None if boxes else otherwise
