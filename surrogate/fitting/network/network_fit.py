"""The network form fitted to the samples so far, which take it outwards from the first."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, reduce

import numpy as np

from surrogate.core.arrays import Complexes, Reals
from surrogate.core.errors import InputError
from surrogate.core.parameters import DesignSpace
from surrogate.fitting.dataset import Dataset, Target
from surrogate.fitting.network.heuristics import NETWORK
from surrogate.fitting.network.layout import FLOOR
from surrogate.fitting.network.lines import first_network
from surrogate.fitting.network.observation import Observation
from surrogate.fitting.network.realisation import with_resonator
from surrogate.fitting.network.regression import Regression
from surrogate.models.axes import Axes
from surrogate.models.box import Box
from surrogate.models.delayed import MARGIN, DelayedNetwork
from surrogate.models.network import Network

# The steps on all samples after new ones, and the further steps if some are still missed.
STEPS, MORE_STEPS = 2, 8
# Work on all samples is cubic in their number, so it is done once as they grow by this share.
ROUND_SHARE = 1 / 12
# A sample that stays this far off has had its resonances mistaken for each other.
LOST = 0.2
# Where no passive model meets the tolerance at one sample, the goal is this times its error.
ABOVE_FLOOR = 1.5
# The mixing is this far inside the unit ball, so that its rounding cannot make it a gain.
CONTRACTION = 1 - 1e-12
# With less loss at a port, rounding spoils the state space of Y or Z.
IMMITTANCE_FLOOR = 1e-9
# On a range narrower than this ratio, a logarithmic axis is all but a linear one.
WIDE = 1.5
# A step takes a time cubic in the equations: a third of a second for the first number of them,
# and some seconds for the second.
QUICK_EQUATIONS, MOST_EQUATIONS = 2000, 6000


def first_axes(space: DesignSpace) -> Axes:
    """Logarithmic wherever that can be, as sizes and part values act by their ratios."""
    return Axes(tuple(parameter.min > 0 for parameter in space), (0.0,) * len(space))


@dataclass(frozen=True, eq=False)
class NetworkFit:
    """A fit of `data`. Points t are scaled as in the data's space, and u as on `axes`.

    More states are tried from `grow_from` samples on, and `turn` is the number
    that have come in the present round of work.
    """

    data: Dataset
    axes: Axes
    scale_hz: float
    regression: Regression
    grow_from: int = 0
    turn: int = 0

    @classmethod
    def start(cls, data: Dataset, target: Target) -> "NetworkFit":
        """The fit of one of the data's samples."""
        settings, scale_hz = data.settings, float(data.freq_hz[-1])
        if not settings.passive:
            raise InputError(
                'The network form is always passive. With passive = false, use form = "polynomial".'
            )
        first, floor = first_network(data, target)
        axes = first_axes(data.space)
        u = axes.applied(data.space).scale(target.sample.point)
        sample = Observation.of(target, settings, first.layout, scale_hz)
        goal = max(settings.tolerance, ABOVE_FLOOR * floor)
        regression = Regression.start(first.layout, first.theta, u, sample, goal)
        return cls(replace(data, targets=(target,)), axes, scale_hz, regression)

    @property
    def goal(self) -> float:
        return self.regression.goal

    @property
    def full(self) -> bool:
        """Whether more samples would make each step too slow."""
        return len(self.regression.equations.owner) > MOST_EQUATIONS

    @cached_property
    def region(self) -> Network | DelayedNetwork:
        regression, layout = self.regression, self.regression.layout
        j, w, f = layout.unpack(regression.coefficients)
        # The ports are turned by V, which leaves one constant matrix.
        turn = np.eye(len(layout.signs))
        turn[layout.states :, layout.states :] = layout.v
        j = turn @ j @ turn.T
        network = Network(
            box=Box.whole(len(self.data.space)),
            scale_hz=self.scale_hz,
            exponents=regression.prior.exponents,
            storage=f,
            interconnection=(j - j.mT) / 2,
            dissipation=turn @ w,
            mixing=(CONTRACTION - MARGIN * bool(layout.lines)) * layout.u @ layout.v.T,
            floor=FLOOR if self.data.settings.representation == "S" else IMMITTANCE_FLOOR,
            representation=self.data.settings.representation,
        )
        log_delays = regression.coefficients[:, : layout.lines]
        return DelayedNetwork(network, log_delays) if layout.lines else network

    @cached_property
    def residuals(self) -> Reals:
        """The error at each of its own samples."""
        return self.errors(self.data.targets)

    def errors(self, targets: Sequence[Target]) -> Reals:
        return replace(self.data, targets=tuple(targets)).errors([self.region], self.axes)

    def response(self, freq_hz: Reals, t: Reals) -> Complexes:
        """H at B points and K frequencies, (B, K, P, P)."""
        return self.region.response(freq_hz, self.coordinates(t))

    def coordinates(self, t: Reals) -> Reals:
        """u at points t, (B, q)."""
        space = self.data.space
        return self.axes.applied(space).scale(space.batch(t))

    def with_samples(self, targets: Sequence[Target]) -> "NetworkFit":
        """The fit with these too, each of which is best not far beyond those before it."""
        return reduce(NetworkFit._with_sample, targets, self)

    def settled(self) -> "NetworkFit":
        """Solved to the end under the prior that was last learned."""
        return replace(self, regression=self.regression.solved(MORE_STEPS))

    def sensitivity(self, t: Reals) -> Reals:
        """How much S moves with the entries, at its most sensitive frequency, at B points."""
        regression, layout = self.regression, self.regression.layout
        s = 1j * self.data.freq_hz / self.scale_hz
        thetas = regression.theta(self.coordinates(t))
        even = np.linspace(0, len(s) - 1, 24).astype(int)
        resonances = np.rint(np.interp(layout.poles(thetas).imag, s.imag, np.arange(len(s))))
        largest = []
        for theta, nearest in zip(thetas, resonances.astype(int), strict=True):
            at = s[np.union1d(even, nearest)]
            jacobian = layout.jacobian(theta, at, np.ones((len(at), len(layout.entries))))
            largest.append((regression.scales**2 @ jacobian**2).max())
        return np.sqrt(largest)

    def deviation(self, t: Reals, pending: Reals | None = None) -> Reals:
        """How uncertain S is at B points, in units that only compare one point with another.

        With `pending` points, it is how uncertain it will be once those are simulated.
        """
        return np.asarray(np.linalg.norm(self._unknown(t, pending), axis=1) * self.sensitivity(t))

    def ignorance(self, t: Reals) -> Reals:
        """How uncertain an entry of the matrices is at B points, with a sample's own scatter."""
        return np.asarray(np.hypot(np.linalg.norm(self._unknown(t), axis=1), self._resolution))

    def least_known(self, options: Reals, weights: Reals, pending: Reals, count: int) -> list[int]:
        """The option of largest weighted deviation, then the largest given that one, and so on."""
        rows = self._unknown(np.vstack([options, pending]))

        def observe(row: Reals) -> None:
            rows[:] -= np.outer(rows @ row, row) / (row @ row + self._resolution**2)

        for row in rows[len(options) :]:
            observe(row)
        weights = weights.copy()
        chosen = []
        for _ in range(min(count, int(np.count_nonzero(weights)))):
            best = int((weights * np.linalg.norm(rows[: len(options)], axis=1)).argmax())
            chosen.append(best)
            weights[best] = 0
            observe(rows[best])
        return chosen

    @property
    def _resolution(self) -> float:
        """To about this, a sample fixes an entry."""
        prior = self.regression.prior
        return max(prior.jitter, 1e-4 * float(np.sqrt(prior.variance)))

    def _unknown(self, t: Reals, pending: Reals | None = None) -> Reals:
        """Rows, (B, T), whose products are an entry's covariance, were it known at the samples."""
        prior = self.regression.prior
        more = [] if pending is None else [self.coordinates(pending)]
        _, sizes, axes = np.linalg.svd(prior.rows(np.vstack([self.regression.u, *more])))
        left = self._resolution / np.hypot(
            np.pad(sizes, (0, len(axes) - len(sizes))), self._resolution
        )
        return np.asarray(prior.rows(self.coordinates(t)) @ axes.T * left)

    @cached_property
    def _misfits(self) -> Reals:
        """The largest miss at each sample, with its jitter."""
        regression = self.regression
        pairs = zip(regression.samples, regression.at_samples, strict=True)
        return np.array([abs(x.misses(regression.layout, theta)).max() for x, theta in pairs])

    @property
    def period(self) -> int:
        """The samples over which one round of work on all of them is spread."""
        return max(int(ROUND_SHARE * len(self.data)), 1)

    def _with_sample(self, target: Target) -> "NetworkFit":
        """A round is a step, repairs and a new prior. No one sample waits for all of a long one."""
        sample = Observation.of(target, self.data.settings, self.regression.layout, self.scale_hz)
        regression = self.regression.with_sample(self.coordinates(target.t[None])[0], sample)
        data = replace(self.data, targets=(*self.data.targets, target))
        fit = replace(self, data=data, regression=regression)
        stages = (NetworkFit._stepped, NetworkFit._repaired, NetworkFit._relearned)
        done = len(stages) * self.turn // self.period
        due = len(stages) * (self.turn + 1) // self.period
        for stage in stages[done:due]:
            fit = stage(fit)
        return replace(fit, turn=0 if due >= len(stages) else self.turn + 1)

    def _stepped(self, steps: int = STEPS) -> "NetworkFit":
        """After up to so many steps, or fewer where each is slow."""
        slowness = max(len(self.regression.equations.owner) / QUICK_EQUATIONS, 1) ** 2
        return replace(self, regression=self.regression.solved(max(int(steps / slowness), 1)))

    def _repaired(self) -> "NetworkFit":
        fit = self._stepped(MORE_STEPS if self._misfits.max() > self.goal else 1)
        worst = int(fit._misfits.argmax())
        if worst and fit._misfits[worst] > LOST and len(fit.data) > len(fit.data.space) + 2:
            fit = fit._retracked(worst)
        return fit._with_enough_states()

    def _relearned(self) -> "NetworkFit":
        count, q = len(self.data), len(self.data.space)
        if count <= q:  # some slopes are not known at all
            return self
        regression = self.regression
        for _ in range(3 if count == q + 1 else 1):
            regression = regression.learned(relevance=count > q + 1)
        fit = replace(self, regression=regression)
        quick = len(regression.equations.owner) < QUICK_EQUATIONS
        return fit._on_likelier_axes() if quick and count % (2 * q + 3) < self.period else fit

    def _retracked(self, lost: int) -> "NetworkFit":
        """With a sample fitted anew, from what the others now predict for it."""
        old, targets = self.regression, self.data.targets
        regression = old.without(lost).with_sample(old.u[lost], old.samples[lost])
        data = replace(self.data, targets=(*targets[:lost], *targets[lost + 1 :], targets[lost]))
        fit = replace(self, data=data, regression=regression)._stepped()
        return fit if fit._misfits.max() < self._misfits[lost] else self

    def _with_enough_states(self) -> "NetworkFit":
        """With one more resonator, if no network of its size can match its worst sample."""
        old, count = self.regression, len(self.data)
        worst = int(self._misfits.argmax())
        suspect = self._misfits[worst] > 2 * NETWORK.root_share * self.goal
        if self.data.settings.order or not suspect or count < self.grow_from:
            return self
        found = with_resonator(old.layout, old.at_samples[worst], old.samples[worst], self.goal)
        if found is None:
            return replace(self, grow_from=int(1.25 * count) + 2)
        wider, kept = found
        origin = wider.theta.copy()
        origin[kept] = old.origin
        scales = wider.layout.scales(origin)
        scales[kept] = old.scales
        loads = np.zeros((count, len(origin)))
        loads[:, kept] = old.loads
        new = replace(old, layout=wider.layout, origin=origin, scales=scales, loads=loads)
        return replace(self, regression=new, grow_from=count + 1)._stepped(MORE_STEPS)

    def _on_likelier_axes(self) -> "NetworkFit":
        """With each wide axis logarithmic or linear, whichever has the larger evidence."""
        best = self
        shifts = self.regression.kernel @ self.regression.loads
        for axis, parameter in enumerate(self.data.space):
            if 0 < WIDE * parameter.min < parameter.max:
                flags = tuple(log != (k == axis) for k, log in enumerate(best.axes.logarithmic))
                other = replace(best, axes=replace(best.axes, logarithmic=flags))
                moved = replace(best.regression, u=other.coordinates(self.data.t))
                if moved.surprise < best.regression.surprise:
                    best = replace(other, regression=moved.through(shifts))
        return self if best is self else best.settled()
