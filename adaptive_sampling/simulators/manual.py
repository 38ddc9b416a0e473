"""The `manual` backend: a person runs the solver, and hands in the result files."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pydantic import Field

from adaptive_sampling.simulators.results import ResultKeys, marked
from adaptive_sampling.simulators.tables import Whole, validated
from surrogate.core.arrays import Reals
from surrogate.core.errors import InputError
from surrogate.core.parameters import DesignSpace
from surrogate.core.samples import Response


class Manual(ResultKeys):
    """Stands for a solver that cannot be scripted. A run writes out its points instead.

    Attributes:
        batch: how many points are asked for at a time.
        wait: keep watching for the results, where the default is to stop until the next command.
        revision: any text. Changing it says that the structure has changed.
        outputs: how the name ends of each point's table of further results, if there is one.
    """

    batch: Whole = Field(default=4, ge=1)
    wait: bool = False
    revision: str | int = ""
    outputs: str = ""

    @property
    def fingerprint(self) -> str:
        return marked(f"manual {self.revision}", self.assumptions)

    def simulate(self, freq_hz: Reals | None, point: Mapping[str, float]) -> Response:
        raise InputError("A manual simulator cannot be called. Build with a run folder.")


def create(options: Mapping[str, Any], space: DesignSpace, folder: Path) -> Manual:
    return validated(Manual, options, "[simulator]")
