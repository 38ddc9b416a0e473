"""Frequency lists as they are typed on a command line."""

import numpy as np

from surrogate.core.arrays import Reals
from surrogate.core.errors import InputError
from surrogate.core.limits import MAX_FREQUENCIES
from surrogate.core.units import parse_quantity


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
