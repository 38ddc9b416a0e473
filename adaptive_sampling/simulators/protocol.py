"""What rootgrid asks of a simulator."""

from collections.abc import Mapping
from typing import Protocol, runtime_checkable

from surrogate.core.arrays import Reals
from surrogate.core.errors import RootgridError
from surrogate.core.samples import Response, Sweep


class SimulationError(RootgridError):
    """One simulation failed, and another point may still succeed."""


@runtime_checkable
class Simulator(Protocol):
    """Gives the response at a design point. Workers get it by pickling."""

    @property
    def fingerprint(self) -> str:
        """Text that changes whenever the results could, so that old samples are not mixed in."""

    def simulate(self, freq_hz: Reals | None, point: Mapping[str, float]) -> Response:
        """The response at a point of SI values; `freq_hz` is None if the simulator decides.

        Raises `SimulationError` if this point failed, and `InputError` if the set-up is wrong.
        """


@runtime_checkable
class Recorded(Simulator, Protocol):
    """A simulator that can answer only at the points of an existing sweep."""

    @property
    def sweep(self) -> Sweep: ...
