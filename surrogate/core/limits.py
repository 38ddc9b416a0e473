"""Sizes beyond which input is refused before it can exhaust time or memory.

Each is well above real use: a 64-port package with 5,000 frequencies is a file of about 700 MB.
"""

from functools import cache

from surrogate.core.errors import InputError

MAX_FILE_BYTES = 2**30
# Each line costs about 300 bytes while it is read, however short it is.
MAX_LINES = 20_000_000
MAX_ZIP_BYTES = 4 * 2**30
# Printed numbers shrink 3 to 10 times in a zip, and matrices of mostly zeros up to about 100 times.
MAX_ZIP_RATIO = 300
# A zip that unpacks to less than this does no harm, however well it packs.
SMALL_ZIP_BYTES = 2**26
MAX_FILES = 100_000
MAX_PORTS = 1000
MAX_FREQUENCIES = 1_000_000
# Scans and proofs visit every corner of the box, and there are 2^q of them.
MAX_PARAMETERS = 12
# The network form visits no corners, but its curvature alone has q^2 / 2 terms.
MAX_NETWORK_PARAMETERS = 30
# Of the memory. The rest is left for the system, the simulator, and what an estimate leaves out.
USABLE_SHARE = 0.6


def check_limit(count: int, limit: int, what: str) -> None:
    if count > limit:
        raise InputError(f"it has {count:,} {what}, and the limit is {limit:,}.")


def require_memory(numbers: float, work: str) -> None:
    """Refuse `work`, a phrase, if this many floats are more than the machine can hold."""
    if (needed := 8 * numbers) > USABLE_SHARE * _memory():
        raise InputError(
            f"{work} needs about {needed / 2**30:.3g} GB, and this machine has "
            f"{_memory() / 2**30:.3g} GB. Use fewer frequencies or ports, or a narrower band."
        )


@cache
def _memory() -> int:
    """The bytes of memory."""
    import psutil

    return int(psutil.virtual_memory().total)
