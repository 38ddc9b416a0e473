"""Quantities as people type them, such as `346 um`, `13.6mil` or `2.2 pF`."""

import math
import re
from dataclasses import dataclass
from decimal import Decimal
from numbers import Real

import numpy as np

from surrogate.core.arrays import Reals
from surrogate.core.errors import InputError, suggestion
from surrogate.core.limits import MAX_FREQUENCIES

_MICRO = ("u", "\N{MICRO SIGN}", "\N{GREEK SMALL LETTER MU}")
_POWERS = {"f": -15, "p": -12, "n": -9, "m": -3, "k": 3, "M": 6, "G": 9, "T": 12}
_POWERS |= dict.fromkeys(_MICRO, -6)
_OHM = ("ohm", "Ohm", "ohms", "Ohms", "\N{OHM SIGN}", "\N{GREEK CAPITAL LETTER OMEGA}")
_BASES = {base: base for base in ("m", "Hz", "s", "F", "H", "S", "V", "A", "W")}
_BASES |= dict.fromkeys(_OHM, "ohm")

# Symbol -> (factor to SI, dimension). A bare prefix has no dimension, and a bare "m" is a metre.
_UNITS = {prefix: (Decimal(10) ** power, "") for prefix, power in _POWERS.items()} | {
    prefix + symbol: (Decimal(10) ** power, dimension)
    for prefix, power in [("", 0), *_POWERS.items()]
    for symbol, dimension in _BASES.items()
}
_UNITS |= {
    "": (Decimal(1), ""),
    "%": (Decimal("0.01"), ""),
    "cm": (Decimal("0.01"), "m"),
    "meter": (Decimal(1), "m"),
    "mil": (Decimal("25.4e-6"), "m"),
    "mils": (Decimal("25.4e-6"), "m"),
    "in": (Decimal("0.0254"), "m"),
    "inch": (Decimal("0.0254"), "m"),
    "rad": (Decimal(1), "rad"),
    "deg": (Decimal(math.pi) / 180, "rad"),
    "degC": (Decimal(1), "degC"),
    "dB": (Decimal(1), "dB"),
    "dBi": (Decimal(1), "dB"),
}
# Case cannot change what these mean. "mhz" is left out: it could be milli or mega.
_ANY_CASE = {
    symbol.casefold(): symbol
    for symbol in ("Hz", "kHz", "GHz", "THz", "um", "mil", "pF", "nF", "nH", "ohm", "kohm")
}
_QUANTITY = re.compile(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d{1,3})?)\s*(\S*)\s*", re.ASCII)


@dataclass(frozen=True)
class Unit:
    """A unit as it was written, with its factor to SI and its SI dimension, such as "m"."""

    symbol: str = ""
    factor: float = 1.0
    dimension: str = ""

    def format(self, value: float, digits: int = 6) -> str:
        """An SI value as text in this unit."""
        rounded = float(f"{value / self.factor:.{digits}g}")  # and then 4840, not 4.84e+03
        return f"{rounded:.{max(digits, 6)}g} {self.symbol}".rstrip()


@dataclass(frozen=True)
class Quantity:
    """An SI value, and the unit in which it was written."""

    value: float
    unit: Unit = Unit()

    def __str__(self) -> str:
        return self.unit.format(self.value)


def parse_unit(symbol: str) -> Unit:
    """The unit with this symbol. One quotient is allowed, as in `pF/m`."""
    factor, dimension = _resolve(symbol)
    return Unit(symbol, float(factor), dimension)


def parse_quantity(given: object, dimension: str | None = None) -> Quantity:
    """A number, or text with an optional unit, which must have `dimension` if that is given."""
    if isinstance(given, Real) and not isinstance(given, bool):
        quantity = Quantity(float(given))
    elif isinstance(given, str) and (match := _QUANTITY.fullmatch(_plain(given))):
        # Decimal makes "346 um" the very same float as 346e-6.
        value = Decimal(match[1]) * _resolve(match[2])[0]
        quantity = Quantity(float(value), parse_unit(match[2]))
    else:
        raise InputError(f'{given!r} is not a quantity. Write it like 346e-6 or "346 um".')
    if not math.isfinite(quantity.value):
        raise InputError(f"{given!r} is not a finite number.")
    if dimension is not None and quantity.unit.dimension not in ("", dimension):
        wanted = f"a value in {dimension}" if dimension else "a plain number"
        raise InputError(f"{given!r} is in {quantity.unit.dimension}, but {wanted} is needed.")
    return quantity


def format_si(value: float, symbol: str, digits: int = 4) -> str:
    """A value with the prefix that suits its size, such as `2.45 GHz`."""
    if math.isinf(value):
        return "infinity"
    power = 3 * math.floor(math.log10(abs(value)) / 3) if value else 0
    prefix = next((prefix for prefix, p in _POWERS.items() if p == power), "")
    return Unit(prefix + symbol, 10.0**power if prefix else 1.0).format(value, digits)


def _plain(text: str) -> str:
    """Text without the typographic spaces and minus sign that pasting brings along."""
    return " ".join(text.split()).replace("\N{MINUS SIGN}", "-")


def _resolve(symbol: str) -> tuple[Decimal, str]:
    above, slash, below = symbol.partition("/")
    if slash and above and below:
        (top, top_dimension), (bottom, bottom_dimension) = _resolve(above), _resolve(below)
        return top / bottom, f"{top_dimension}/{bottom_dimension}"
    if known := _UNITS.get(_ANY_CASE.get(symbol.casefold(), symbol)):
        return known
    if symbol.startswith(","):
        raise InputError("A comma in a number is ambiguous. Use a decimal point.")
    common = ("um", "mm", "mil", "Hz", "kHz", "MHz", "GHz", "pF", "nH", "ohm", "ps", "ns", "V")
    raise InputError(f"{symbol!r} is not a known unit. {suggestion(symbol, common)}")


def parse_frequencies(text: str) -> Reals:
    """One frequency, such as `2.4GHz`, or an even sweep, such as `1GHz:3GHz:201`."""
    match text.split(":"):
        case [one]:
            return np.array([parse_quantity(one, "Hz").value])
        case [start, stop, count] if count.isdecimal() and 2 <= int(count) <= MAX_FREQUENCIES:
            low, high = (parse_quantity(end, "Hz").value for end in (start, stop))
            return np.linspace(low, high, int(count))
    raise InputError(
        f"{text!r} is not a frequency such as 2.4GHz, or a sweep such as 1GHz:3GHz:201."
    )
