"""The best design on an emulator: near a point, or anywhere. Points are scaled."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from studies.optimization.polish import NEIGHBOURS, POLISHED_NEIGHBOURS, grid_moves
from studies.tuning.descent import Descent
from studies.tuning.domain import Domain, gaps
from surrogate.core.arrays import Reals

# The designs that are drawn, and the best of them from which a descent starts, where measures are
# vectorised and where they are not.
DRAWS, STARTS = {True: 64, False: 16}, {True: 8, False: 2}
# Of the designs that least squares leads to, this many different ones are polished.
POLISHED, APART = 2, 0.1


@dataclass(frozen=True, eq=False)
class Candidate:
    """A design, (q,), with its predicted measures, (M,)."""

    t: Reals
    predicted: Reals


@dataclass(frozen=True, eq=False)
class Search:
    descent: Descent
    domain: Domain

    def near(self, centre: Reals, radius: float) -> Candidate:
        """The optimum within a trust region."""
        descent = self.descent.within(centre, radius)
        return self.best(self._polished(descent, descent.pulled_in(centre)), centre)

    def anywhere(self, starts: Reals, rng: np.random.Generator) -> Candidate:
        """The best of many local optima. Without an objective, the first that is feasible."""
        descent, goal = self.descent, self.descent.goal
        ends = []
        for start in (*starts, *self._drawn(rng)):
            ends.append(descent.pulled_in(start))
            if not goal.spec.objectives and descent.nearly_feasible(ends[-1]):
                found = self.best(self._polished(descent, ends[-1]))
                if self.feasible(found):
                    return found
                ends[-1] = found.t
        count = len(ends) if goal.spec.objectives else POLISHED
        return self.best(*(self._polished(descent, t) for t in self._distinct(ends)[:count]))

    def best(self, *points: Reals) -> Candidate:
        predicted = self.descent.emulator.measure(np.array(points))
        first = self.descent.goal.ranked(predicted)[0]
        return Candidate(points[first], predicted[first])

    def feasible(self, candidate: Candidate) -> bool:
        return not self.descent.goal.violation(candidate.predicted[None])[0]

    def _drawn(self, rng: np.random.Generator) -> Iterator[Reals]:
        box, vectorised = self.descent.box, self.descent.goal.spec.vectorised
        t = box.place(rng.uniform(-1, 1, (DRAWS[vectorised], box.dimensions)))
        yield from t[self.descent.goal.ranked(self.descent.emulator.measure(t))][
            : STARTS[vectorised]
        ]

    def _distinct(self, points: list[Reals]) -> list[Reals]:
        """Best first, without those that are all but the same as a better one."""
        kept: list[Reals] = []
        for index in np.argsort([self.descent.detuning(t) for t in points], kind="stable"):
            if not kept or gaps(points[index][None], np.array(kept))[0] > APART:
                kept.append(points[index])
        return kept

    def _polished(self, descent: Descent, start: Reals) -> Reals:
        """The allowed design nearest to a local optimum in merit, which need not be in distance."""
        t, domain = descent.optimum(start), self.domain
        steps = domain.freedom.steps
        if not steps.any():
            return t
        moves = grid_moves(steps, NEIGHBOURS[descent.goal.spec.vectorised] // 8)
        around = np.unique(domain.freedom.snap(domain.space.unscale(t) + moves), axis=0)
        options = domain.scaled(around)
        ranked = options[descent.goal.ranked(descent.emulator.measure(options))]
        starts = np.unique([*domain.snapped(t[None]), *ranked[:POLISHED_NEIGHBOURS]], axis=0)
        return self.best(*(descent.holding(steps > 0, x).optimum(x) for x in starts)).t
