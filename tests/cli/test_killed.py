"""Commands that are killed, or run out of disk, and are then run again."""

import errno
import itertools
import multiprocessing
import os
import random
import signal
import sys
from collections import Counter
from pathlib import Path

import numpy as np
import pytest

from adaptive_sampling.storage.sample_file import read_entry
from cli import app
from tests.cli.small import reflection, write_project

COMMANDS = [
    ["build"],
    ["optimize"],
    ["tune"],
    ["yield", "--draws", "256", "--centre"],
]
KILLS = 20


def in_a_child(words, folder, prepare):
    """The exit status of a command in a fork of this process, which has its imports already."""

    def run():
        prepare()
        app([*words, str(folder / "project.toml"), "-o", str(folder / "run")])

    child = multiprocessing.get_context("fork").Process(target=run)
    child.start()
    child.join(120)
    hung = child.is_alive()
    child.kill()
    assert not hung
    return child.exitcode


def killer(folder, kind, count):
    """Kills its process at the count-th step of a kind. A journal is opened under its lock."""
    steps = itertools.count(1)

    def watch(event, arguments):
        if event not in ("open", "os.rename") or str(folder) not in str(arguments[0]):
            return
        name = Path(arguments[0]).name
        kinds = {"calls": "simulation", "optuna-journal.log": "journal"}
        if kind in (kinds.get(name, event), "any") and next(steps) == count:
            os.kill(os.getpid(), signal.SIGKILL)

    return lambda: sys.addaudithook(watch)


def calls(folder, word):
    lines = (folder / "calls").read_text().splitlines()
    return Counter(float(line.split()[1]) for line in lines if line.startswith(word))


def whole_samples(folder):
    """The values of L that are stored, once each sample is seen to hold its own response."""
    samples = [read_entry(file).sample for file in folder.glob("run/samples/[!.]*")]
    for sample in samples:
        assert np.abs(sample.response.s[:, 0, 0] - reflection(sample.point["L"])).max() < 1e-14
    return Counter(sample.point["L"] for sample in samples)


@pytest.mark.parametrize("words", COMMANDS, ids=lambda words: words[0])
def test_a_killed_command_resumes_and_repeats_only_what_was_in_flight(words, rootgrid, tmp_path):
    calm = tmp_path / "calm"
    assert rootgrid(*words, write_project(calm), "-o", calm / "run").exit_code == 0
    usual = whole_samples(calm)
    longest = {"simulation": 2 * len(usual), "os.rename": len(usual) + 4, "any": 60}
    if (calm / "run/optuna-journal.log").exists():
        longest["journal"] = 60
    rng, lives, kills = random.Random(words[0]), itertools.count(), 0
    while kills < KILLS:
        folder, status = write_project(tmp_path / str(next(lives))).parent, None
        (folder / "calls").touch()
        while status != 0:
            kind = rng.choice(list(longest))
            count = rng.randint(1, longest[kind]) if kills < KILLS else 0
            stored, before = whole_samples(folder), calls(folder, "began")
            status = in_a_child(words, folder, killer(folder, kind, count))
            assert status in (0, -signal.SIGKILL)
            kills += status != 0
            begun = calls(folder, "began") - before
            assert not begun & stored
            assert (begun - whole_samples(folder)).total() <= (status != 0)
        assert set(whole_samples(folder).values()) == {1}
        assert len(whole_samples(folder)) <= len(usual)


def test_a_kill_while_an_optimum_is_confirmed_wastes_no_check(rootgrid, tmp_path, monkeypatch):
    calm, folder = tmp_path / "calm", write_project(tmp_path / "killed").parent
    rootgrid("optimize", write_project(calm), "-o", calm / "run")

    def die_before_saving():
        monkeypatch.setattr("studies.optimization.api.conclude", lambda *_: os._exit(9))

    assert in_a_child(["optimize"], folder, die_before_saving) == 9
    assert rootgrid("optimize", folder, "-o", folder / "run").exit_code == 0
    assert calls(folder, "began") == calls(calm, "began")
    assert not (folder / "run/checkpoint.json").exists()


@pytest.mark.parametrize("writes", [0, 3, 12, 20])
def test_a_full_disk_is_explained_and_costs_no_finished_sample(
    writes, rootgrid, tmp_path, monkeypatch
):
    words = ["optimize", write_project(tmp_path), "-o", tmp_path / "run"]
    room = iter(range(writes))

    def fsync(descriptor):
        if next(room, None) is None:
            os.ftruncate(descriptor, os.fstat(descriptor).st_size - 9)
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    with monkeypatch.context() as disk:
        disk.setattr(os, "fsync", fsync)
        result = rootgrid(*words)
    assert result.exit_code == 2
    assert f"{tmp_path / 'run'}" in result.stderr
    assert "No space left on device. Make room" in result.stderr
    stored = whole_samples(tmp_path)
    assert rootgrid(*words).exit_code == 0
    assert all(calls(tmp_path, "began")[L] == 1 for L in stored)


def test_a_read_only_run_folder_is_explained_and_left_whole(rootgrid, tmp_path, monkeypatch, capfd):
    rootgrid("build", write_project(tmp_path), "-o", tmp_path / "run")
    stored = whole_samples(tmp_path)
    paths = [tmp_path / "run", *tmp_path.glob("run/**/*")]
    for path in paths:
        path.chmod(0o555)

    def lose_privileges():
        """Root may write anywhere, so it becomes nobody, once the project has been read."""
        from adaptive_sampling.execution import driver

        def open_store(_, *setup, original=driver.open_store):
            os.chdir(tmp_path / "run")
            if os.geteuid() == 0:
                os.setuid(65534)
            return original(Path(), *setup)

        monkeypatch.setattr(driver, "open_store", open_store)

    assert in_a_child(["build", "--tolerance", "1e-6"], tmp_path, lose_privileges) == 2
    for path in paths:
        path.chmod(0o755)
    assert "cannot be written: Permission denied" in capfd.readouterr().err
    assert whole_samples(tmp_path) == stored
