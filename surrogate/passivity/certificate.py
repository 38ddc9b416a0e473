"""The box certificate: a proof that a patch is stable and passive at every frequency and point.

If each Bernstein coefficient of the Popov function is positive definite at every frequency, which
is one KYP LMI apiece, then so is the function on the whole box. D then has no zero on the axis, so
no pole can cross it, and a patch that is stable at one point is stable on the box.

All the LMIs of a box are decided together, an interval of frequency at a time, at the control
points of `enclosure`. Each test must clear bounds on the interpolation and rounding errors. An
interval that fails is halved; where a coefficient fails at a true frequency, the box is halved
instead, and only the intervals that failed are tested again.
"""

import math
import time
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from surrogate.arrays import Complexes, Integers, Mask, Reals
from surrogate.parametric.box import Box
from surrogate.parametric.patch import Patch
from surrogate.passivity import bernstein, enclosure, popov
from surrogate.passivity.headroom import headroom, least_pivot
from surrogate.passivity.popov import EPS, Popov
from surrogate.passivity.verdict import Certified, Undecided, Verdict, Violated, Witness
from surrogate.representation import Representation

# The search holds a dozen or so Popov functions at once; this keeps them within about 3 GB.
MAX_NUMBERS = 25_000_000
# Matrices are tested in blocks of about this many entries, which stay in the cache.
BLOCK = 2**15
# Enforcement mends many violations in a round, so the search goes on until it has this many.
WITNESSES = 48
# The gap between a polynomial and its Bernstein coefficients falls fourfold with each halving.
# On a box this small it is below rounding.
SMALLEST_RADIUS = 1e-7


def certify(
    patch: Patch,
    representation: Representation = "S",
    *,
    passive: bool = True,
    seconds: float = np.inf,
    clearance: float = 0.0,
) -> Verdict:
    """Prove a patch stable and passive on its box, or stable alone, or find where it is not.

    A place with less headroom than `clearance` may be given as a witness although it is passive.
    Enforcement can widen such a place for less than it would cost to prove it.
    """
    if refusal := screen(patch, representation, passive):
        return refusal
    search = _Search(patch, representation, passive, clearance, time.monotonic() + seconds)
    proofs = [search.prove(phi) for phi in popov.conditions(patch, representation, passive)]
    if search.witnesses:
        return Violated(tuple(search.witnesses))
    return search.doubt or Certified(proofs[0])


def screen(patch: Patch, representation: Representation, passive: bool) -> Verdict | None:
    """What is wrong with a patch before its Popov function is looked at, if anything is."""
    centre = patch.box.centre
    if not (np.isfinite(patch.numerator).all() and np.isfinite(patch.denominator).all()):
        return Undecided("the coefficients are not finite")
    if passive and patch.basis.proportional:
        slope = patch.numerator[:, -1]
        if representation == "S" or not np.array_equal(slope, slope.mT):
            return Undecided("only a symmetric term in s, in Y or Z, can be passive")
    if witnesses := unstable(patch, centre[None]):
        return Violated(witnesses)
    if not _clearly_stable(patch, centre):
        return Undecided("a pole is within rounding of the imaginary axis")
    if popov.size(patch) > MAX_NUMBERS:
        return Undecided("the proof would not fit in memory", out_of_resources=True)
    return None


def unstable(patch: Patch, t: Reals) -> tuple[Witness, ...]:
    """The points among t, (B, q), at which a pole is in the closed right half plane."""
    below = patch.terms(t) @ patch.denominator
    if not (patch.order and patch.denominator[:, 1:].any()) or not below[:, 0].all():
        return tuple(Witness(point, np.inf, unstable=True) for point in t[below[:, 0] == 0])
    poles = patch.basis.zeros(below)
    worst = poles[np.arange(len(t)), poles.real.argmax(axis=1)]
    return tuple(
        Witness(point, abs(pole.imag) * patch.basis.scale_hz, unstable=True)
        for point, pole in zip(t, worst, strict=True)
        if pole.real >= 0
    )


