"""Adaptive sampling for the network form, which grows outwards from the middle of the box.

A sample teaches the fit only if its resonances can be told from each other, and so only if they
are roughly where the fit expects them. The fit's reach therefore starts small, and widens as fast
as its predictions allow. Samples beyond it wait.
"""

from dataclasses import replace

import numpy as np
from scipy.spatial.distance import cdist

from adaptive_sampling.strategies import replicates
from adaptive_sampling.strategies.heuristics import SAMPLER
from adaptive_sampling.strategies.strategy import Ledger
from surrogate.core.arrays import Reals
from surrogate.core.parameters import DesignSpace
from surrogate.core.settings import Settings
from surrogate.fitting.network.fit import batch_size, finished, fit_network, probes
from surrogate.fitting.network.network_fit import NetworkFit, first_axes
from surrogate.fitting.outcome import Outcome
from surrogate.fitting.polynomial.heuristics import FIT
from surrogate.models.record import Reason, Stop

# The first reach, in coordinates that run from -1 to 1. It grows by at most GROWTH a sample, and
# not at all after a miss of SAFE_MISS, beyond which resonances begin to be mistaken.
FIRST_REACH, GROWTH, SAFE_MISS = 0.25, 1.5, 0.5
# The error is this many times the worst of the latest checks. As many before them count for less.
CAUTION, STALE_WEIGHT = 1.2, 0.5
# The error has stalled if it has not fallen to this share while the samples doubled.
PROGRESS = 0.75
# An error within this many times the difference between replicates is mostly noise.
NOISE_RATIO = 3.0


