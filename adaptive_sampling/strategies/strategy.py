"""What a way of choosing points is given, and what it must answer."""

from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from surrogate.core.arrays import Mask, Reals
from surrogate.core.space.projection import admissible
from surrogate.fitting.dataset import SAME_POINT, Dataset
from surrogate.fitting.outcome import Outcome
from surrogate.models.record import Reason


@dataclass(frozen=True, eq=False)
class Ledger:
    """Where a build stands. Points are scaled, (count, q).

    Attributes:
        data: the samples so far, in order. Each ledger's begin with those of the one before.
        reasons: why each was taken.
        pending: points being simulated.
        failed: points at which the simulator gave up, and nodes that a constraint rules out.
        candidates: the points not yet taken, if the simulator can answer only at those.
    """

    data: Dataset
    reasons: tuple[Reason, ...]
    pending: Reals
    failed: Reals
    candidates: Reals | None

    @property
    def budget(self) -> int:
        """How many more simulations may be started."""
        space = self.data.space
        tried = np.count_nonzero(space.stated.allows(space.unscale(self.failed)))
        spent = len(self.data) + len(self.pending) + int(tried)
        return max(self.data.settings.max_simulations - spent, 0)

    @property
    def mishaps(self) -> Reals:
        """The failed points that no constraint accounts for, stated or learnt."""
        space = self.data.space
        return np.asarray(self.failed[space.allows(space.unscale(self.failed))])

    def admissible(self, points: Reals) -> Reals:
        """The points, each moved to its listed values and within the constraints."""
        return admissible(self.data.space, points)

    @property
    def known_points(self) -> Reals:
        """Every point that is taken, and every candidate that is left."""
        left = [] if self.candidates is None else [self.candidates]
        return np.vstack([self.data.t, self.pending, self.failed, *left])

    def up_to(self, count: int) -> "Ledger":
        """The ledger when it had this many samples. The later ones are still pending."""
        if count == len(self.data):
            return self
        pending = np.vstack([self.data.t[count:], self.pending])
        data = self.data.take(range(count))
        return replace(self, data=data, reasons=self.reasons[:count], pending=pending)

    def obtainable(self, points: Reals) -> Mask:
        """Which points are not taken yet, and can be simulated."""
        if self.candidates is not None:
            return among(points, self.candidates)
        return ~among(points, self.known_points)


def among(points: Reals, others: Reals) -> Mask:
    """Which points are the same as one of the others."""
    gaps = np.abs(points[:, None] - others).max(axis=2, initial=0)
    return np.asarray(gaps.min(axis=1, initial=np.inf) <= SAME_POINT)


class Strategy(Protocol):
    """Chooses points for one model form."""

    @property
    def error(self) -> float:
        """The latest error estimate, or infinity before there is one."""

    @property
    def certificate(self) -> str:
        """A few words on stability and passivity so far, for the progress line."""

    def propose(self, ledger: Ledger, count: int) -> list[tuple[Reals, Reason]]:
        """Up to `count` new points: none if it must wait for those pending, or has finished."""

    def conclude(self, ledger: Ledger) -> Outcome:
        """The best model of the samples so far, certified if it can be."""
