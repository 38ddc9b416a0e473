"""The KYP LMI (Boyd, El Ghaoui, Feron and Balakrishnan 1994, section 2.7.2).

For G = c (sI - a)^-1 b + d, G + G^H is positive definite at every frequency if, for a symmetric P,

    [ -a^T P - P a    c^T - P b ]
    [   c - b^T P      d + d^T  ]  > 0.

A solver only proposes P. The proof is NumPy's check of that matrix, with a bound on its rounding.
"""

import time
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.linalg import solve_continuous_are

from surrogate.arrays import Reals
from surrogate.passivity import enclosure
from surrogate.passivity.hamiltonian import System, peaks
from surrogate.passivity.popov import EPS
from surrogate.rational.basis import Basis

# An interior-point step costs the sixth power of the states: beyond these, many seconds an LMI.
MAX_SDP_STATES = 40
# The margins that the Riccati equation is asked for, as shares of the one that sampling shows.
RICCATI_MARGINS = (0.25, 1e-2, 1e-4)


@dataclass
class KypSolver:
    """Proves functions positive real, and counts where the matrices that prove it came from.

    They come from cvxpy while `sdp_seconds` last. The Riccati equation of the same LMI takes over
    after that, for large systems, and where the margin is too thin for an interior-point method.
    """

    sdp_seconds: float = np.inf
    by_sdp: int = 0
    by_riccati: int = 0

    def __call__(self, basis: Basis, coefficients: Reals, rounding: Reals) -> bool:
        """Whether G + G^H > 0, for G with these coefficients, each known to within `rounding`."""
        # Powers of two bring each state, and the function, to a size near 1 with no rounding.
        sizes = _power_of_two(peaks(basis))
        gains = sizes / _power_of_two(np.abs(coefficients).max(axis=(1, 2)) @ sizes)
        a, b, c, d = System.of(basis, coefficients * gains[:, None, None])
        system = System(a, b / np.repeat(sizes[1:], len(d))[:, None], c, d)
        doubt = np.repeat(np.roll(rounding * gains, -1), len(d))
        if not basis.order:
            return holds(system, np.empty((0, 0)), doubt)
        if len(a) <= MAX_SDP_STATES and self.sdp_seconds > 0:
            started, storage = time.monotonic(), solve_sdp(system)
            self.sdp_seconds -= time.monotonic() - started
            if storage is not None and holds(system, storage, doubt):
                self.by_sdp += 1
                return True
        margin = _sampled_margin(basis, coefficients * gains[0], sizes)
        proven = any(holds(system, storage, doubt) for storage in solve_riccati(system, margin))
        self.by_riccati += proven
        return proven


def holds(system: System, storage: Reals, doubt: Reals) -> bool:
    """Whether the LMI holds at P = `storage`, if each column of [c d] may be off by `doubt`."""
    a, b, c, d = system
    p = (storage + storage.T) / 2
    half = np.block([[-p @ a, -p @ b], [c, d]])
    error = (len(a) + 4) * EPS * np.block([[abs(p) @ abs(a), abs(p) @ abs(b)], [abs(c), abs(d)]])
    error[len(a) :] += doubt
    return clearly_positive(half + half.T, error + error.T)


def clearly_positive(matrix: Reals, error: Reals) -> bool:
    """Whether every symmetric matrix within `error` of this one, entry by entry, is positive."""
    if not (np.isfinite(matrix).all() and (matrix.diagonal() > 0).all()):
        return False
    scale = np.sqrt(np.outer(matrix.diagonal(), matrix.diagonal()))
    values = np.linalg.eigvalsh(matrix / scale)
    return bool(values[0] > np.linalg.norm(error / scale) + 4 * len(matrix) * EPS * values[-1])


def solve_sdp(system: System) -> Reals | None:
    """The P that makes the least eigenvalue of the LMI as large as it can be."""
    import cvxpy as cp

    a, b, c, d = system
    p, margin = cp.Variable(a.shape, symmetric=True), cp.Variable()
    half = cp.bmat([[-p @ a, -p @ b], [c, d]])
    solved = maximise(margin, [half + half.T >> margin * np.eye(half.shape[0])])
    return np.asarray(p.value, dtype=float) if solved else None


def maximise(margin: Any, constraints: list[Any]) -> bool:
    """Solve with Clarabel, and say whether the variables have values, which are unchecked."""
    import cvxpy as cp

    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Solution may be inaccurate")
        try:
            cp.Problem(cp.Maximize(margin), constraints).solve(solver=cp.CLARABEL)
        except cp.SolverError:
            return False
    return margin.value is not None


def solve_riccati(system: System, margin: float) -> Iterator[Reals]:
    """Matrices P for which the LMI's least eigenvalue is a share of `margin` (Willems 1971)."""
    a, b, c, d = system
    for share in RICCATI_MARGINS:
        q, r = -share * margin * np.eye(len(a)), d + d.T - share * margin * np.eye(len(d))
        try:
            yield -solve_continuous_are(a, b, q, r, s=c.T)
        except (np.linalg.LinAlgError, ValueError):
            continue


def _sampled_margin(basis: Basis, coefficients: Reals, sizes: Reals) -> float:
    """An estimate of the largest margin: the least of Phi / (|u|^2 + |x|^2) over frequency."""
    rows = basis(enclosure.cover(basis).ravel() * basis.scale_hz)
    g = np.tensordot(rows, coefficients, axes=1)
    least = np.linalg.eigvalsh(g + g.conj().mT)[:, 0]
    return float((least / (np.abs(rows / sizes) ** 2).sum(axis=1)).min())


def _power_of_two(x: Reals | float) -> Reals:
    return np.asarray(np.ldexp(1.0, np.frexp(x)[1] - 1))