def _clearly_stable(patch: Patch, t: Reals) -> bool:
    """Whether each pole at t is further from the axis than rounding could have moved it."""
    below = (patch.terms(t[None]) @ patch.denominator)[0]
    if not below[1:].any():
        return True
    a, b = patch.basis.realisation()
    system = a - np.outer(b, below[1:] / below[0])
    poles, right = np.linalg.eig(system)
    # Gershgorin's discs, for the matrix in the basis of its computed eigenvectors.
    residual = abs(system @ right - right * poles) + len(b) * EPS * abs(system) @ abs(right)
    try:
        radii = 2 * (abs(np.linalg.inv(right)) @ residual).sum(axis=1)
    except np.linalg.LinAlgError:
        radii = np.full(len(b), np.inf)
    # Repeated poles have no such basis; Elsner's bound is much wider, but holds for them too.
    elsner = 4 * np.linalg.norm(system) * (len(b) * EPS) ** (1 / len(b))
    return bool((poles.real + radii < 0).all() or poles.real.max() + elsner < 0)


@dataclass
class _Search:
    """Branch and bound over boxes and intervals of frequency, depth first."""

    patch: Patch
    representation: Representation
    passive: bool
    clearance: float
    deadline: float
    witnesses: list[Witness] = field(default_factory=list)
    doubt: Undecided | None = None

    def prove(self, phi: Popov) -> tuple[Box, ...]:
        return tuple(self._visit(phi, enclosure.cover(phi.basis)))

    def _visit(self, phi: Popov, intervals: Reals) -> Iterator[Box]:
        failing, omega, index = self._infeasible(phi, intervals)
        open_ = ~self._violated(phi, omega, index)
        if not open_.any():
            yield phi.box
        elif (axis := _loosest_axis(phi, omega[open_], index[open_])) is None:
            self.doubt = Undecided("the model is within rounding of being active or unstable")
        else:
            for side in (0, 1):
                if not self._finished():
                    yield from self._visit(phi.half(axis, side), failing[open_])

    def _finished(self) -> bool:
        if time.monotonic() > self.deadline:
            self.doubt = Undecided("the time limit was reached", out_of_resources=True)
        enough = len(self.witnesses) >= WITNESSES or any(w.unstable for w in self.witnesses)
        return enough or self.doubt is not None

    def _infeasible(self, phi: Popov, intervals: Reals) -> tuple[Reals, Reals, Integers]:
        """The intervals in which a coefficient truly fails, with a frequency and its index."""
        found = [(np.empty((0, 2)), np.empty(0), np.empty(0, dtype=np.intp))]
        norms = phi.norms()
        noise = phi.rounding + 4 * (phi.basis.size + len(phi.flat) ** 2) * EPS * norms
        while len(intervals) and not self._finished():
            hull = enclosure.hulls(phi.basis, intervals)
            floor = 2 * (hull.rounding @ norms + hull.peak @ noise)
            slack = floor + 2 * hull.stray @ (norms + noise)
            failed = ~(_least(phi, hull.control, slack)[0].min(axis=1) > 0)
            intervals = intervals[failed]
            omega = np.column_stack([intervals, enclosure.middles(intervals)])
            values = phi.basis(omega.ravel() * phi.basis.scale_hz).reshape(-1, 3, phi.basis.size)
            # The slack cannot shrink below its floor, so halving cannot settle what is near that.
            pivots, index = _least(phi, values, 2 * floor[failed])
            fails = ~(pivots.min(axis=1) > 0) | ~enclosure.divisible(intervals)
            worst = np.flatnonzero(fails), pivots[fails].argmin(axis=1)
            found.append((intervals[fails], omega[worst], index[worst]))
            intervals = enclosure.bisect(intervals[~fails])
        failing, omegas, indices = zip(*found, strict=True)
        return np.concatenate(failing), np.concatenate(omegas), np.concatenate(indices)

    def _violated(self, phi: Popov, omega: Reals, index: Integers) -> Mask:
        """Test the model itself at the control points that failed, and keep what it confirms."""
        patch, t = self.patch, phi.control_points(index)
        freq_hz = omega * patch.basis.scale_hz
        if len(t) and (poles := unstable(patch, np.unique(t, axis=0)[:4])):
            self.witnesses += poles
            return np.ones(len(t), dtype=bool)
        if not self.passive:
            return np.zeros(len(t), dtype=bool)
        (above, below), rows = patch.coefficients(t), patch.basis(freq_hz)
        if phi.basis.order == patch.order:
            h = np.einsum("bi,bipq->bpq", rows, above)
            h /= np.einsum("bi,bi->b", rows[:, : patch.order + 1], below)[:, None, None]
        else:  # the condition on the term in s
            h, freq_hz = above[:, -1] / below[:, :1, None] + 0j, np.full(len(t), np.inf)
        active = headroom(h, self.representation) < self.clearance
        self.witnesses += map(Witness, t[active], freq_hz[active].tolist())
        return active


