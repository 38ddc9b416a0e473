"""On the PYTHONPATH, this gives every Python process the limits of Windows."""

import errno
import multiprocessing
import os
import sys
from pathlib import Path

import psutil  # noqa: F401 (only its Linux half needs `resource`)


def refuse(event, arguments):
    if event == "os.symlink":
        raise OSError(errno.EINVAL, "A required privilege is not held by the client")
    if event in ("os.rename", "os.remove"):
        names = {os.path.realpath(name) for name in arguments if isinstance(name, str | Path)}
        if names & set(map(os.path.realpath, Path("/proc/self/fd").glob("*"))):
            raise PermissionError(errno.EACCES, "The file is being used by another process")


sys.addaudithook(refuse)
sys.modules["fcntl"] = sys.modules["resource"] = None
for name in ("fork", "getpgid", "killpg", "lockf", "setsid"):
    vars(os).pop(name, None)
multiprocessing.set_start_method("spawn")
