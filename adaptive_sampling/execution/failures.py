"""Telling the user of failed simulations, with each cause said once."""

import re
import time
from collections.abc import Callable

from adaptive_sampling.simulators.protocol import SimulationError

# A set-up that is wrong fails at once and everywhere, and the error that ends the run explains it.
# So the first failures are held back for this long, in case that is what they are.
HOLD_SECONDS = 30.0

_ATTEMPT_FOLDER = re.compile(r"attempts[/\\]\d+|rootgrid-\w+")


class FailureNotices:
    """The failures that are yet to be told, and the causes that have been."""

    def __init__(self, report: Callable[[str], None]) -> None:
        self._report = report
        self._began = time.monotonic()
        self._untold: list[tuple[str, str]] = []
        self._first_place: dict[str, str] = {}

    def add(self, where: str, error: SimulationError, *, has_worked: bool) -> None:
        self._untold.append((where, str(error).partition("\n")[0]))
        if has_worked or time.monotonic() - self._began > HOLD_SECONDS:
            self.tell()
        else:
            self._report("")

    def tell(self) -> None:
        for where, cause in self._untold:
            first = self._first_place.setdefault(_gist(where, cause), where)
            if first != where:
                self._report(f"Failed at {where}, as at {first}.")
            else:
                self._report(cause if where in cause else f"Failed at {where}: {cause}")
        self._untold.clear()

    def tell_all_but_the_last_cause(self) -> None:
        """For a run that is about to end with an error that gives the last."""
        self._untold = [x for x in self._untold if _gist(*x) != _gist(*self._untold[-1])]
        self.tell()


def _gist(where: str, cause: str) -> str:
    """A cause without what differs from one point to the next."""
    return _ATTEMPT_FOLDER.sub("", cause.replace(where, ""))
