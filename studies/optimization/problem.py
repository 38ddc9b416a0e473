"""A specification as numbers: what may move, what a design costs, and which of two is better."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from studies.measures import Correction, Designs, Measure, Spectral
from studies.optimization.freedom import Freedom
from studies.specification.definition import Specification
from studies.specification.goals import Objective
from surrogate.core.arrays import Integers, Reals
from surrogate.core.errors import InputError
from surrogate.models.model import Surrogate

# Designs in the first scan of the box, where measures are vectorised and where they are not.
SCAN = {True: 2048, False: 128}
# Breaking a requirement at all counts as this share of its scale, so that a design which cannot
# meet one requirement is not also let past another by a hair.
BROKEN = 0.02
# Where not all requirements can hold, one that is kept weighs as much as this many given up.
KEPT = 100.0


@dataclass(frozen=True, eq=False)
class Problem:
    """Minimise the merit, max_i (cost_i - origin_i) / span_i, where the requirements hold.

    That is a weighted Chebyshev distance. With one objective it is just that cost.
    With none, the costs are the requirements' excesses, so that the worst margin is widened.

    Attributes:
        scales: how much each measure varies over the box, (M,), which makes them comparable.
        backoff: how far inside each requirement to aim, (R,), in the units of its measure.
        weights: what each requirement's excess counts for in the violation, (R,).
    """

    model: Surrogate
    spec: Specification
    freedom: Freedom
    scales: Reals
    origin: Reals
    span: Reals
    backoff: Reals
    weights: Reals
    correction: Correction | None = None

    @classmethod
    def scanned(cls, model: Surrogate, spec: Specification) -> tuple["Problem", Reals, Reals]:
        """The problem, with the Sobol designs, (B, q), and measures, (B, M), that scaled it."""
        from scipy.stats import qmc

        freedom = Freedom.of(model.space, spec)
        uniform = qmc.Sobol(len(model.space), rng=0).random(SCAN[spec.vectorised])
        designs = freedom.spread(uniform)
        measured = spec.measure(model, designs)
        scales = np.array([_scale(*pair) for pair in zip(spec.measures, measured.T, strict=True)])
        span = scales[[spec.column(aim.measure) for aim in _aims(spec)]]
        backoff, weights = np.zeros(len(spec.requirements)), np.ones(len(spec.requirements))
        problem = cls(model, spec, freedom, scales, 0 * span, span, backoff, weights)
        return problem, designs, measured

    @cached_property
    def limit_scales(self) -> Reals:
        """The scale of each requirement's measure, (R,)."""
        return self.scales[[self.spec.column(r.measure) for r in self.spec.requirements]]

    @cached_property
    def aim_columns(self) -> list[int]:
        """The measure behind each cost."""
        return [self.spec.column(aim.measure) for aim in _aims(self.spec)]

    def measure(self, designs: Reals) -> Reals:
        return self.spec.measure(self.model, designs, self.correction)

    def costs(self, measured: Reals) -> Reals:
        """The C costs, (B, C), of measures, (B, M)."""
        pairs = zip(_aims(self.spec), measured[:, self.aim_columns].T, strict=True)
        costs = [np.outer(aim.signs, values - aim.target).max(axis=0) for aim, values in pairs]
        return np.transpose(costs)

    def merit(self, measured: Reals) -> Reals:
        merit = ((self.costs(measured) - self.origin) / self.span).max(axis=1)
        return np.where(np.isfinite(merit), merit, np.inf)

    def violation(self, measured: Reals) -> Reals:
        """The summed, scaled excess over the requirements, (B,); 0 for a feasible design."""
        excess = self.spec.excess(measured).clip(0) / self.limit_scales
        total = (excess + BROKEN * (excess > 0)) @ self.weights
        return np.where(np.isfinite(total), total, np.inf)

    def ranked(self, measured: Reals) -> Integers:
        """Row numbers, best first: feasible designs by merit, then the rest by violation."""
        return np.lexsort((self.merit(measured), self.violation(measured)))

    def conceding(self, measured: Reals) -> "Problem":
        """The problem that keeps as many requirements as hold together in one row of (B, M)."""
        holds = self.spec.excess(measured) <= 0
        kept = holds[np.lexsort((self.violation(measured), -holds.sum(axis=1)))[0]]
        return self if kept.all() else replace(self, weights=np.where(kept, KEPT, 1.0))

    def balanced(self, front: Reals) -> "Problem":
        """The problem whose optimum is the even compromise on a front with measures (B, M)."""
        costs = self.costs(front)
        span = np.maximum(np.ptp(costs, axis=0), 1e-3 * self.scales[self.aim_columns])
        return replace(self, origin=costs.min(axis=0), span=span)

    def branches(self, values: Reals) -> tuple[Reals, list[Reals]]:
        """Smooth functions, each (B, n), whose maxima are the merit and each scaled excess."""
        designs, measures = Designs(self.model, values, self.correction), self.spec.measures
        merit = [
            (branch - origin) / span
            for aim, origin, span in zip(_aims(self.spec), self.origin, self.span, strict=True)
            for branch in branches_of(measures, aim, designs)
        ]
        limits = zip(limits_of(self.spec), self.backoff, self.limit_scales, strict=True)
        excess = [
            (branch + backoff) / scale
            for limit, backoff, scale in limits
            for branch in branches_of(measures, limit, designs)
        ]
        return np.hstack(merit), excess


def limits_of(spec: Specification) -> tuple[Objective, ...]:
    """The requirements, as objectives whose costs are their excesses."""
    return tuple(
        Objective(r.measure, "minimize" if r.sign > 0 else "maximize", r.limit)
        for r in spec.requirements
    )


def _aims(spec: Specification) -> tuple[Objective, ...]:
    return spec.objectives or limits_of(spec)


def branches_of(
    measures: Mapping[str, Measure], aim: Objective, designs: Designs
) -> Iterator[Reals]:
    """Smooth functions, each (B, n), the largest of which is an objective's cost."""
    measure = measures[aim.measure]
    for sign in aim.signs:
        if isinstance(measure, Spectral):
            yield measure.branches(designs, sign) - sign * aim.target
        else:
            yield sign * (measure(designs)[:, None] - aim.target)


def _scale(name: str, values: Reals) -> float:
    """The range of the middle 80 % of a measure's values; for a constant, its size."""
    finite = values[np.isfinite(values)]
    if not finite.size:
        raise InputError(f"[measures]: {name} is not a finite number anywhere in the box.")
    size = float(np.abs(finite).max())
    spreads = (np.ptp(np.percentile(finite, [10, 90])), np.ptp(finite))
    return float(next((spread for spread in spreads if spread > 1e-9 * size), size or 1.0))
