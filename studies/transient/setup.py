"""How a model is driven, loaded and probed."""

import math
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from adaptive_sampling.simulators.tables import as_whole
from surrogate.core.arrays import Reals
from surrogate.core.errors import InputError, suggestion, warn_idle
from surrogate.core.units import parse_quantity

# The middle tap of each maximal-length sequence x^order + x^tap + 1.
PRBS_TAPS = {7: 6, 9: 5, 11: 9, 15: 14}

_WHY_IDLE = {
    "rate": "only a pulse and an eye have bits",
    "prbs": "only an eye has a bit sequence",
    "duration": "an eye lasts as long as its bit sequence",
    "probe": "a TDR looks at the driven port",
}
_NAMED = {"open": math.inf, "short": 0.0}
_PARALLEL, _SERIES = re.compile(r"//|\|\|"), re.compile(r"(?<![\d.][eE])\+")
_BITS_PER_SECOND = re.compile(r"(bps|b/s|bit/s|Bd)\s*$")


@dataclass(frozen=True)
class Termination:
    """A resistance in series with an inductance, and a capacitance across the two. All are SI."""

    resistance: float
    inductance: float = 0.0
    capacitance: float = 0.0

    def __post_init__(self) -> None:
        reactive = (self.inductance, self.capacitance)
        if not (self.resistance >= 0 and all(0 <= value < math.inf for value in reactive)):
            raise InputError("A termination's resistance and reactances must be 0 or more.")

    @classmethod
    def parse(cls, given: "Termination | float | str") -> "Termination":
        """A termination such as 75, "open", "short", "2pF" or "50ohm+1nH//2pF"."""
        if isinstance(given, Termination):
            return given
        if not isinstance(given, str):
            return cls(math.inf if given == math.inf else parse_quantity(given).value)
        branches = [[_element(part) for part in _SERIES.split(b)] for b in _PARALLEL.split(given)]
        shape = sorted(sorted(kind for kind, _ in branch) for branch in branches)
        series = [branch for branch in shape if branch != ["F"]]
        if shape.count(["F"]) > 1 or series not in ([], [["ohm"]], [["H"]], [["H", "ohm"]]):
            raise InputError(
                f"{given!r} is not a termination. Write R, R+L, R//C or R+L//C, as in 50ohm//2pF."
            )
        values = dict(element for branch in branches for element in branch)
        resistance = values.get("ohm", 0.0 if series else math.inf)
        return cls(resistance, values.get("H", 0.0), values.get("F", 0.0))


@dataclass(frozen=True, kw_only=True)
class Setup:
    """A 1 V source behind the termination of one port or pair, and a voltage probe at another.

    Attributes:
        drive: the port, or the plus and minus ports of a differential pair, counted from 1.
        probe: likewise. By default, the first port or two that are not driven.
        terminations: by port. Any other port sees its reference resistance.
        rise: the source's 10-90 % rise time. By default, one period of the top of the band.
        duration: how long to follow a step or a pulse. By default, until it has settled.
        rate: bits per second, for a pulse, which is one bit long, and for an eye.
        prbs: the order of the eye's bit sequence.
    """

    drive: tuple[int, ...] = (1,)
    probe: tuple[int, ...] | None = None
    terminations: Mapping[int, Termination] = field(default_factory=dict)
    rise: float | None = None
    duration: float | None = None
    rate: float | None = None
    prbs: int = 7

    @classmethod
    def parse(cls, options: Mapping[str, Any], idle: Sequence[str] = ()) -> "Setup":
        """A setup from options as people write them, such as `{"rise": "35 ps", "drive": 2}`.

        `idle` names those that the caller has no use for, which get a warning.
        """
        values = {}
        for name, given in options.items():
            if name not in _READERS:
                raise InputError(f"There is no option {name}. {suggestion(name, _READERS)}")
            try:
                if given is not None:
                    values[name] = _READERS[name](given)
            except InputError as error:
                raise InputError(f"{name}: {error}") from None
        for name in filter(values.__contains__, idle):
            warn_idle(name, _WHY_IDLE[name])
        return cls(**values)

    @property
    def bit(self) -> float:
        """The length of a bit, in seconds."""
        if self.rate is None:
            raise InputError('A pulse or an eye needs a bit rate, such as rate = "10 Gbps".')
        return 1 / self.rate

    def loads(self, z0: Reals) -> list[Termination]:
        """The termination of every port of a model with these references."""
        for port in (*self.drive, *(self.probe or ()), *self.terminations):
            if port > len(z0):
                raise InputError(f"There is no port {port}: the model is a {len(z0)}-port.")
        loads = [self.terminations.get(k, Termination(r)) for k, r in enumerate(z0.tolist(), 1)]
        for port in self.drive:
            if loads[port - 1].resistance == math.inf:
                raise InputError(f"Port {port} is driven, so its termination needs a resistance.")
        return loads

    def probed(self, ports: int) -> tuple[int, ...]:
        """The probe's ports. Where too few are left over, they are the driven ones."""
        others = tuple(k for k in range(1, ports + 1) if k not in self.drive)[: len(self.drive)]
        return self.probe or (others if len(others) == len(self.drive) else self.drive)


