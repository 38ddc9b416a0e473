"""A piece: the raw polynomial fit of one box, before it is made passive."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from surrogate.core import metrics
from surrogate.core.arrays import Reals
from surrogate.core.representation import to_s
from surrogate.fitting.dataset import Dataset, Target
from surrogate.fitting.polynomial import poles
from surrogate.fitting.polynomial.ratio_fit import LEAST_NOISE, RatioFit
from surrogate.fitting.polynomial.smoothness import Smoothness
from surrogate.models.box import Box
from surrogate.models.patch import Patch
from surrogate.models.rational.basis import Basis
from surrogate.models.tiling import Region
from surrogate.proof.certificate import unstable
from surrogate.proof.scan import scan_points

# A root must be within this share of the tolerance; the rest is for the parameters and passivity.
ROOT_SHARE = 0.2
# The ridge outside the band, as a share of the goal.
RESTRAINT = 0.05
# Where the data is noisy or active, the goal is this many times the error that it forces.
ABOVE_FLOOR = 1.5
# A fit that misses its own samples by this share of the goal may need more poles.
SUSPECT = 0.45
# One that misses them by more than the goal starts afresh, each time they have grown by this much.
RESTART_GROWTH = 1.3
# Among some tens of noisy samples, the worst is off by about this many times the median.
PEAK_TO_MEDIAN = 4.0
# A spurious pole near the axis must not draw every sample to itself.
MOST_SENSITIVITY = 30.0


@dataclass(frozen=True, eq=False)
class Piece:
    """A fit of the samples in one box.

    Attributes:
        noise: the error that no model can get under, as far as that is known.
        root_goal: the error to which root fits choose the order.
        restraint: the ridge outside the band, as a share of the goal.
        started: the number of samples when it was last fitted afresh.
    """

    data: Dataset
    patch: Patch
    prior: Smoothness
    noise: float
    root_goal: float
    restraint: float
    started: int

    @classmethod
    def fit(cls, data: Dataset, box: Box, scatter: float = 0.0) -> "Piece":
        """The fit of these samples, all in the box, with an order chosen from them.

        `scatter` is noise from one sample to the next, such as a mesh's, which no root fit can
        see. Poles that resolve less than it would only follow it, and go unstable.
        """
        root_goal = ROOT_SHARE * max(data.settings.tolerance, scatter / PEAK_TO_MEDIAN)
        found = poles.choose_poles(data, _probes(data, box), root_goal)
        noise = max(_noise(found, root_goal), scatter)
        prior = Smoothness.initial(box.dimensions, LEAST_NOISE * _goal(data, noise))
        patch, prior = _solve(data, box, found.basis, prior, noise, RESTRAINT)
        return cls(data, patch, prior, noise, root_goal, RESTRAINT, len(data)).repaired()

    @property
    def box(self) -> Box:
        return self.patch.box

    @cached_property
    def floor(self) -> float:
        """The error that the data forces on any model, by being noisy or active."""
        return max(self.noise, _activity(self.data))

    @property
    def goal(self) -> float:
        return _goal(self.data, self.floor)

    @cached_property
    def residuals(self) -> Reals:
        """The error at each of its own samples."""
        return self.data.errors([self.patch])

    @property
    def scatter(self) -> float:
        """About the largest residual if all were noise, from the typical ones."""
        return float(min(self.residuals.max(), PEAK_TO_MEDIAN * np.median(self.residuals)))

    @cached_property
    def unstable_points(self) -> Reals:
        """Points of a scan, (B, q), at which it is unstable."""
        witnesses = unstable(self.patch, scan_points(self.box))
        return np.reshape([witness.point for witness in witnesses], (-1, self.box.dimensions))

    def refit(self, data: Dataset, plan: str | None = None) -> "Piece":
        """The fit of other samples, starting from this one."""
        goal = _goal(data, self.noise)
        problem = RatioFit(data, self.box, self.patch.basis, goal, self.restraint * goal)
        patch, prior = problem.solve(self.prior.sized(len(data)), self.patch, plan)
        return replace(self, data=data, patch=patch, prior=prior)

    def afresh(self, extra_order: int = 0, restraint: float | None = None) -> "Piece":
        """The fit from D = 1 again, with another order or ridge if those are given."""
        basis, order = self.patch.basis, self.patch.order + extra_order
        if extra_order:
            centre = _probes(self.data, self.box)[0]
            basis = poles.fit_poles(self.data, centre, order, basis.proportional).basis
        restraint = restraint or self.restraint
        patch, prior = _solve(self.data, self.box, basis, self.prior, self.noise, restraint)
        return replace(self, patch=patch, prior=prior, restraint=restraint, started=len(self.data))

    def repaired(self) -> "Piece":
        """With more poles if a sample needs them, or out of a poor local minimum."""
        worst, basis, piece = self.residuals.max(), self.patch.basis, self
        if worst > SUSPECT * self.goal and not self.data.settings.order:
            probes = [self.data.targets[self.residuals.argmax()]]
            found = poles.choose_poles(self.data, probes, self.root_goal, least=basis.order)
            if (noise := _noise(found, self.root_goal)) > self.noise:
                piece = replace(self, noise=noise)
            if found.basis.order > basis.order:
                return _closer(piece, piece.afresh(found.basis.order - basis.order))
        if worst > piece.goal and len(self.data) >= RESTART_GROWTH * self.started:
            return replace(_closer(piece, piece.afresh(0, RESTRAINT)), started=len(self.data))
        return piece

    def settled(self) -> "Piece":
        """Repaired until no more poles are called for."""
        piece = self.refit(self.data).repaired()
        return piece.settled() if piece.patch.order > self.patch.order else piece

    def with_spare_poles(self) -> "Piece | None":
        """With one more pair, if that matches the samples clearly better."""
        if self.data.settings.order or self.patch.order + 2 > poles.highest_order(self.data):
            return None
        more = self.afresh(2, RESTRAINT)
        return more if more.residuals.max() < 0.7 * self.residuals.max() else None

    def change(self, old: Region, new: Region, t: Reals) -> Reals:
        """The difference between two models at each of some points, in the chosen metric."""
        freq_hz, settings = self.data.freq_hz, self.data.settings

        def at(point: Reals) -> float:
            before, after = (model.response(freq_hz, point[None])[0] for model in (old, new))
            s = to_s(before, settings.representation)
            return metrics.error(after, s, settings.metric, settings.representation)

        return np.array([at(point) for point in t])

    def deviation(self, t: Reals) -> Reals:
        """How uncertain it is at points, (B, q), in units that only compare one with another."""
        rows = self.prior.rows(self.box.local(t)) @ self.prior.uncertain(
            self.box.local(self.data.t)
        )
        return np.asarray(np.linalg.norm(rows, axis=1) * self.sensitivity(t))

    def sensitivity(self, t: Reals) -> Reals:
        """How much the prior's deviation is magnified at each point.

        That is max 1 / |D|, of which the root is taken since errors in N and in D largely cancel,
        times the local roughness.
        """
        freq_hz = self.data.freq_hz[:: len(self.data.freq_hz) // 128 + 1]
        rows = self.patch.basis(freq_hz)[:, : self.patch.order + 1]
        below = abs(self.patch.terms(t) @ self.patch.denominator @ rows.T)
        relative = (np.median(below, axis=0) / np.maximum(below, 1e-300)).max(axis=1)
        roughness = self.prior.roughness(self.box.local(t))
        return np.asarray(np.sqrt(np.minimum(relative, MOST_SENSITIVITY)) * roughness)


def _closer(first: Piece, second: Piece) -> Piece:
    return min(first, second, key=lambda piece: piece.residuals.max())


def _solve(
    data: Dataset, box: Box, basis: Basis, prior: Smoothness, noise: float, restraint: float
) -> tuple[Patch, Smoothness]:
    goal = _goal(data, noise)
    return RatioFit(data, box, basis, goal, restraint * goal).solve(prior.sized(len(data)))


def _goal(data: Dataset, floor: float) -> float:
    return max(data.settings.tolerance, ABOVE_FLOOR * floor)


def _noise(root: poles.Poles, goal: float) -> float:
    return root.error if root.error > goal else 0.0


def _activity(data: Dataset) -> float:
    """About the least error of a passive model of data that is a little active."""
    if not data.settings.passive:
        return 0.0
    excess = [np.maximum(target.sample.response.gain - 1, 0) for target in data.targets]
    largest = data.settings.metric == "max"
    return max(float(x.max() if largest else np.sqrt(np.mean(x**2))) for x in excess)


def _probes(data: Dataset, box: Box) -> list[Target]:
    """The samples nearest to the centre and to two opposite corners."""
    u = box.local(data.t)
    nearest = [int(np.linalg.norm(u - at, axis=1).argmin()) for at in (0, 1, -1)]
    return [data.targets[m] for m in dict.fromkeys(nearest)]
