import subprocess
import sys
import time

import pytest

from adaptive_sampling.storage.locks import locked
from surrogate import InputError
from tests.support import ROOT

HOLDER = """
import pathlib, sys
from adaptive_sampling.storage.locks import locked
with locked(pathlib.Path(sys.argv[1]), "it"):
    print(flush=True)
    input()
"""


def holder(file):
    pipes = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.PIPE)
    return subprocess.Popen([sys.executable, "-c", HOLDER, file], cwd=ROOT, **pipes)


def test_a_lock_is_refused_at_once_while_its_process_lives_and_free_once_it_is_killed(tmp_path):
    file = tmp_path / ".lock"
    with holder(file) as other:
        other.stdout.readline()
        began = time.monotonic()
        with pytest.raises(InputError, match="in use"), locked(file, tmp_path):
            pass
        assert time.monotonic() - began < 4
        other.kill()
    with locked(file, tmp_path):
        assert [(path.name, path.stat().st_size) for path in tmp_path.iterdir()] == [(".lock", 0)]


def test_a_refusal_within_a_process_does_not_free_its_lock(tmp_path):
    file = tmp_path / ".lock"
    with locked(file, tmp_path):
        with pytest.raises(InputError, match="in use"), locked(file, tmp_path):
            pass
        assert b"in use" in holder(file).communicate(b"\n")[1]
