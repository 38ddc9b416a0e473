"""optuna's journal file, made safe against a killed process and a full disk.

optuna's own locks are files, which outlive their process, and its default is a symbolic link,
which Windows refuses to most users. The journal itself keeps optuna's format.
"""

import json
import os
from pathlib import Path
from typing import Any, BinaryIO

from optuna.storages.journal import JournalFileBackend, JournalStorage

from adaptive_sampling.storage.locks import locked
from surrogate.core.atomic import write_error
from surrogate.core.errors import InputError

JOURNAL_NAME = "optuna-journal.log"

# A process holds the lock for one record. Any longer, and it has been suspended.
PATIENCE_SECONDS = 30.0

_RECORD_START = b'{"op_code"'


class Journal(JournalFileBackend):
    """A journal that any number of processes append to."""

    def __init__(self, file: Path) -> None:
        self._file = file.absolute()
        super().__init__(str(self._file))

    def append_logs(self, logs: list[dict[str, Any]]) -> None:
        records = "".join(json.dumps(log, separators=(",", ":")) + "\n" for log in logs)
        lock = self._file.with_name(f".{self._file.name}.lock")
        try:
            with locked(lock, self._file, patience=PATIENCE_SECONDS), self._file.open("a+b") as end:
                _drop_unfinished_record(end)
                end.write(records.encode())
                end.flush()
                os.fsync(end.fileno())
        except OSError as error:
            raise write_error(self._file, error) from None


def open_journal(file: Path) -> JournalStorage:
    """The storage in a journal file, which is made if it does not exist."""
    file.parent.mkdir(parents=True, exist_ok=True)
    if file.exists():
        with file.open("rb") as stream:
            if not _RECORD_START.startswith(stream.read(len(_RECORD_START))):
                raise InputError("it is not a journal file. For SQLite, write sqlite:///PATH.")
    try:
        return JournalStorage(Journal(file))
    except json.JSONDecodeError:
        raise InputError("it is damaged. Move it away; no simulation is lost by that.") from None


def _drop_unfinished_record(journal: BinaryIO) -> None:
    """Readers pass over a last line that has no end, but not once the next is joined to it."""
    journal.seek(max(journal.seek(0, os.SEEK_END) - 1, 0))
    if journal.read() not in (b"", b"\n"):
        journal.seek(0)
        journal.truncate(journal.read().rfind(b"\n") + 1)
