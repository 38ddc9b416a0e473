"""Adaptive sampling for the polynomial form, which takes its points anywhere in the box."""

from dataclasses import replace
from functools import partial

import numpy as np

from adaptive_sampling.strategies.heuristics import SAMPLER
from adaptive_sampling.strategies.learner import STOPS, BoxLearner, State
from adaptive_sampling.strategies.strategy import Ledger
from surrogate.core.arrays import Reals
from surrogate.core.parameters import DesignSpace
from surrogate.core.settings import Settings
from surrogate.fitting.dataset import Dataset, moved
from surrogate.fitting.outcome import Outcome
from surrogate.fitting.polynomial.coordinates import review_count, reviewed
from surrogate.fitting.polynomial.fit import assemble
from surrogate.models.axes import Axes
from surrogate.models.box import Box
from surrogate.models.record import Reason, Stop


class ScatteredRefinement:
    """Shares out the simulations among the learners that tile the box, the worst first.

    The learners work on the axes that suit the samples. Ledgers and proposals are in the design
    space's own coordinates.
    """

    def __init__(self, space: DesignSpace, settings: Settings) -> None:
        self._learners = [BoxLearner(Box.whole(len(space)), settings.seed)]
        self.predictions: dict[int, float] = {}
        self._trace: dict[int, float] = {}
        self._axes: Axes | None = None
        self._reviews = [review_count(len(space)) * times for times in SAMPLER.reviews]

    @property
    def error(self) -> float:
        return max(learner.error for learner in self._learners)

    @property
    def certificate(self) -> str:
        states = (learner.certificate for learner in self._learners)
        return next((state for state in states if state != "certified"), "certified")

    @property
    def stop(self) -> Stop | None:
        """Why it wants no more samples, if every learner has stopped."""
        if any(learner.state not in STOPS for learner in self._learners):
            return None
        return STOPS[max(self._learners, key=lambda learner: learner.error).state]

    def propose(self, ledger: Ledger, count: int) -> list[tuple[Reals, Reason]]:
        self.learn(ledger)
        space = ledger.data.space
        ledger = _on_axes(ledger, self._axes)
        proposals: list[tuple[Reals, Reason]] = []
        for learner in sorted(self._learners, key=lambda learner: -learner.error):
            if len(proposals) < count and learner.state not in STOPS:
                pending = np.vstack([ledger.pending, *(t[None] for t, _ in proposals)])
                proposals += learner.propose(
                    replace(ledger, pending=pending), count - len(proposals)
                )
        return [(moved(u[None], ledger.data.space, space)[0], why) for u, why in proposals]

    def conclude(self, ledger: Ledger) -> Outcome:
        self.learn(ledger)
        ledger = _on_axes(ledger, self._axes)
        regions = [learner.conclude(ledger) for learner in self._learners]
        for learner in self._learners:
            self.predictions = learner.predictions | self.predictions
        stop: Stop = "data" if ledger.budget else "budget"
        worst = max(self._learners, key=lambda learner: learner.error)
        if worst.state in (State.AT_NOISE_FLOOR, State.STALLED):
            stop = STOPS[worst.state]
        outcome = assemble(ledger.data, regions, stop)
        trace = self._trace | {len(ledger.data): outcome.error}
        held_out = {**outcome.held_out, **self.predictions}
        return replace(outcome, held_out=held_out, trace=tuple(sorted(trace.items())))

    def learn(self, ledger: Ledger) -> None:
        """Take the samples in their order, so that a resumed build retraces its steps."""
        view = _on_axes(ledger, self._axes)
        while learner := next((each for each in self._learners if each.advance(view)), None):
            self.predictions = learner.predictions | self.predictions
            self._trace[max(each.seen[-1] + 1 for each in self._learners if each.seen)] = self.error
            if learner.state is State.SPLIT:
                place = self._learners.index(learner)
                self._learners[place : place + 1] = learner.halves
            elif len(self._learners) == 1 and self._review(learner, ledger.data):
                view = _on_axes(ledger, self._axes)

    def _review(self, learner: BoxLearner, data: Dataset) -> bool:
        """Try other axes, if that is due and the goal is still far. True if they are taken."""
        fit, count = learner.fit, len(learner.seen)
        if not (fit and self._reviews and count >= self._reviews[0]):
            return False
        self._reviews = [due for due in self._reviews if due > count]
        if learner.state in STOPS or learner.error < SAMPLER.nearly_there * fit.goal:
            return False
        other = reviewed(fit, data.take(learner.seen))
        if other is fit:
            return False
        self._axes = other.data.axes
        learner.adopt(other)
        return True


def _on_axes(ledger: Ledger, axes: Axes | None) -> Ledger:
    if axes is None:
        return ledger
    data = ledger.data.on(axes)
    move = partial(moved, old=ledger.data.space, new=data.space)
    candidates = None if ledger.candidates is None else move(ledger.candidates)
    return Ledger(data, ledger.reasons, move(ledger.pending), move(ledger.failed), candidates)
