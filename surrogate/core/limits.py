"""Sizes beyond which input is refused before it can exhaust time or memory.

Each is well above real use: a 64-port package with 5,000 frequencies is a file of about 700 MB.
"""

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


def check_limit(count: int, limit: int, what: str) -> None:
    if count > limit:
        raise InputError(f"it has {count:,} {what}, and the limit is {limit:,}.")
