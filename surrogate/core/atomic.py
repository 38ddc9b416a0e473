"""Writing a file so that it is either whole or untouched."""

import errno
import filecmp
import os
import re
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO
from uuid import uuid4

from surrogate.core.errors import InputError

WINDOWS = sys.platform == "win32"
# Windows takes longer paths only if they are switched on.
MAX_PATH = 259
# It moves no file that is open, and a virus scanner opens each new one for a moment.
RETRY_SECONDS = (0.01, 0.03, 0.1, 0.3, 1.0)

_RESERVED_NAME = re.compile(r'(con|prn|aux|nul|com\d|lpt\d)(\..*)?|.*[<>:"|?*].*', re.IGNORECASE)


@contextmanager
def atomic_writer(path: str | os.PathLike[str]) -> Iterator[BinaryIO]:
    """A stream whose content replaces `path` once it is complete and on the disk."""
    target = Path(path)
    draft = target.parent / f".{uuid4().hex[:12]}.part"
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        with draft.open("xb") as stream:
            yield stream
            stream.flush()
            os.fsync(stream.fileno())
        _replace(draft, target)
    except OSError as error:
        raise write_error(target, error) from None
    finally:
        with suppress(OSError):
            draft.unlink()


def write_text(path: str | os.PathLike[str], text: str) -> None:
    """Replace a file with UTF-8 text."""
    with atomic_writer(path) as stream:
        stream.write(text.encode())


def patiently(move: Callable[[Path], Path], target: Path) -> Path:
    """Rename or replace, allowing another program a moment to close either file."""
    for seconds in RETRY_SECONDS if WINDOWS else ():
        with suppress(PermissionError):
            return move(target)
        time.sleep(seconds)
    return move(target)


def write_error(path: Path, error: OSError) -> InputError:
    """A failure to write, with the way out where the system's own words give none."""
    remedy = ""
    if error.errno == errno.ENOSPC:
        remedy = " Make room, and run this again."
    elif WINDOWS and _RESERVED_NAME.fullmatch(path.name):
        remedy = " Windows does not allow this name."
    elif WINDOWS and isinstance(error, PermissionError):
        remedy = " If another program has it open, close it and run this again."
    elif WINDOWS and len(str(Path(error.filename or path).absolute())) > MAX_PATH:
        remedy = f" Windows limits a path to {MAX_PATH} characters: use a shorter folder."
    return InputError(f"{path}: cannot be written: {error.strerror or error}.{remedy}")


def _replace(draft: Path, target: Path) -> None:
    try:
        patiently(draft.replace, target)
    except PermissionError:
        # A table that is open in a spreadsheet need not stop a run that leaves it as it is.
        if not (target.is_file() and filecmp.cmp(draft, target, shallow=False)):
            raise
