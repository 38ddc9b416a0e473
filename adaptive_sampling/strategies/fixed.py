"""Points that are known from the start: a fixed grid, or the one point of a plain network."""

from itertools import product

import numpy as np

from adaptive_sampling.strategies.strategy import Ledger
from surrogate.core.arrays import Reals
from surrogate.core.errors import InputError
from surrogate.core.parameters import DesignSpace, nearest_of
from surrogate.core.settings import Settings
from surrogate.fitting.dataset import SAME_POINT
from surrogate.fitting.forms import fit_dataset
from surrogate.fitting.grid.nodes import distinct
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
        wanted = self._nodes[ledger.obtainable(self._nodes)]
        return [(t, "grid" if self._space else "start") for t in wanted[:count]]

    def conclude(self, ledger: Ledger) -> Outcome:
        outcome = fit_dataset(ledger.data)
        self.error, self.certificate = outcome.error, outcome.guarantee
        return outcome

    def _plan(self, ledger: Ledger) -> Reals:
        lines = [self._line(axis, ledger) for axis in range(len(self._space))]
        shape = [len(line) for line in lines]
        size = np.prod(shape, dtype=float)
        if size > self._settings.max_simulations:
            raise InputError(
                f"A grid of {' x '.join(map(str, shape))} takes {size:.0f} simulations, but "
                f"max_simulations is {self._settings.max_simulations}. Raise that, or use fewer "
                "values."
            )
        return np.array(list(product(*lines)), dtype=float).reshape(int(size), len(lines))

    def _line(self, axis: int, ledger: Ledger) -> Reals:
        """The coordinates asked for. A count takes the nearest that a sweep of files has."""
        parameter = self._space.parameters[axis]
        given = (self._settings.grid or {})[parameter.name]
        if isinstance(given, int):
            line = np.linspace(-1, 1, given)
        else:
            line = parameter.scale(np.array(given))
        if ledger.candidates is None and parameter.values:
            listed = nearest_of(parameter.scale(np.array(parameter.values)), line)
            if not isinstance(given, int) and (absent := abs(listed - line) > SAME_POINT).any():
                value = parameter.unit.format(given[int(absent.argmax())])
                raise InputError(f"grid: {value} is not one of the values of {parameter.name}.")
            return np.unique(listed)
        if ledger.candidates is None:
            return line
        offered = distinct(ledger.known_points[:, axis])
        nearest = offered[np.abs(line[:, None] - offered).argmin(axis=1)]
        absent = np.abs(nearest - line) > SAME_POINT
        if not isinstance(given, int) and absent.any():
            value = parameter.unit.format(given[absent.argmax()])
            raise InputError(f"grid: the sweep has no sample with {parameter.name} = {value}.")
        return np.unique(nearest)
