"""How one network is fitted, beyond what `Settings` asks of the result."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, TypeAlias, get_args

import numpy as np

from surrogate.core.arrays import Reals
from surrogate.core.errors import InputError, suggestion
from surrogate.core.units import parse_quantity
from surrogate.enforcement.pointwise import Enforcer
from surrogate.fitting.rational.norms import Norm

BasisKind: TypeAlias = Literal["fractions", "orthonormal"]
Band: TypeAlias = str | Sequence[float | str]

_WEIGHT = re.compile(
    r"(?:[SYZ](?:(\d)(\d)|\(?(\d+)[,_](\d+)\)?))?@?([^=@]*:[^=@]*)?=([^=]+)", re.IGNORECASE
)


@dataclass(frozen=True, kw_only=True)
class RootOptions:
    """Options for the fit of one network.

    Attributes:
        weights: factors by which some entries or bands are matched more closely than others,
            each written like `S21=10`, `1GHz:2GHz=10` or `S21@1GHz:2GHz=10`.
        norm: "l1" to ignore outliers, or "linf" to lower the worst error.
        basis: the functions in which poles are relocated.
        enforcer: the method that makes the model passive.
        z0: the reference at which S is fitted, where it is not to be chosen from the data.
    """

    weights: Sequence[str] = ()
    norm: Norm = "l2"
    basis: BasisKind = "fractions"
    enforcer: Enforcer = "projection"
    z0: float | str | None = None

    def __post_init__(self) -> None:
        for name, choices in [("norm", Norm), ("basis", BasisKind), ("enforcer", Enforcer)]:
            if (value := getattr(self, name)) not in get_args(choices):
                hint = suggestion(str(value), get_args(choices))
                raise InputError(f"{name} = {value!r} is not known. {hint}")
        texts = [self.weights] if isinstance(self.weights, str) else self.weights
        if not (isinstance(texts, Sequence) and all(isinstance(text, str) for text in texts)):
            raise InputError('weights must be a list such as ["S21=10", "1GHz:2GHz=3"].')
        object.__setattr__(self, "weights", tuple(texts))
        if self.z0 is not None and not 0 < parse_quantity(self.z0, "ohm").value < math.inf:
            raise InputError(f"z0 = {self.z0!r} must be a resistance above 0, such as 450.")

    def emphasis(self, freq_hz: Reals, ports: int) -> Reals:
        """The product of the weights, with 1 as its least: (K, P, P), or (K, 1, 1) if shared."""
        product = np.ones((len(freq_hz), 1, 1))
        for text in self.weights:
            product = product * _factors(text, freq_hz, ports)
        return product / float(product.min())


def parse_band(band: Band) -> tuple[float, float]:
    """The ends, in Hz, of a pair of quantities or of text like `1GHz:2GHz`. One may be left out."""
    ends = band.split(":") if isinstance(band, str) else band
    if np.ndim(ends) != 1 or len(ends) != 2:
        raise InputError(f"{band!r} is not a band. Write it like 1GHz:2GHz, or :2GHz.")
    low, high = (
        default if end == "" else parse_quantity(end, "Hz").value
        for end, default in zip(ends, (0.0, math.inf), strict=True)
    )
    if not 0 <= low < high:
        raise InputError(f"The band {band!r} must rise from its first frequency to its second.")
    return low, high


def _factors(text: str, freq_hz: Reals, ports: int) -> Reals:
    found = _WEIGHT.fullmatch(text.replace(" ", ""))
    if not (found and any(found.groups()[:-1])):
        raise InputError(
            f"{text!r} is not a weight. Write it like S21=10, 1GHz:2GHz=10 or S21@1GHz:2GHz=10."
        )
    *numbers, band, value = found.groups()
    if not (factor := parse_quantity(value, "").value) > 0:
        raise InputError(f"The weight {text!r} must be above 0. To leave data out, cut the band.")
    low, high = parse_band(band or ":")
    inside = ((freq_hz >= low) & (freq_hz <= high))[:, None, None]
    if not inside.any():
        raise InputError(f"The weight {text!r} is for a band that holds no data.")
    if entry := [int(number) - 1 for number in numbers if number]:
        if not all(0 <= port < ports for port in entry):
            raise InputError(f"The weight {text!r} names a port that a {ports}-port does not have.")
        inside = inside & np.outer(*np.eye(ports, dtype=bool)[entry])
    return np.where(inside, factor, 1.0)
