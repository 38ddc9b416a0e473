"""Closing the loop: simulate the optimum, refit, and optimise again until nothing is gained.

A refit follows a new sample only as closely as its order and its passivity margin allow, which in
a stop band is still tenths of a decibel. So near a simulation the model is also corrected by its
residual there. The corrected model is exact at that point and has almost the simulator's slopes,
so the optima converge quickly, as they do in output space mapping.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Literal, TypeAlias

import numpy as np

from adaptive_sampling.execution.driver import Run
from adaptive_sampling.execution.inbox import ResultsWanted
from adaptive_sampling.simulators.protocol import SimulationError
from studies.measures import Correction
from studies.optimization.polish import distinct, polish
from studies.optimization.problem import BROKEN, Problem
from studies.specification.definition import Specification
from studies.specification.errors import measure_errors
from studies.specification.subject import Subject
from surrogate.core.arrays import Reals

# Two values of a measure agree within this many decibels, or else this share of its scale.
AGREE_DB, AGREE_SHARE = 0.05, 1e-3
# A design aims inside each limit by this share of the scale, and by this share of the last miss.
# The second grows fourfold with each design that the simulator turns down, as a noisy one will.
BACKOFF, MISS_SHARE = 2e-5, 0.02
# While checks go on, a simulation corrects the model within this share of each range.
REACH = 0.25
# Designs are one and the same, or lead to the same optimum, within these shares of each range.
SAME, SAME_BASIN = 1e-7, 0.02

Ending: TypeAlias = Literal["agreed", "budget", "failed", "waiting"]


@dataclass(frozen=True, eq=False)
class Check:
    """A design, (q,), with its measures, (M,): as predicted beforehand, and as simulated."""

    design: Reals
    predicted: Reals
    simulated: Reals


@dataclass(frozen=True, eq=False)
class Confirmation:
    """How the loop ended. `pending` is a design and its prediction, for a person to simulate."""

    subject: Subject
    checks: tuple[Check, ...]
    ending: Ending
    reason: str = ""
    pending: tuple[Reals, Reals] | None = None


def confirm(
    subject: Subject,
    run: Run,
    problem: Problem,
    optima: Reals,
    earlier: Sequence[Check] = (),
    pending: tuple[Reals, Reals] | None = None,
    checkpoint: Callable[[Subject, Sequence[Check], tuple[Reals, Reals]], None] = lambda *_: None,
) -> Confirmation:
    """Check the best of the local `optima`, (n, q), going on from any `earlier` checks.

    Before each simulation, `checkpoint` is given what another process would need to go on.
    """
    checks, failures = list(earlier), 0
    while True:
        problem = replace(problem, model=subject.model)
        if not pending:
            starts = np.array([*(check.design for check in checks[::-1]), *optima])
            starts = distinct(problem, starts, len(optima) + 1, SAME_BASIN)
            pending = _next_design(subject, problem, starts, checks)
        if not pending:
            return Confirmation(subject, tuple(checks), "agreed")
        if len(checks) - len(earlier) + failures >= subject.spec.search.confirm:
            return Confirmation(subject, tuple(checks), "budget")
        checkpoint(subject, checks, pending)
        design, predicted = pending
        try:
            sample = run.simulate(subject.point(design))
        except ResultsWanted as wanted:
            return Confirmation(subject, tuple(checks), "waiting", str(wanted), pending)
        except SimulationError as error:
            model = run.avoid(subject.point(design), error)
            if model is None:
                return Confirmation(subject, tuple(checks), "failed", str(error))
            subject, pending, failures = replace(subject, model=model), None, failures + 1
            problem = replace(problem, freedom=replace(problem.freedom, space=model.space))
            continue
        subject, pending = replace(subject, model=run.refit(go_on=True)), None
        exact = Correction.of(subject.model, sample)
        checks.append(
            Check(design, predicted, subject.spec.measure(subject.model, design[None], exact)[0])
        )


def best_check(problem: Problem, checks: Sequence[Check]) -> Check:
    """The best design by its simulated measures; of equals, the latest."""
    latest_first = checks[::-1]
    return latest_first[int(problem.ranked(np.array([c.simulated for c in latest_first]))[0])]


def _next_design(
    subject: Subject, problem: Problem, starts: Reals, checks: Sequence[Check]
) -> tuple[Reals, Reals] | None:
    """The design to simulate next, with its prediction; None if there is no need."""
    problem = replace(problem, backoff=BACKOFF * problem.limit_scales)
    found = [_corrected_polish(subject, problem, x, REACH if checks else 0) for x in starts]
    measured = np.array([local.measure(design[None])[0] for local, design in found])
    # Stay by the first start for a gain too small to matter, such as that of its mirror image.
    top = problem.ranked(measured)[0]
    chosen = top if _better(problem, measured[top], measured[0]) else 0
    local, design = found[chosen]
    if not checks:
        return design, measured[chosen]
    best, last = best_check(problem, checks), checks[-1]
    agreed = any(_agree(problem, check.predicted, check.simulated) for check in (best, last))
    # A design that was simulated already, as a stepped one may be, has nothing more to tell.
    known = any(len(distinct(problem, np.array([design, c.design]), 2, SAME)) == 1 for c in checks)
    if (agreed or known) and not _better(problem, measured[chosen], best.simulated):
        designs = np.array([design for _, design in found])
        return _rival(subject, problem, designs, measured, checks)
    design = polish(replace(local, backoff=local.backoff + _caution(problem, checks)), design)
    return design, local.measure(design[None])[0]


def _rival(
    subject: Subject, problem: Problem, designs: Reals, measured: Reals, checks: Sequence[Check]
) -> tuple[Reals, Reals] | None:
    """An optimum far from all checks that may, within the error of its measures, be the best."""
    best, spec = best_check(problem, checks), problem.spec
    if 2 * len(checks) > spec.search.confirm:  # it would leave no checks to settle on
        return None
    checked = np.array([check.design for check in checks])
    reach = REACH * (subject.model.space.high - subject.model.space.low)
    for row in problem.ranked(measured):
        if (np.abs(checked - designs[row]) <= reach).all(axis=1).any():
            continue
        errors = measure_errors(subject.model, spec, designs[row])
        hoped = _at_best(spec, measured[row], np.where(np.isfinite(errors), errors, 0))
        if _better(problem, hoped, best.simulated):
            return designs[row], measured[row]
    return None


def _at_best(spec: Specification, measured: Reals, errors: Reals) -> Reals:
    """Measures that are each moved by up to its error, towards its limits and then its aim."""
    wanted = measured.copy()
    for objective in spec.objectives:
        aims = {"minimize": -np.inf, "maximize": np.inf, "target": objective.target}
        wanted[spec.column(objective.measure)] = aims[objective.sense]
    for requirement in spec.requirements:
        column = spec.column(requirement.measure)
        if not requirement.holds(wanted[column]):
            wanted[column] = requirement.limit
    return np.clip(wanted, measured - errors, measured + errors)


def _corrected_polish(
    subject: Subject, problem: Problem, start: Reals, reach: float
) -> tuple[Problem, Reals]:
    """The optimum near a start, with the problem as the nearest simulations correct it."""
    problem = replace(problem, correction=subject.correction(start, reach))
    design, used = polish(problem, start), problem.correction and problem.correction.samples
    if (nearer := subject.correction(design, reach)) and nearer.samples != used:
        problem = replace(problem, correction=nearer)
        design = polish(problem, design)
    return problem, design


def _caution(problem: Problem, checks: Sequence[Check]) -> Reals:
    """How much further inside each limit to aim, (R,), given how the checks so far came out."""
    refusals = int((problem.violation(np.array([c.simulated for c in checks])) > 0).sum())
    expected, met = problem.spec.excess(np.array([checks[-1].predicted, checks[-1].simulated]))
    share = min(MISS_SHARE * 4.0 ** max(refusals - 1, 0), 1)
    return np.asarray(share * np.nan_to_num(np.abs(met - expected)))


def _tolerances(problem: Problem) -> Reals:
    in_decibels = np.array(list(problem.spec.units.values())) == "dB"
    return np.where(in_decibels, AGREE_DB, AGREE_SHARE * problem.scales)


def _agree(problem: Problem, predicted: Reals, simulated: Reals) -> bool:
    """Whether the measures that the goal names came out as predicted."""
    spec = problem.spec
    columns = [*problem.aim_columns, *(spec.column(r.measure) for r in spec.requirements)]
    return bool((np.abs(predicted - simulated) <= _tolerances(problem))[columns].all())


def _better(problem: Problem, new: Reals, old: Reals) -> bool:
    """Whether one set of measures beats another by over half of what counts as agreement."""
    both = np.array([new, old])
    violation, merit = problem.violation(both), problem.merit(both)
    if violation.any():
        return bool(violation[0] == 0 or violation[0] + BROKEN / 2 < violation[1])
    least = (_tolerances(problem)[problem.aim_columns] / problem.span).min() / 2
    return bool(merit[0] + least < merit[1])
