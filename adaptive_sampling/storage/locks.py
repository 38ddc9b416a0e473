"""Locks that the system frees when their process dies.

A lock is an open write transaction on an empty SQLite file. SQLite knows each system's own file
locks, so the same code runs on all of them, and it excludes threads as well as processes.
"""

import sqlite3
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path

from surrogate.core.atomic import write_error
from surrogate.core.errors import InputError


@contextmanager
def locked(file: Path, subject: Path, *, patience: float = 0.0) -> Iterator[None]:
    """Hold the lock `file`, which stands for `subject`. Wait at most `patience` seconds for it."""
    with ExitStack() as held:
        try:
            file.touch()
            lock = held.enter_context(closing(sqlite3.connect(file.absolute(), patience)))
            lock.execute("PRAGMA journal_mode = MEMORY")
            lock.execute("BEGIN IMMEDIATE")
            # Never committed. It fails on a read-only file, where BEGIN alone locks nothing.
            lock.execute("PRAGMA user_version = 1")
        except OSError as error:
            raise write_error(subject, error) from None
        except sqlite3.Error as error:
            if error.sqlite_errorcode == sqlite3.SQLITE_BUSY:
                cause = "is in use by another run. Wait, or choose another."
            else:
                cause = (
                    f"cannot be locked with {file.name}: {error}. Use a disk that you can write to."
                )
            raise InputError(f"{subject} {cause}") from None
        yield
