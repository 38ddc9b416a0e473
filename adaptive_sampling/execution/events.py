"""What a run says about itself while it works."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias


@dataclass(frozen=True, kw_only=True)
class Progress:
    """The state of a run, sent whenever it changes, always from the thread that began the run.

    Attributes:
        simulations: the samples inside the design box so far.
        running: the simulations under way.
        failed: the points that gave no result.
        error: the estimate of the worst error, infinite until there is one.
        certificate: a few words on what is proven so far.
        notice: a sentence to keep on the screen, such as why a point failed. It is sent once.
    """

    simulations: int
    tolerance: float
    running: int = 0
    failed: int = 0
    error: float = math.inf
    certificate: str = ""
    notice: str = ""


Listener: TypeAlias = Callable[[Progress], None]
