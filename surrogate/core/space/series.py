"""The preferred numbers of IEC 60063, in which capacitors, inductors and resistors are sold."""

import math

# Tradition moved eight of these from the rounded powers of 10^(1/24).
_E24 = (
    *(100, 110, 120, 130, 150, 160, 180, 200, 220, 240, 270, 300),
    *(330, 360, 390, 430, 470, 510, 560, 620, 680, 750, 820, 910),
)
# And one of these: 920 stands for 919.
_E192 = tuple(920 if n == 185 else round(100 * 10 ** (n / 192)) for n in range(192))

SERIES: dict[str, tuple[int, ...]] = {f"E{24 // k}": _E24[::k] for k in (4, 2, 1)}
SERIES |= {f"E{192 // k}": _E192[::k] for k in (4, 2, 1)}


def standard_values(series: str, low: float, high: float) -> tuple[float, ...]:
    """The values of a series from `low` to `high`, both above 0."""
    decades = range(math.floor(math.log10(low)) - 2, math.ceil(math.log10(high)) - 1)
    values = (float(f"{digits}e{power}") for power in decades for digits in SERIES[series])
    return tuple(value for value in values if low <= value <= high)
