"""The optimum of a model: optuna's trials and a scan, with the best of them polished."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import optuna
from optuna.storages import BaseStorage

from studies.optimization.polish import distinct, polish
from studies.optimization.problem import Problem
from studies.optimization.trials import History, Trials, quiet_optuna
from studies.specification.definition import Specification
from studies.specification.results import digest, model_digest
from surrogate.core.arrays import Integers, Reals
from surrogate.models.model import Surrogate

# Designs that are polished, and the share of a range by which they must differ to count as two.
STARTS, APART = 6, 0.15
# Designs that are polished between the ends of a Pareto front.
FRONT_STARTS = 24


@dataclass(frozen=True, eq=False)
class Found:
    """Local optima, (n, q), best first, and the trials behind them. `front` indexes `history`."""

    problem: Problem
    optima: Reals
    study: optuna.Study
    history: History
    front: Integers


def search(model: Surrogate, spec: Specification, storage: str | BaseStorage | None) -> Found:
    problem, scan, scanned = Problem.scanned(model, spec)
    # The scan's values stand in for the user's functions, whose text cannot be compared.
    identity = digest([spec.goal_json(), model_digest(model), scanned.astype(np.float32)])
    with quiet_optuna():
        trials = Trials.open(problem, f"rootgrid-{identity}", storage)
        trials.run()
        history = trials.history()
        designs = np.vstack([history.designs[~history.polished], scan])
        measured = np.vstack([history.measured[~history.polished], scanned])
        if problem.violation(measured).all():
            nearest = _local_optima(problem, designs, measured)
            designs = np.vstack([designs, nearest])
            measured = np.vstack([measured, problem.measure(nearest)])
            problem = problem.conceding(measured)
        if len(spec.objectives) > 1 and (front := pareto(problem, measured)).size:
            trials.add(_polished_front(problem, designs[front], measured[front]))
            history = trials.history()
            problem = problem.balanced(history.measured[pareto(problem, history.measured)])
        optima = _local_optima(problem, designs, measured)
        trials.add(optima)
        history = trials.history()
    several = len(spec.objectives) > 1
    front = pareto(problem, history.measured if several else history.measured[:0])
    return Found(problem, optima, trials.study, history, front)


def pareto(problem: Problem, measured: Reals) -> Integers:
    """The feasible rows that no other beats in every cost, in rising order of the first cost."""
    costs = problem.costs(measured)
    rows = np.flatnonzero((problem.violation(measured) == 0) & np.isfinite(costs).all(axis=1))
    front: list[int] = []
    for row in rows[np.lexsort(costs[rows].T[::-1])]:
        if not (costs[front] <= costs[row]).all(axis=1).any():
            front.append(row)
    return np.array(front, dtype=np.intp)


def _local_optima(problem: Problem, designs: Reals, measured: Reals) -> Reals:
    """Where the best of these designs lead, (n, q), best first."""
    starts = distinct(problem, designs[problem.ranked(measured)], STARTS, APART)
    optima = np.array([polish(problem, start) for start in starts])
    return distinct(problem, optima[problem.ranked(problem.measure(optima))], STARTS, 1e-3)


def _polished_front(problem: Problem, designs: Reals, measured: Reals) -> Reals:
    """Designs spread along a front, each moved until no cost can fall without another rising."""
    problem, costs = problem.balanced(measured), problem.costs(measured)
    # For an end of the front, every other cost is given so much room that it does not count.
    ends = [
        polish(replace(problem, origin=costs[row] + 1e3 * problem.span * (1 - only)), designs[row])
        for row, only in zip(costs.argmin(axis=0), np.eye(costs.shape[1]), strict=True)
    ]
    designs = np.vstack([designs, ends])
    measured = np.vstack([measured, problem.measure(np.array(ends))])
    rows = pareto(problem, measured)
    problem, costs = problem.balanced(measured[rows]), problem.costs(measured[rows])
    inner = [
        polish(replace(problem, origin=origin), designs[rows[nearest]])
        for origin, nearest in _waypoints(costs, problem.span)
    ]
    return np.array([*inner, *ends])


def _waypoints(costs: Reals, span: Reals) -> Iterator[tuple[Reals, int]]:
    """Costs at even distances along the path through those given, each with the nearest row."""
    along = np.cumsum([0, *np.linalg.norm(np.diff(costs, axis=0) / span, axis=1)])
    for place in np.unique(np.linspace(0, along[-1], FRONT_STARTS + 2)[1:-1]):
        between = np.array([np.interp(place, along, cost) for cost in costs.T])
        yield between, int(np.abs(along - place).argmin())
