"""From a good design to the optimum near it, by sequential quadratic programming."""

from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache, partial
from typing import Any

import numpy as np
from scipy.optimize import Bounds, minimize

from studies.optimization.freedom import walls
from studies.optimization.problem import Problem
from surrogate.core.arrays import Reals

# The step of the central differences, as a share of a parameter's range.
DIFFERENCE = 1e-6
ITERATIONS = 60
# SLSQP ends within rounding of a limit, on either side, so it aims this share of the scale inside.
INSIDE = 1e-7
# Designs on the grid of steps that are tried around a continuous optimum, and then polished.
NEIGHBOURS, POLISHED_NEIGHBOURS = {True: 2000, False: 100}, 4


def polish(problem: Problem, start: Reals) -> Reals:
    """The best allowed design found from `start`, (q,); `start` itself if nothing beats it."""
    found = _descend(problem, start)
    candidates = _on_grid(problem, found) if problem.freedom.steps.any() else [found]
    designs = problem.freedom.snap(np.array([*candidates, start]))
    measured = problem.measure(designs)
    excess = problem.spec.excess(measured)
    # A design that keeps its distance from the limits goes before one that merely meets them.
    close = ~(excess + problem.backoff <= 0).all(axis=1)
    order = np.lexsort((problem.merit(measured), close, problem.violation(measured)))
    return np.asarray(designs[order[0]])


def distinct(problem: Problem, designs: Reals, count: int, apart: float) -> Reals:
    """The first `count` designs that differ from those before by a share `apart` of a range."""
    space, kept = problem.model.space, list[Reals]()
    while len(designs) and len(kept) < count:
        kept.append(designs[0])
        designs = designs[(np.abs(designs - designs[0]) > apart * (space.high - space.low)).any(1)]
    return np.array(kept)


def _on_grid(problem: Problem, centre: Reals) -> list[Reals]:
    """The best designs in steps around a continuous one, with their other parameters polished."""
    freedom = problem.freedom
    designs = freedom.around(centre, NEIGHBOURS[problem.spec.vectorised])
    best = designs[problem.ranked(problem.measure(designs))[:POLISHED_NEIGHBOURS]]
    distance = np.abs((designs - centre) / np.where(freedom.steps, freedom.steps, 1)).sum(axis=1)
    starts = np.unique([*best, *designs[np.argsort(distance)[:POLISHED_NEIGHBOURS]]], axis=0)
    return [_descend(replace(problem, freedom=freedom.pinned(x)), x) for x in starts]


def _descend(problem: Problem, start: Reals) -> Reals:
    """Reach the requirements if that can be done, and then lower the merit within them."""
    freedom, free = problem.freedom, problem.freedom.free
    if not free.size:
        return start
    low, high = freedom.low[free], freedom.high[free]

    def designs(u: Reals) -> Reals:
        values = np.tile(start, (len(u), 1))
        values[:, free] = np.clip(low * (1 - u) + high * u, low, high)
        return values

    def branches(u: Reals) -> Reals:
        merit, excess = problem.branches(designs(u))
        return np.hstack([merit, *(part + INSIDE for part in excess)])

    merit, excess = problem.branches(start[None])
    owner = np.repeat(np.arange(1 + len(excess)), [part.shape[1] for part in (merit, *excess)])
    u = (start[free] - low) / (high - low)
    minimax = partial(
        _minimax, walls=walls(freedom.space, lambda x: designs(x[None, : free.size])[0])
    )
    if any(part.max() > 0 for part in excess):
        slacks = np.equal.outer(owner[owner > 0], np.arange(len(excess)) + 1)
        u = minimax(lambda u: branches(u)[:, owner > 0], slacks / problem.weights, u, floor=0.0)
        if problem.violation(problem.measure(designs(u[None])))[0] > 0:
            return np.asarray(designs(u[None])[0])
    u = minimax(branches, 1.0 * (owner == 0)[:, None], u, floor=-np.inf)
    return np.asarray(designs(u[None])[0])


def _minimax(
    branches: Callable[[Reals], Reals], bounds: Reals, u: Reals, floor: float, walls: list[Any]
) -> Reals:
    """Minimise sum(z) over u in the unit cube and z >= floor, subject to branches(u) <= bounds z.

    `branches` takes (B, d) to (B, n), and `bounds`, (n, m), says which z bounds each branch.
    """
    size, extra = len(u), bounds.shape[1]

    @lru_cache(maxsize=1)
    def linearised(*at: float) -> tuple[Reals, Reals]:
        centre = np.clip(at, 0, 1)
        ahead, behind = ((centre + sign * DIFFERENCE * np.eye(size)).clip(0, 1) for sign in (1, -1))
        values = branches(np.vstack([centre, ahead, behind]))
        slopes = (values[1 : size + 1] - values[size + 1 :]).T / np.diag(ahead - behind)
        return values[0], slopes

    if not np.isfinite(first := linearised(*u)[0]).all():
        return u
    z = np.where(bounds > 0, first[:, None], floor).max(axis=0).clip(floor)
    gradient: Reals = np.repeat([0.0, 1.0], [size, extra])
    limits: Any = {
        "type": "ineq",
        "fun": lambda x: bounds @ x[size:] - linearised(*x[:size])[0],
        "jac": lambda x: np.hstack([-linearised(*x[:size])[1], bounds]),
    }
    options: Any = {"maxiter": ITERATIONS, "ftol": 1e-10}
    result = minimize(
        gradient.dot,
        np.concatenate([u, z]),
        jac=lambda *_: gradient,
        method="SLSQP",
        bounds=Bounds([0] * size + [floor] * extra, [1] * size + [np.inf] * extra),
        constraints=[limits, *walls],
        options=options,
    )
    return np.asarray(result.x[:size].clip(0, 1).round(12)) if np.isfinite(result.x).all() else u
