"""Points that are known from the start: a fixed grid, or the one point of a plain network."""

from itertools import product

import numpy as np

from adaptive_sampling.strategies.strategy import Ledger
from surrogate.core.arrays import Mask, Reals
from surrogate.core.errors import InputError
from surrogate.core.parameters import DesignSpace
from surrogate.core.settings import Settings
from surrogate.fitting.grid.nodes import SAME_LINE, distinct
from surrogate.fitting.outcome import Outcome
from surrogate.models.record import Reason


class FixedPoints:
    """Asks for every node of `settings.grid`, and fits any form to them once."""

    def __init__(self, space: DesignSpace, settings: Settings) -> None:
        self._space, self._settings = space, settings
        self._nodes: Reals | None = None
        self.error, self.certificate = np.inf, "not tried yet"

    def propose(self, ledger: Ledger, count: int) -> list[tuple[Reals, Reason]]:
        if self._nodes is None:
            self._nodes = self._plan(ledger)
        wanted = self._nodes[obtainable(self._nodes, ledger)]
        return [(t, "grid" if self._space else "start") for t in wanted[:count]]

    def conclude(self, ledger: Ledger) -> Outcome:
        from surrogate.fitting.forms import fit_dataset

        outcome = fit_dataset(ledger.data)
        self.error, self.certificate = outcome.error, outcome.guarantee
        return outcome

    def _plan(self, ledger: Ledger) -> Reals:
        lines = [self._line(axis, ledger) for axis in range(len(self._space))]
        shape = [len(line) for line in lines]
        if (size := np.prod(shape, dtype=float)) > (most := self._settings.max_simulations):
            raise InputError(
                f"A grid of {' x '.join(map(str, shape))} takes {size:.0f} simulations, but "
                f"max_simulations is {most}. Raise that, or use fewer values."
            )
        return np.array(list(product(*lines)), dtype=float).reshape(int(size), len(lines))

    def _line(self, axis: int, ledger: Ledger) -> Reals:
        """The coordinates asked for. A count takes the nearest that a sweep of files has."""
        parameter = self._space.parameters[axis]
        given = (self._settings.grid or {})[parameter.name]
        if isinstance(given, int):
            line = np.linspace(-1, 1, given)
        else:
            line = 2 * (np.array(given) - parameter.min) / (parameter.max - parameter.min) - 1
        if ledger.candidates is None:
            return line
        offered = distinct(known_points(ledger)[:, axis])
        nearest = offered[np.abs(line[:, None] - offered).argmin(axis=1)]
        if not isinstance(given, int) and (absent := np.abs(nearest - line) > SAME_LINE).any():
            value = parameter.unit.format(given[absent.argmax()])
            raise InputError(f"grid: the sweep has no sample with {parameter.name} = {value}.")
        return np.unique(nearest)


def known_points(ledger: Ledger) -> Reals:
    """Every point that is taken, and every candidate that is left."""
    left = [] if ledger.candidates is None else [ledger.candidates]
    return np.vstack([ledger.data.t, ledger.pending, ledger.failed, *left])


def obtainable(points: Reals, ledger: Ledger) -> Mask:
    """Which points are not taken yet, and can be simulated."""
    if ledger.candidates is not None:
        return _among(points, ledger.candidates)
    return ~_among(points, known_points(ledger))


def _among(points: Reals, others: Reals) -> Mask:
    gaps = np.abs(points[:, None] - others).max(axis=2, initial=0)
    return np.asarray(gaps.min(axis=1, initial=np.inf) <= SAME_LINE)
