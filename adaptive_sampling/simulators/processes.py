"""Child processes that end, with all that they started, when their parent is done or dies.

Run as a script, this file is the watchdog of one such child.
"""

import os
import signal
import subprocess
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any


@contextmanager
def supervised(words: Sequence[str], **options: Any) -> Iterator["subprocess.Popen[bytes]"]:
    """Start a process. If it still runs when the block is left, its whole tree is ended.

    A process that is killed cannot clean up, so a watchdog holds a pipe from this one, and ends
    the tree if the pipe closes without a word. No orphan keeps a core or a licence.
    """
    process = subprocess.Popen(words, start_new_session=True, **options)
    watchdog = None
    try:
        watchdog = subprocess.Popen(
            [sys.executable, "-P", __file__, str(process.pid)],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            start_new_session=True,
        )
        yield process
    finally:
        if process.poll() is None:
            end_tree(process.pid)
        if watchdog:
            watchdog.communicate(b"done")
        process.wait()


def end_tree(pid: int) -> None:
    """Kill a process, its descendants, and the groups that they lead, which hold their orphans."""
    import psutil

    family = []
    with suppress(psutil.Error):
        root = psutil.Process(pid)
        family = [root, *root.children(recursive=True)]
    if sys.platform != "win32":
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
    return f"exited with status {status}"


if __name__ == "__main__" and not sys.stdin.buffer.read():
    end_tree(int(sys.argv[1]))
