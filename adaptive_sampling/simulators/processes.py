"""Child processes that end, with all that they started, when their parent is done or dies.

Run as a script, this file is the watchdog of one such child.
"""

import math
import os
import shlex
import signal
import subprocess
import sys
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any

# On Windows, Ctrl-C does not interrupt a wait for a process or a lock, so each lasts only so long.
WAIT_SECONDS = 0.5

# A child is kept from the terminal's Ctrl-C, since its parent decides what ends. The watchdog
# must outlive the terminal itself, which on Windows takes a console of its own.
_APART: dict[str, Any]
_DETACHED: dict[str, Any]
if sys.platform == "win32":
    _APART = {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP}
    _DETACHED = {"creationflags": subprocess.CREATE_NO_WINDOW}
else:
    _APART = _DETACHED = {"start_new_session": True}


@contextmanager
def supervised(words: Sequence[str], **options: Any) -> Iterator["subprocess.Popen[bytes]"]:
    """Start a process. If it still runs when the block is left, its whole tree is ended.

    A process that is killed cannot clean up, so a watchdog holds a pipe from this one, and ends
    the tree if the pipe closes without a word. No orphan keeps a core or a licence.
    """
    process = subprocess.Popen(words, **_APART, **options)
    watchdog = None
    try:
        watchdog = subprocess.Popen(
            [sys.executable, "-P", __file__, str(process.pid)],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            **_DETACHED,
        )
        yield process
    finally:
        if process.poll() is None:
            end_tree(process.pid)
        if watchdog:
            watchdog.communicate(b"done")
        process.wait()


def waiting_steps(timeout: float | None = None) -> Iterator[float]:
    """The lengths of short waits, at least one, that fill a timeout. With None they never end."""
    deadline = time.monotonic() + (math.inf if timeout is None else timeout)
    while (left := deadline - time.monotonic()) > WAIT_SECONDS:
        yield WAIT_SECONDS
    yield max(left, 0.0)


def exit_status(process: "subprocess.Popen[bytes]", timeout: float | None) -> int | None:
    """The status of a process once it has ended, or None if the time runs out first."""
    for seconds in waiting_steps(timeout):
        with suppress(subprocess.TimeoutExpired):
            return process.wait(seconds)
    return None


def end_tree(pid: int) -> None:
    """Kill a process, its descendants, and the groups that they lead, which hold their orphans."""
    import psutil

    family = []
    with suppress(psutil.Error):
        root = psutil.Process(pid)
        family = [root, *root.children(recursive=True)]
    if hasattr(os, "killpg"):
        for leader in (pid, *(member.pid for member in family)):
            with suppress(OSError):
                os.killpg(leader, signal.SIGKILL)
    for member in family:
        with suppress(psutil.Error):
            member.kill()


def exit_cause(status: int) -> str:
    """How a process ended, as a phrase."""
    if status < 0:
        return f"was ended by signal {-status} ({signal.strsignal(-status)})"
    if status >= 0xC0000000:  # How Windows reports a crash; its codes are looked up in hex.
        return f"crashed with status 0x{status:X}"
    return f"exited with status {status}"


def command_line(words: Sequence[object]) -> str:
    """A command as it is typed in this system's shell."""
    join = subprocess.list2cmdline if sys.platform == "win32" else shlex.join
    return join([str(word) for word in words])


if __name__ == "__main__" and not sys.stdin.buffer.read():
    end_tree(int(sys.argv[1]))
