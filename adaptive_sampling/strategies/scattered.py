"""Adaptive sampling for the polynomial form, which takes its points anywhere in the box."""

from dataclasses import replace

import numpy as np

from adaptive_sampling.strategies.strategy import Ledger
from adaptive_sampling.strategies.survey import Survey
from surrogate.core.arrays import Reals
from surrogate.core.parameters import DesignSpace
from surrogate.core.settings import Settings
from surrogate.fitting.outcome import Outcome
from surrogate.fitting.polynomial.fit import assemble
from surrogate.models.box import Box
from surrogate.models.record import Reason, Stop


class ScatteredRefinement:
    """Shares out the simulations among the surveys that tile the box, the worst first."""

    def __init__(self, space: DesignSpace, settings: Settings) -> None:
        self._surveys = [Survey(Box.whole(len(space)), settings.seed)]
        self._predictions: dict[int, float] = {}
        self._trace: dict[int, float] = {}

    @property
    def error(self) -> float:
        return max(survey.error for survey in self._surveys)

    @property
    def certificate(self) -> str:
        states = (survey.certificate for survey in self._surveys)
        return next((state for state in states if state != "certified"), "certified")

    def propose(self, ledger: Ledger, count: int) -> list[tuple[Reals, Reason]]:
        self._learn(ledger)
        proposals: list[tuple[Reals, Reason]] = []
        for survey in sorted(self._surveys, key=lambda survey: -survey.error):
            if len(proposals) < count and not survey.stop:
                pending = np.vstack([ledger.pending, *(t[None] for t, _ in proposals)])
                proposals += survey.propose(
                    replace(ledger, pending=pending), count - len(proposals)
                )
        return proposals

    def conclude(self, ledger: Ledger) -> Outcome:
        self._learn(ledger)
        parts = [survey.conclude(ledger) for survey in self._surveys]
        for survey, part in zip(self._surveys, parts, strict=True):
            survey.error = part.error
            survey.certificate = "certified" if part.certified else "not certified"
            self._predictions = survey.predictions | self._predictions
        stop: Stop = "data" if ledger.budget else "budget"
        worst = max(self._surveys, key=lambda survey: survey.error)
        outcome = assemble(ledger.data, parts, worst.stop if worst.stop in _FINAL else stop)
        trace = self._trace | {len(ledger.data): outcome.error}
        held_out = {**outcome.held_out, **self._predictions}
        return replace(outcome, held_out=held_out, trace=tuple(sorted(trace.items())))

    def _learn(self, ledger: Ledger) -> None:
        """Take the samples in their order, so that a resumed build retraces its steps."""
        while survey := next((each for each in self._surveys if each.advance(ledger)), None):
            self._predictions = survey.predictions | self._predictions
            self._trace[max(each.seen[-1] + 1 for each in self._surveys if each.seen)] = self.error
            if survey.halves:
                place = self._surveys.index(survey)
                self._surveys[place : place + 1] = survey.halves


_FINAL: tuple[Stop, ...] = ("noise", "stalled")
