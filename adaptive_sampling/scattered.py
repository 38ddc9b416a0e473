"""Adaptive sampling for the polynomial form, which takes its points anywhere in the box."""

from dataclasses import replace

import numpy as np

from adaptive_sampling.survey import Survey
from adaptive_sampling.strategy import Ledger
from surrogate.arrays import Reals
from surrogate.outcome import Outcome
from surrogate.parameters import DesignSpace
from surrogate.parametric.box import Box
from surrogate.polynomial_fit import assemble
from surrogate.record import Reason
from surrogate.settings import Settings


class ScatteredRefinement:
    """Shares out the simulations among the parts of the box, worst part first."""

    def __init__(self, space: DesignSpace, settings: Settings) -> None:
        self._parts = [Survey(Box.whole(len(space)), settings.seed)]
        self._errors: dict[int, float] = {}
        self._trace: dict[int, float] = {}

    @property
    def error(self) -> float:
        return max(part.error for part in self._parts)

    @property
    def certificate(self) -> str:
        states = [part.certificate for part in self._parts]
        return next((state for state in states if state != "certified"), "certified")

    def propose(self, ledger: Ledger, count: int) -> list[tuple[Reals, Reason]]:
        self._learn(ledger)
        proposals: list[tuple[Reals, Reason]] = []
        for part in sorted(self._parts, key=lambda part: -part.error):
            if len(proposals) < count and not part.stop:
                pending = np.vstack([ledger.pending, *(t[None] for t, _ in proposals)])
                proposals += part.propose(replace(ledger, pending=pending), count - len(proposals))
        return proposals

    def conclude(self, ledger: Ledger) -> Outcome:
        self._learn(ledger)
        parts = [part.conclude(ledger) for part in self._parts]
        self._note(len(ledger.data))
        worst = max(zip(parts, self._parts, strict=True), key=lambda pair: pair[0].error)[1]
        exhausted = ledger.candidates is not None and ledger.budget > 0
        stop = worst.stop if worst.stop not in (None, "tolerance") else None
        outcome = assemble(ledger.data, parts, stop or ("data" if exhausted else "budget"))
        trace = self._trace | {len(ledger.data): outcome.error}
        return replace(outcome, held_out={**outcome.held_out, **self._errors}, trace=tuple(sorted(trace.items())))

    def _learn(self, ledger: Ledger) -> None:
        """Take the samples in the order that they came, so that a resumed build retraces its steps."""
        waiting, self._parts = self._parts, []
        while waiting:
            part = waiting.pop()
            while part.advance(ledger):
                self._errors = part.predictions | self._errors
                if len(waiting) + len(self._parts) == 0:
                    self._trace[len(part.seen)] = part.error
            waiting += part.halves
            if not part.halves:
                self._parts.append(part)
        self._note(len(ledger.data))

    def _note(self, simulations: int) -> None:
        if len(self._parts) > 1:
            self._trace[simulations] = self.error