class NetworkRefinement:
    """Asks where the predicted deviation of S is largest, and tests itself on each answer."""

    def __init__(self, space: DesignSpace, settings: Settings) -> None:
        self._space, self._settings = space, settings
        self._middle_out = first_axes(space).applied(space)
        self._fit: NetworkFit | None = None
        self._reach = FIRST_REACH
        self._read = 0  # the number of the ledger's samples that have been looked at
        self._waiting: list[int] = []
        self._options, self._sensitivities = np.empty((0, len(space))), np.empty(0)
        self._checks: list[float] = []
        self._trace: dict[int, float] = {}
        self._noise, self._replicated_at, self._replicate_due = 0.0, 0, False
        self.predictions: dict[int, float] = {}
        self.stop: Stop | None = None
        self.error, self.certificate = np.inf, "passive by construction"

    @property
    def full(self) -> bool:
        """Whether it has all the samples that it can fit in a reasonable time."""
        return bool(self._fit and self._fit.full)

    def learn(self, ledger: Ledger) -> None:
        """Take the samples in their order, so that a resumed build retraces its steps."""
        while self._read < len(ledger.data):
            unread = ledger.reasons[self._read :]
            size = batch_size(len(self._fit.data)) if self._fit and self._reach == 1 else 1
            if "noise" in unread[:size]:  # a replicate decides something, so it does not wait
                size = unread.index("noise") + 1
            if size > len(unread):
                return
            self._take(ledger, size)

    def propose(self, ledger: Ledger, count: int) -> list[tuple[Reals, Reason]]:
        self.learn(ledger)
        if self.stop:
            return []
        if self._fit is None or len(self._fit.data) <= len(self._space):
            opening = self._opening(ledger)
            if len(opening) or len(ledger.pending):
                return [(t, "start") for t in opening[:count]]
        if self._fit is None:
            return []
        if self._replicate_due:
            self._replicate_due = False
            return [
                (
                    replicates.beside(self._fit.data.t, self._fit.residuals, SAMPLER.replicate_gap),
                    "noise",
                )
            ]
        options, weights = self._options, self._sensitivities
        if ledger.candidates is not None:
            options = self._nearest_candidates(ledger)
            weights = self._fit.sensitivity(options)
        weights = weights * np.minimum(_gaps(options, ledger.failed) / SAMPLER.keep_away, 1) ** 3
        weights *= _gaps(options, np.vstack([ledger.data.t, ledger.pending])) > SAMPLER.too_close
        unread = np.vstack([ledger.data.t[self._read :], ledger.pending])
        return [
            (options[k], "error") for k in self._fit.least_known(options, weights, unread, count)
        ]

    def conclude(self, ledger: Ledger) -> Outcome:
        self.learn(ledger)
        if self._read < len(ledger.data):
            self._take(ledger, len(ledger.data) - self._read)
        stop = self.stop or ("data" if ledger.budget else "budget")
        if self._fit and np.isfinite(self.error):
            outcome = finished(self._fit, ledger.data, self.error, stop, self.predictions)
        else:
            outcome = fit_network(ledger.data)
            outcome = outcome if outcome.stop != "data" else replace(outcome, stop=stop)
        self.error = outcome.error
        trace = self._trace | {len(ledger.data): outcome.error}
        return replace(outcome, trace=tuple(trace.items()))

    def _opening(self, ledger: Ledger) -> Reals:
        """The middle and a step along each axis: the other way, or askew, where those fail."""
        q = len(self._space)
        known = self._u(np.vstack([ledger.data.t, ledger.pending]))
        room = q + 1 - np.count_nonzero(abs(known).max(axis=1) <= self._reach_among(ledger))
        if ledger.candidates is not None:
            return self._nearest_candidates(ledger)[: max(room, 0)]
        steps = np.vstack([np.zeros(q), np.eye(q), -np.eye(q)])
        askew = np.random.default_rng(len(ledger.failed)).uniform(-1, 1, (q + 1, q))
        wanted = np.vstack([FIRST_REACH * steps, self._reach_among(ledger) * askew])
        fresh = _gaps(wanted, np.vstack([known, self._u(ledger.failed)])) > FIRST_REACH / 3
        return self._t(wanted[fresh][: max(room, 0)])

    def _take(self, ledger: Ledger, count: int) -> None:
        """Read the next samples, and fit all those that are in reach, or then come into it."""
        self._waiting += range(self._read, self._read + count)
        self._read += count
        while self._waiting:
            self._reach = self._reach_among(ledger)
            distances = abs(self._u(ledger.data.t[self._waiting])).max(axis=1)
            near = [
                self._waiting[k]
                for k in np.argsort(distances)
                if distances[k] <= self._reach + SAMPLER.too_close
            ]
            if not near:
                break
            size = max(batch_size(len(self._fit.data)), count) if self._fit else 1
            self._waiting = [m for m in self._waiting if m not in near[:size]]
            self._absorb(ledger, near[:size])
        if self._fit and len(self._fit.data) > len(self._space):
            self._survey(self._fit)
            self._judge(self._fit, ledger)

    def _absorb(self, ledger: Ledger, indices: list[int]) -> None:
        before, new = self._fit, ledger.data.take(indices)
        if before is None:
            self._fit = NetworkFit.start(ledger.data.take(range(self._read)), new.targets[0])
            return
        errors = before.errors(new.targets)
        self._fit = before.with_samples(new.targets)
        if len(before.data) <= len(self._space):
            return
        if self._reach < 1:
            growth = np.clip((SAFE_MISS / max(errors.max(), 1e-9)) ** 0.4, 1.1, GROWTH)
            self._reach = min(self._reach * float(growth), 1.0)
            return
        for m, error in zip(indices, errors.tolist(), strict=True):
            self.predictions[m] = error
            if ledger.reasons[m] == "noise":
                self._noise = replicates.difference(
                    before.data, before.response, ledger.data.targets[m]
                )
            # A point that was not chosen for being the worst counts only if it is worse.
            elif ledger.reasons[m] == "error" or error > self.error:
                self._checks.append(error)

    def _survey(self, fit: NetworkFit) -> None:
        """Draw new options within reach, and find the sensitivity at each."""
        rng = np.random.default_rng([self._settings.seed, len(fit.data)])
        u = self._reach * probes(len(self._space), rng)
        self._options = self._t(u)
        if self._reach == 1:  # a logarithmic axis leaves the top of its range thinly covered
            self._options[::3] = u[::3]
        self._sensitivities = fit.sensitivity(self._options)

    def _judge(self, fit: NetworkFit, ledger: Ledger) -> None:
        q, count = len(self._space), len(fit.data)
        window = max(min(q + 2, 7), batch_size(count))
        if len(self._checks) < window:
            self.stop = "stalled" if fit.full else None
            return
        latest = max(self._checks[-window:])
        stale = max(self._checks[-2 * window : -window], default=0)
        self.error = max(CAUTION * latest, STALE_WEIGHT * stale, float(fit.residuals.max()))
        self._trace[self._read] = self.error
        if self.error <= self._settings.tolerance:
            self.stop = "tolerance"
        elif self.error <= max(fit.goal, NOISE_RATIO * self._noise):
            self.stop = "noise"
        elif fit.full or (
            count > max((q + 1) * (q + 2), 10 * window) and not self._progress_since(count / 2)
        ):
            self.stop = "noise" if self.error <= 2 * NOISE_RATIO * self._noise else "stalled"
        else:
            self.stop = None
            suspect = np.median(fit.residuals) > fit.goal / 2 or not self._progress_since(
                count / 1.4
            )
            testable = ledger.candidates is None and count > 1.4 * self._replicated_at
            if suspect and testable and self.error < 2 * FIT.most_noise:
                self._replicate_due, self._replicated_at = True, count

    def _progress_since(self, samples: float) -> bool:
        before = min((error for m, error in self._trace.items() if m <= samples), default=np.inf)
        since = min(error for m, error in self._trace.items() if m > samples)
        return since < PROGRESS * before

    def _reach_among(self, ledger: Ledger) -> float:
        """The reach, stretched where the points within it cannot be simulated."""
        fitted = len(self._fit.data) if self._fit else 0
        if ledger.candidates is None:
            reach = FIRST_REACH * GROWTH ** (len(ledger.failed) // (len(self._space) + 1))
        else:
            points = np.vstack([ledger.data.t, ledger.pending, ledger.candidates])
            distances = np.sort(abs(self._u(points)).max(axis=1))
            reach = distances[min(max(fitted, len(self._space)), len(distances) - 1)]
        return min(max(self._reach, reach + 1e-6), 1.0)

    def _nearest_candidates(self, ledger: Ledger) -> Reals:
        """The candidates within reach, from the middle outwards."""
        assert ledger.candidates is not None
        distances = abs(self._u(ledger.candidates)).max(axis=1)
        order = np.argsort(distances, kind="stable")
        return np.asarray(ledger.candidates[order[distances[order] <= self._reach_among(ledger)]])

    def _u(self, t: Reals) -> Reals:
        return self._middle_out.scale(self._space.batch(t))

    def _t(self, u: Reals) -> Reals:
        return self._space.scale(self._middle_out.batch(u))


def _gaps(points: Reals, others: Reals) -> Reals:
    """From each point to the nearest of the others."""
    return np.asarray(cdist(points, others).min(axis=1, initial=np.inf))
