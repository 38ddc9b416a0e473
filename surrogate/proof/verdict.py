"""What a passivity or stability test concludes, with its evidence."""

from dataclasses import dataclass
from typing import TypeAlias

from surrogate.core.arrays import Reals
from surrogate.models.box import Box


@dataclass(frozen=True, eq=False)
class Witness:
    """A scaled point, (q,), and a frequency at which a model is active or has an unstable pole."""

    point: Reals
    freq_hz: float
    unstable: bool = False


@dataclass(frozen=True)
class Certified:
    """The property is proven on each of these boxes, which tile the region.

    `evidence` is a sentence for the user, where the proof is not by one of the prover's methods.
    """

    boxes: tuple[Box, ...]
    evidence: str = ""


@dataclass(frozen=True)
class Violated:
    """The property fails at each witness."""

    witnesses: tuple[Witness, ...]


@dataclass(frozen=True)
class Undecided:
    """Neither a proof nor a witness was found. `reason` is a phrase for the user."""

    reason: str
    out_of_resources: bool = False


Verdict: TypeAlias = Certified | Violated | Undecided

OUT_OF_MEMORY = Undecided("the proof would not fit in memory", out_of_resources=True)
OUT_OF_TIME = Undecided("the time limit was reached", out_of_resources=True)
TOO_CLOSE = Undecided("the model is within rounding of being active or unstable")
