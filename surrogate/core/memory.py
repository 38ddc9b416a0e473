"""Refusing work that would not fit in memory, before any of it is done."""

from functools import cache

from surrogate.core.errors import InputError

# Scans and proofs visit every corner of the box, and there are 2^q of them.
MAX_PARAMETERS = 12
# The rest is left for the system, the simulator, and the arrays that an estimate leaves out.
USABLE_SHARE = 0.6


def require(numbers: float, work: str) -> None:
    """Refuse `work`, a phrase, if this many floats are more than the machine can hold."""
    if (needed := 8 * numbers) > USABLE_SHARE * installed():
        raise InputError(
            f"{work} needs about {needed / 2**30:.3g} GB, and this machine has "
            f"{installed() / 2**30:.3g} GB. Use fewer frequencies or ports, or a narrower band."
        )


@cache
def installed() -> int:
    """The bytes of memory."""
    import psutil

    return int(psutil.virtual_memory().total)