def polarity(chosen: Sequence[int], ports: int) -> Reals:
    """Weights, (P,): +1 at a port, and -1 at the second port of a pair."""
    weights = np.zeros(ports)
    weights[np.subtract(chosen, 1)] = (1, -1)[: len(chosen)]
    return weights


def _element(text: str) -> tuple[str, float]:
    if (word := text.strip().lower()) in _NAMED:
        return "ohm", _NAMED[word]
    quantity = parse_quantity(text)
    return quantity.unit.dimension or "ohm", quantity.value


def _ports(given: object) -> tuple[int, ...]:
    items = given if isinstance(given, list | tuple) else str(given).split(",")
    words = [str(item).strip() for item in items]
    ports = tuple(int(word) if re.fullmatch("[0-9]{1,6}", word) else 0 for word in words)
    if len(ports) not in (1, 2) or 0 in ports or len(set(ports)) < len(ports):
        raise InputError(f"{given!r} is not a port, such as 1, or a pair, such as 1,3.")
    return ports


def _terminations(given: object) -> dict[int, Termination]:
    """From a mapping by port or pair, or from texts such as "2=75ohm"."""
    if isinstance(given, Mapping):
        pairs: list[Any] = list(given.items())
    else:
        texts = given if isinstance(given, list | tuple) else [given]
        pairs = [str(text).split("=") for text in texts]
    if any(len(pair) != 2 for pair in pairs):
        raise InputError("give each with its port, such as 2=75ohm.")
    loads = [(k, Termination.parse(load)) for ports, load in pairs for k in _ports(ports)]
    if len(dict(loads)) < len(loads):
        raise InputError("a port is given twice.")
    return dict(loads)


def _time(given: object) -> float:
    return _positive(given, "s")


def _rate(given: object) -> float:
    return _positive(_BITS_PER_SECOND.sub("Hz", given) if isinstance(given, str) else given, "Hz")


def _positive(given: object, dimension: str) -> float:
    if (value := parse_quantity(given, dimension).value) <= 0:
        raise InputError(f"{given!r} must be above 0.")
    return value


def _prbs(given: object) -> int:
    given = as_whole(given)
    if not isinstance(given, int) or given not in PRBS_TAPS:
        raise InputError(f"{given!r} is not one of {', '.join(map(str, PRBS_TAPS))}.")
    return given


_READERS: Mapping[str, Callable[[object], Any]] = {
    "drive": _ports,
    "probe": _ports,
    "terminations": _terminations,
    "rise": _time,
    "duration": _time,
    "rate": _rate,
    "prbs": _prbs,
}
