"""Passivity enforcement by Hamiltonian perturbation (Grivet-Talocia et al. 2004, Algorithm 1).

Each imaginary eigenvalue jw marks an edge of a band in which the model is active. To first order,
a change dC moves it by dw = -(change in margin at w) / (slope of the margin at w). The edges
are moved into their bands by the change whose impulse response has the least energy.
"""

from dataclasses import replace

import numpy as np
from scipy.linalg import cholesky, lstsq, solve_continuous_lyapunov, solve_triangular

from surrogate.core.arrays import Complexes, Reals
from surrogate.core.representation import Representation
from surrogate.enforcement.projection import nearest_passive, prove
from surrogate.models.rational.entries import Entries
from surrogate.models.rational.root import RootModel
from surrogate.proof.hamiltonian import System, hamiltonian
from surrogate.proof.margin import directions, passivity_margin

MAX_ITERATIONS = 120
# An edge moves by at most this share of its band, within which the first-order estimate holds.
STRIDE = 0.3
# The eigenvalue problem has 2 n P rows, and is solved in every iteration.
MAX_STATES = 500
# An eigenvalue this close to the axis, for its size, is taken to be on it. The certificate has
# the last word, so this need not be rigorous.
ON_AXIS = 1e-7
# The frequencies in a band at which its depth is looked for.
DEPTH_SAMPLES = 16
# An active constant term is made as passive as it was active, up to this margin.
WIDEST_CLEARANCE = 0.1
# The iteration has diverged when it asks for this much margin in one step.
DIVERGED = 100.0
# Edges that nearly coincide give equations that nearly repeat, which this cut-off merges.
RANK_CUTOFF = 1e-4


def perturb(root: RootModel, representation: Representation, margin: float) -> RootModel | None:
    """A certified passive model on the same poles, or None if none was found."""
    if root.basis.order * root.ports > MAX_STATES:
        return None
    root = _passive_at_infinity(root, representation, margin)
    a, b = root.basis.realisation()
    gramian = solve_continuous_lyapunov(a, -np.outer(b, b))  # equation 19, for one port
    factor = cholesky(gramian + len(b) * np.finfo(float).eps * np.eye(len(b)))  # equation 17
    for _ in range(MAX_ITERATIONS):
        edges, gains = _wanted_gains(root, representation, margin)
        if not len(edges):
            return prove(root, representation, margin)[0]
        if gains.max() > DIVERGED:
            break
        root = _moved(root, representation, factor, edges, gains)
    return None


def _passive_at_infinity(
    root: RootModel, representation: Representation, margin: float
) -> RootModel:
    """The model with passive constant and s terms, which no change in C can reach."""
    polynomial = root.polynomial.astype(complex)
    margins = np.full(len(polynomial), margin)
    # On the very edge of passivity, the constant would send a band's edge towards infinity.
    excess = -passivity_margin(polynomial[:1], representation)[0]
    margins[0] = np.clip(excess, margin, WIDEST_CLEARANCE)
    mended = nearest_passive(polynomial, margins, representation).real
    if np.array_equal(polynomial, polynomial.mT):
        mended = (mended + mended.mT) / 2
    fractions = root.coefficients[1 : root.basis.order + 1]
    return replace(root, coefficients=np.concatenate([mended[:1], fractions, mended[1:]]))


def _wanted_gains(
    root: RootModel, representation: Representation, margin: float
) -> tuple[Reals, Reals]:
    """The edges of the active bands, and the margin that each must gain to move inwards."""
    values = np.linalg.eigvals(
        hamiltonian(System.of(root.basis, root.coefficients), representation)
    )
    edges = np.sort(values.imag[np.abs(values.real) < ON_AXIS * values.imag]) * root.basis.scale_hz
    if not len(edges):
        return edges, edges
    ends = np.r_[0, edges, 2 * edges[-1]]
    inside = np.linspace(ends[:-1], ends[1:], DEPTH_SAMPLES + 2, axis=1)[:, 1:-1]
    margins = passivity_margin(root.response(inside.ravel()), representation).reshape(inside.shape)
    change = root.response(edges * (1 + ON_AXIS)) - root.response(edges)
    falls = (_gradients(root, representation, edges) * change).real.sum(axis=(1, 2))
    band = np.arange(len(edges)) + (falls > 0)  # the side on which the margin falls
    reach = STRIDE * np.diff(ends)[band] * np.abs(falls) / (ON_AXIS * edges)
    return edges, np.clip(-margins.min(axis=1)[band], 0, reach) + margin


def _gradients(root: RootModel, representation: Representation, edges: Reals) -> Complexes:
    """How a change in H lowers the margin in the direction that crosses at each edge."""
    margins, slopes = directions(root.response(edges), representation)
    return np.asarray(slopes[np.arange(len(edges)), np.abs(margins).argmin(axis=1)])


def _moved(
    root: RootModel, representation: Representation, factor: Reals, edges: Reals, gains: Reals
) -> RootModel:
    """Equations 15 and 16: the least change in C that gains this much margin at the edges."""
    entries = Entries.of(root.coefficients)
    crossing = _gradients(root, representation, edges)
    scale, states = np.sqrt(entries.multiplicity), slice(1, root.basis.order + 1)
    z = solve_triangular(factor, root.basis(edges)[:, states].T, trans="T").T
    system = (z[:, :, None] * (entries.pack(crossing) * scale)[:, None]).real.reshape(len(z), -1)
    step = lstsq(system, -gains, cond=RANK_CUTOFF)[0].reshape(len(factor), -1)
    coefficients = root.coefficients.copy()
    coefficients[states] += entries.unpack(solve_triangular(factor, step) / scale)
    return replace(root, coefficients=coefficients)
