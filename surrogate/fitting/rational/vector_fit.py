"""Relaxed vector fitting (Lei and Wong 2010, equations 16 and 17), and its Gauss-Newton form."""

from dataclasses import replace

import numpy as np
from scipy.linalg import solve_triangular

from surrogate.core.arrays import Complexes, Reals
from surrogate.core.least_squares import factorise, stacked
from surrogate.fitting.rational.orthonormal import Orthonormal
from surrogate.fitting.rational.problem import LEAST_RIDGE, Problem, Solution
from surrogate.models.rational.basis import Basis
from surrogate.models.rational.entries import Entries
from surrogate.models.rational.root import RootModel

# A pole on the axis is moved this far left, relative to its size, to stay strictly stable.
LEAST_DAMPING = 1e-9
# Relaxation may drive the scaling function's constant to zero, where its zeros would blow up.
LEAST_CONSTANT = 1e-8
# The normal matrix is I - M^T M, so rounding leaves its eigenvalues this uncertain.
ROUNDING = 1e-14
# An iteration has settled when a step changes its cost by less than this factor.
SETTLED = 0.95
# The damping of a Gauss-Newton step, relative to the squared error, in the order of trial.
DAMPINGS = (0.03, 1.0, 30.0)


def vector_fit(
    freq_hz: Reals,
    h: Complexes,
    weights: Reals,
    start: Basis,
    *,
    reciprocal: bool,
    iterations: int = 8,
    orthonormal: bool = False,
) -> RootModel:
    """Fit h, (K, P, P), from starting poles. `weights` are (K, P, P), or (K, 1, 1) if shared."""
    entries = Entries(h.shape[-1], reciprocal)
    problem = Problem(freq_hz, entries.pack(h), entries.pack(weights))
    rounding = ROUNDING * float(np.abs(problem.weights * problem.data).max())
    leading, basis = replace(problem.compressed(rounding), orthonormal=orthonormal), start
    for _ in range(iterations):
        basis = Relocation(Solution(leading, basis)).basis()
    return RootModel(basis, entries.unpack(Solution(problem, basis).coefficients))


def converged(problem: Problem, start: Basis, rounds: int = 3) -> tuple[Solution, int]:
    """The best fit after some vector fitting and then some Gauss-Newton steps, and their number."""
    best = solution = Solution(problem, start)
    steps = 0
    for _ in range(rounds):
        last = solution.cost
        solution = Solution(problem, Relocation(solution).basis())
        best = min(best, solution, key=lambda x: x.cost)
        steps += 1
        if SETTLED * last <= solution.cost <= last / SETTLED:
            break
    energy = np.sum(np.abs(problem.weights * problem.data)[1:] ** 2) or 1.0  # DC aside
    for _ in range(rounds - 1):
        last = best.cost
        relocation = Relocation(best, exact=True)
        steps += 1
        trials = (Solution(problem, relocation.basis(x * last**2 / energy)) for x in DAMPINGS)
        best = next((trial for trial in trials if trial.cost < last), best)
        if best.cost >= SETTLED * last:
            break
    return best, steps


def starting_basis(freq_hz: Reals, order: int, proportional: bool = False) -> Basis:
    """Lightly damped pairs spread as the frequencies are, and a real pole if `order` is odd."""
    omega = freq_hz[freq_hz > 0] / freq_hz[-1]
    pairs = np.quantile(omega, (np.arange(order // 2) + 0.5) / max(order // 2, 1)) * (-0.01 + 1j)
    real = -np.median(omega) * np.ones(order % 2)
    return Basis.of(np.concatenate([real, pairs]), float(freq_hz[-1]), proportional)


def rescaled(basis: Basis, scale_hz: float, proportional: bool) -> Basis:
    """The same poles on another frequency scale, with or without the term in s."""
    return Basis(basis.poles * (basis.scale_hz / scale_hz), float(scale_hz), proportional)


class Relocation:
    """The scaling function sigma = 1 + delta for which N - h delta best matches the data.

    With the data as h this is vector fitting, which moves poles far. With the present model as h
    (`exact`) it is a Gauss-Newton step on the true error, which noise does not bias.

    Each entry's N is projected out by its Q, and delta is written in a basis U that is orthonormal
    on the weighted samples. The normal matrix is then I - sum_e M_e^T M_e with M_e = Q^T h_e U:
    one matrix product for each entry. Its rounding only slows the iteration, because the right
    side comes from the misses themselves. The relaxed constraint is that Re delta has zero mean.
    """

    def __init__(self, solution: Solution, *, exact: bool = False) -> None:
        self.solution, rows = solution, solution.rows
        h = rows.weights * (solution.values if exact else rows.data)
        size = np.maximum(np.linalg.norm(h, axis=1, keepdims=True), np.finfo(float).tiny)
        proper = solution.phi[:, : solution.basis.order + 1]
        q, self._r = factorise(size * proper, LEAST_RIDGE)
        u = np.ascontiguousarray(q[: len(h)] + 1j * q[len(h) :])
        h = h / size
        self._right = -((h * solution.misses.conj()).sum(axis=1) @ u).real
        self._normal = np.eye(u.shape[1])
        for (own, _), group in solution.groups():
            for column in h[:, group].T:
                m = own.T @ stacked(column[:, None] * u)
                self._normal -= m.T @ m
        mean = proper[: len(solution.problem.freq_hz)].real.mean(axis=0)
        mean = solve_triangular(self._r, mean, trans="T")
        self._mean = mean / np.abs(mean).max()

    def basis(self, damping: float = 0.0) -> Basis:
        """The zeros of sigma, as stable poles. `damping` shortens the step (Marquardt 1963)."""
        normal = self._normal + (ROUNDING + damping) * np.eye(len(self._normal))
        system = np.block([[normal, self._mean[:, None]], [self._mean, 0]])
        sigma = solve_triangular(self._r, np.linalg.solve(system, np.r_[self._right, 0])[:-1])
        sigma[0] += 1
        return moved(self.solution.functions, sigma)


def moved(functions: Basis | Orthonormal, sigma: Reals) -> Basis:
    """The basis on the zeros of the function with these coefficients, made stable."""
    a, b = functions.realisation()
    basis = functions if isinstance(functions, Basis) else functions.basis
    constant = np.copysign(max(abs(sigma[0]), LEAST_CONSTANT), sigma[0])
    zeros = np.linalg.eigvals(a - np.outer(b, sigma[1:] / constant))
    return Basis.of(flipped(zeros), basis.scale_hz, basis.proportional)


def flipped(poles: Complexes) -> Complexes:
    """The poles mirrored into the open left half plane."""
    least = LEAST_DAMPING * np.maximum(np.abs(poles), LEAST_DAMPING)
    return np.asarray(-np.maximum(np.abs(poles.real), least) + 1j * poles.imag)
