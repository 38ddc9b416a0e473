"""Adaptive sampling for the polynomial form, which takes its points anywhere in the box."""

from dataclasses import replace

import numpy as np

from adaptive_sampling.strategies.learner import STOPS, BoxLearner, State
from adaptive_sampling.strategies.strategy import Ledger
from surrogate.core.arrays import Reals
from surrogate.core.parameters import DesignSpace
from surrogate.core.settings import Settings
from surrogate.fitting.outcome import Outcome
from surrogate.fitting.polynomial.fit import assemble
from surrogate.models.box import Box
from surrogate.models.record import Reason, Stop


class ScatteredRefinement:
    """Shares out the simulations among the learners that tile the box, the worst first."""

    def __init__(self, space: DesignSpace, settings: Settings) -> None:
        self._learners = [BoxLearner(Box.whole(len(space)), settings.seed)]
        self.predictions: dict[int, float] = {}
        self._trace: dict[int, float] = {}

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
        proposals: list[tuple[Reals, Reason]] = []
        for learner in sorted(self._learners, key=lambda learner: -learner.error):
            if len(proposals) < count and learner.state not in STOPS:
                pending = np.vstack([ledger.pending, *(t[None] for t, _ in proposals)])
                proposals += learner.propose(
                    replace(ledger, pending=pending), count - len(proposals)
                )
        return proposals

    def conclude(self, ledger: Ledger) -> Outcome:
        self.learn(ledger)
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
        while learner := next((each for each in self._learners if each.advance(ledger)), None):
            self.predictions = learner.predictions | self.predictions
            self._trace[max(each.seen[-1] + 1 for each in self._learners if each.seen)] = self.error
            if learner.state is State.SPLIT:
                place = self._learners.index(learner)
                self._learners[place : place + 1] = learner.halves
