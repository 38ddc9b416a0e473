"""The refiner: it proposes points and learns from samples, and knows nothing of who runs them."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from adaptive_sampling.strategies.auto import Contest
from adaptive_sampling.strategies.fixed import FixedPoints
from adaptive_sampling.strategies.grid import GridRefinement
from adaptive_sampling.strategies.heuristics import SAMPLER
from adaptive_sampling.strategies.network import NetworkRefinement
from adaptive_sampling.strategies.scattered import ScatteredRefinement
from adaptive_sampling.strategies.strategy import Ledger, Strategy, among
from surrogate.core.arrays import Reals
from surrogate.core.errors import FitError
from surrogate.core.parameters import DesignSpace
from surrogate.core.samples import Sample
from surrogate.core.settings import Form, Settings
from surrogate.core.threads import small_matrices
from surrogate.fitting.dataset import Dataset
from surrogate.fitting.parts import for_a_circuit
from surrogate.models.model import Surrogate
from surrogate.models.record import Reason

# How the points of each form are chosen, where they are not known from the start.
STRATEGIES: Mapping[Form, Callable[[DesignSpace, Settings], Strategy]] = {
    "auto": Contest,
    "polynomial": ScatteredRefinement,
    "network": NetworkRefinement,
    "barycentric": GridRefinement,
    "blend": GridRefinement,
}


@dataclass(frozen=True)
class Request:
    """A point to simulate, in SI values, and why."""

    point: dict[str, float]
    reason: Reason


@dataclass(frozen=True)
class Status:
    """How far a build has come. `error` is infinite until there is an estimate."""

    simulations: int
    error: float
    certificate: str


class Refiner:
    """Ask for points, tell their samples, and take the model when it asks for no more.

    `candidates` are the only points that can be simulated, if there is such a limit.
    """

    def __init__(
        self,
        space: DesignSpace,
        settings: Settings,
        candidates: Sequence[Mapping[str, float]] | None = None,
    ) -> None:
        self._data = Dataset(space, settings)
        self._reasons: list[Reason] = []
        self._candidates = None if candidates is None else [dict(point) for point in candidates]
        self._offered = self._scaled(self._candidates or [])
        self._pending = self._failed = self._scaled([])
        fixed = settings.grid is not None or not space
        self._strategy = (FixedPoints if fixed else STRATEGIES[settings.form])(space, settings)

    @property
    def status(self) -> Status:
        return Status(len(self._data), self._strategy.error, self._strategy.certificate)

    def ask(self, count: int = 1) -> list[Request]:
        """Up to `count` new points. None, while none are pending, means that it has finished."""
        ledger = self._ledger()
        available = ledger.budget if ledger.candidates is None else len(ledger.candidates)
        count = min(count, ledger.budget, available)
        if not count:
            return []
        with small_matrices():
            proposals = self._strategy.propose(ledger, count)
        self._pending = np.vstack([self._pending, *(t[None] for t, _ in proposals)])
        return [Request(self._point(t), reason) for t, reason in proposals]

    def tell(self, sample: Sample, reason: Reason = "given") -> None:
        """Add a sample at any point of the box, whether it was asked for or not."""
        self._data = self._data.with_sample(
            sample, SAMPLER.optimum_emphasis if reason == "optimum" else 1
        )
        self._reasons.append(reason)
        self._pending = self._pending[~among(self._pending, self._data.t[-1:])]

    def fail(self, point: Mapping[str, float]) -> None:
        """Give up on a point. Later ones keep away from it."""
        self._failed = np.vstack([self._failed, self._scaled([point])])
        self._pending = self._pending[~among(self._pending, self._failed)]

    def model(self) -> Surrogate:
        """The best model of everything told so far."""
        if not self._data.targets:
            raise FitError("No simulation succeeded, so there is nothing to fit.")
        with small_matrices():
            outcome = for_a_circuit(self._data, self._strategy.conclude(self._ledger()))
            return outcome.surrogate(self._data, self._reasons)

    def _ledger(self) -> Ledger:
        taken = np.vstack([self._data.t, self._pending, self._failed])
        left = None if self._candidates is None else self._offered[~among(self._offered, taken)]
        return Ledger(self._data, tuple(self._reasons), self._pending, self._failed, left)

    def _scaled(self, points: Sequence[Mapping[str, float]]) -> Reals:
        space = self._data.space
        return np.reshape([space.scale(point) for point in points], (len(points), len(space)))

    def _point(self, t: Reals) -> dict[str, float]:
        if self._candidates is None:
            return self._data.space.point(t)
        return dict(self._candidates[np.linalg.norm(self._offered - t, axis=1).argmin()])
