"""Vector fitting in the L1, L2 and L-infinity norms (Lei and Wong 2010, equation 19).

Each step is a second-order cone programme. Its unknowns are the changes from the least-squares
solution, in orthonormal bases and in units of that solution's misses, so that it is well scaled.
"""

import warnings
from dataclasses import replace
from typing import Any, Literal, TypeAlias

import numpy as np
from scipy.linalg import null_space, solve_triangular

from surrogate.core.arrays import Complexes, Reals
from surrogate.core.errors import FitError, InputError
from surrogate.core.least_squares import factorise, stacked
from surrogate.fitting.rational.problem import LEAST_RIDGE, Problem, Solution
from surrogate.fitting.rational.vector_fit import moved
from surrogate.models.rational.basis import Basis

Norm: TypeAlias = Literal["l1", "l2", "linf"]

_POWERS = {"l1": 1, "l2": 2, "linf": np.inf}
# A programme with this many numbers in its matrix takes Clarabel some tens of seconds.
MAX_NUMBERS = 6_000_000


def norm_poles(problem: Problem, start: Basis, norm: Norm, iterations: int = 3) -> Basis:
    """The poles, among those that the iteration visits, on which the misses have the least norm."""
    visited, solution = [], Solution(problem, start)
    for _ in range(iterations):
        visited.append(solution)
        sigma = _solve(solution, norm, relocate=True)[1]
        solution = Solution(problem, moved(solution.functions, sigma))
    return min([*visited, solution], key=lambda x: _solve(x, norm, relocate=False)[2]).basis


def norm_coefficients(problem: Problem, basis: Basis, norm: Norm) -> Reals:
    """The coefficients, (basis.size, E), for which the weighted misses have the least norm."""
    return _solve(Solution(replace(problem, orthonormal=False), basis), norm, relocate=False)[0]


def _solve(solution: Solution, norm: Norm, *, relocate: bool) -> tuple[Reals, Reals, float]:
    """The coefficients of N and of sigma that minimise |w (sigma h - N)|, and the minimum."""
    import cvxpy as cp

    rows, size = solution.rows, solution.basis.size
    if 4 * rows.data.size * size > MAX_NUMBERS:
        raise InputError(
            f"The {norm} norm is too slow for {len(solution.problem.freq_hz)} frequencies, "
            f"{rows.data.shape[1]} entries and {solution.basis.order} poles. Use the l2 norm, "
            "or cut the band (--band)."
        )
    unit = solution.cost / np.sqrt(rows.data.size) or 1.0
    steps, delta = cp.Variable((size, rows.data.shape[1])), cp.Variable(solution.basis.order)
    turns, columns = _scalings(solution)
    count, inside, outside = len(solution.problem.freq_hz), [], []
    for (q, _), group in solution.groups():
        for entry in range(group.start, group.stop):
            miss = stacked(solution.misses[:, entry]) / unit - q @ steps[:, entry]
            if relocate:
                scaled = stacked((rows.weights * rows.data)[:, entry, None] * columns)
                miss = miss + (scaled - q @ (q.T @ scaled)) @ delta
            parts = cp.reshape(miss, (2, len(rows.data)), order="C")
            inside.append(parts[:, :count])
            outside += [parts[0, count:], parts[1, count:]] if len(rows.data) > count else []
    # The Tikhonov term stays a sum of squares. Both it and the norm are taken as means.
    total, power = count * len(inside), _POWERS[norm]
    misses = cp.norm(cp.norm(cp.hstack(inside), 2, axis=0), power) / total ** (1 / power)
    tikhonov = cp.norm(cp.hstack([0, *outside])) / np.sqrt(total)
    least = _minimise(misses, tikhonov)
    changes = [solve_triangular(r, steps.value[:, group]) for (_, r), group in solution.groups()]
    sigma = np.eye(len(turns))[0] + (unit * turns @ delta.value if relocate else 0)
    return solution.coefficients + unit * np.hstack(changes), sigma, unit * least


def _scalings(solution: Solution) -> tuple[Reals, Complexes]:
    """The changes in sigma that keep its mean (equation 17): their coefficients and values."""
    rows, proper = solution.rows, solution.phi[:, : solution.basis.order + 1]
    size = np.linalg.norm(rows.weights * rows.data, axis=1, keepdims=True)
    whitening = np.linalg.inv(factorise(size * proper, LEAST_RIDGE)[1])
    mean = proper[: len(solution.problem.freq_hz)].real.mean(axis=0)
    turns = whitening @ null_space((mean @ whitening)[None])
    return turns, proper @ turns


def _minimise(*terms: Any) -> float:
    """The least root sum of squares of some convex terms that are never negative."""
    import cvxpy as cp

    programme = cp.Problem(cp.Minimize(cp.norm(cp.hstack(terms))))
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Solution may be inaccurate")  # the fit is measured
            programme.solve(solver=cp.CLARABEL, tol_gap_rel=1e-6, tol_feas=1e-6)
    except cp.SolverError:
        raise FitError("The cone solver failed on this fit. Use the l2 norm.") from None
    if programme.status not in (cp.OPTIMAL, cp.OPTIMAL_INACCURATE):
        raise FitError(f"The cone solver ended as {programme.status}. Use the l2 norm.")
    return float(programme.value)