def _least(phi: Popov, values: Complexes, slack: Reals) -> tuple[Reals, Integers]:
    """For rows of basis values, (I, m, n + 1), the worst pivot over the grid, and where it is."""
    flat, count = phi.flat, values.shape[0] * values.shape[1]
    rows = values.reshape(count, flat.shape[-1])
    shift = np.repeat(slack, values.shape[1])
    least, index = np.full(count, np.inf), np.zeros(count, dtype=np.intp)
    budget = max(BLOCK // len(flat) ** 2, 256)
    width = min(max(count, 1), max(budget // flat.shape[2], 64))
    for start in range(0, count, width):
        part = slice(start, start + width)
        columns = np.ascontiguousarray(rows[part].T).view(float)
        for first in range(0, flat.shape[2], budget // width):
            g = (flat[:, :, first : first + budget // width] @ columns).view(complex)
            pivots = least_pivot(g, shift[part])
            lowest = np.nan_to_num(pivots.min(axis=0), nan=-np.inf)
            if (better := lowest < least[part]).any():
                index[part][better] = first + pivots[:, better].argmin(axis=0)
                least[part][better] = lowest[better]
    return least.reshape(values.shape[:2]), index.reshape(values.shape[:2])


def _loosest_axis(phi: Popov, omega: Reals, index: Integers) -> int | None:
    """The axis along which the failing coefficients lie furthest below the function itself."""
    if not phi.grid:
        return None
    values = phi.basis(omega * phi.basis.scale_hz)
    votes = np.zeros(len(phi.grid))
    for row, flat_index in list(zip(values, index, strict=True))[:: max(len(index) // 8, 1)]:
        place = [int(k) for k in np.unravel_index(flat_index, phi.grid)]
        g = phi.flat[:, :, flat_index] @ row
        weakest = np.linalg.eigh(g + g.conj().T)[1][:, 0]
        gaps = np.zeros(len(place))
        for axis, k in enumerate(place):
            if 0 < k < (degree := phi.grid[axis] - 1):
                stride = math.prod(phi.grid[axis + 1 :])
                line = phi.flat[:, :, flat_index + stride * (np.arange(degree + 1) - k)] @ row
                heights = np.einsum("a,abk,b->k", weakest.conj(), line, weakest).real
                curve = bernstein.basis_values(degree, np.array([k / degree]))[0] @ heights
                gaps[axis] = abs(curve - heights[k]) + np.finfo(float).tiny
        if not gaps.any():  # a corner, where the coefficient is the function's own value
            return None
        votes += gaps / gaps.max()
    votes[phi.box.radius < SMALLEST_RADIUS] = 0
    return int(votes.argmax()) if votes.any() else None
