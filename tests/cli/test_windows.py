"""What differs on Windows, tested by standing in for it."""

import errno
import json
import os
import subprocess
import sys
from pathlib import Path, PureWindowsPath

import numpy as np
import pytest

import surrogate
from adaptive_sampling import load_project
from adaptive_sampling.simulators.command_inputs import Template
from adaptive_sampling.simulators.processes import exit_cause
from adaptive_sampling.storage.store import move
from surrogate import InputError
from surrogate.core import atomic
from tests.adaptive_sampling.scripted import gone, until
from tests.cli.small import BAND, FREQ, program, reflection, write_project
from tests.support import ROOT

NAME = "\N{GREEK SMALL LETTER EPSILON}r"
PROJECT = "my project/project.toml"
COMMANDS = [
    ["demo"],
    ["build", PROJECT, "--workers", "2"],
    ["tune", PROJECT, "--workers", "2"],
]


def on_windows(folder, *words):
    """Run Python with the limits of Windows, a cp1252 console, and a locale that is not UTF-8."""
    limits = {
        "PYTHONPATH": os.pathsep.join([str(Path(__file__).with_name("windows")), str(ROOT)]),
        "PYTHONIOENCODING": "cp1252",
        "LC_ALL": "C",
        "PYTHONUTF8": "0",
        "PYTHONCOERCECLOCALE": "0",
    }
    options = {"capture_output": True, "encoding": "cp1252", "timeout": 300}
    return subprocess.run([sys.executable, *words], cwd=folder, env=os.environ | limits, **options)


@pytest.mark.parametrize("words", COMMANDS, ids=lambda words: words[0])
def test_a_command_finishes(words, tmp_path):
    parameters = {NAME: {"min": "5 nH", "max": "7 nH"}}
    tables = {"frequency": BAND, "parameters": parameters, "variation": {}}
    write_project(tmp_path / "my project", simulator=program(NAME), **tables)
    done = on_windows(tmp_path, ROOT / "cli.py", *words, "-o", "my run")
    assert done.returncode == 0, done.stderr
    run = tmp_path / "my run"
    texts = [file.read_text("utf-8") for file in run.rglob("*.*") if file.suffix != ".npz"]
    assert all(json.loads(file.read_bytes()) for file in run.glob("*.json"))
    if PROJECT in words:
        assert r"\u03b5r" in done.stdout
        assert any(NAME in text for text in texts)
        model = surrogate.load(run)
        point = model.space.point(np.array([0.1]))
        assert abs(model.evaluate(FREQ, point)[:, 0, 0] - reflection(point[NAME])).max() < 3e-3


def test_a_solvers_children_are_ended_without_process_groups(tmp_path):
    script = (
        "import subprocess; from adaptive_sampling.simulators.processes import supervised\n"
        "words = ['sh', '-c', 'sleep 100 & echo $! $$; wait']\n"
        "with supervised(words, stdout=subprocess.PIPE) as p: print(p.stdout.readline().decode())"
    )
    solver, child = map(int, on_windows(tmp_path, "-c", script).stdout.split())
    until(lambda: gone(solver) and gone(child), 30)


@pytest.fixture
def held_open(monkeypatch):
    """Makes the next so many renames fail, as when another program has the file open."""
    monkeypatch.setattr(atomic, "WINDOWS", True)
    monkeypatch.setattr(atomic, "RETRY_SECONDS", (0, 0))

    def hold(times):
        refusals, replace = iter(range(times)), os.replace

        def rename(source, target):
            if next(refusals, None) is not None:
                raise PermissionError(errno.EACCES, "Access is denied")
            replace(source, target)

        monkeypatch.setattr(os, "replace", rename)
        monkeypatch.setattr(os, "rename", rename)

    return hold


def test_a_file_that_is_open_for_a_moment_is_replaced_or_moved(held_open, tmp_path):
    held_open(2)
    atomic.write_text(tmp_path / "a.csv", "new")
    held_open(2)
    assert move(tmp_path / "a.csv", tmp_path / "taken").read_text() == "new"


def test_a_file_that_stays_open_is_an_error_only_if_it_has_to_change(held_open, tmp_path):
    (file := tmp_path / "wanted.csv").write_text("old")
    held_open(100)
    atomic.write_text(file, "old")
    with pytest.raises(InputError, match=r"wanted\.csv.*close it"):
        atomic.write_text(file, "new")
    with pytest.raises(InputError, match=r"wanted\.csv.*close it"):
        move(file, tmp_path / "taken")
    assert [path.read_text() for path in tmp_path.glob("*.*")] == ["old"]


@pytest.mark.parametrize(
    ("name", "remedy"),
    [("Aux.s2p", "not allow"), ("12:30.npz", "not allow"), ("deep/" * 52 + "a.sp", "shorter")],
    ids=["device", "colon", "long"],
)
def test_a_name_that_windows_refuses_is_explained(held_open, tmp_path, name, remedy):
    held_open(0)
    error = FileNotFoundError(errno.ENOENT, "No such file or directory")
    assert remedy in str(atomic.write_error(tmp_path / name, error))
    assert "Windows" not in str(atomic.write_error(Path("/auxiliary.s2p"), error))


@pytest.mark.parametrize(
    "line",
    [r'command = ["C:\tools\run.exe"]', r'path = "results\new"', r'command = ["{project}\b.py"]'],
)
def test_a_backslash_that_toml_reads_as_an_escape_is_refused(tmp_path, line):
    (tmp_path / "project.toml").write_text(f"[simulator]\n{line}")
    with pytest.raises(InputError, match=r"backslash.*single quotes"):
        load_project(tmp_path)


@pytest.mark.parametrize(("name", "path"), [("a.py", "C:/temp/new"), ("a.BAT", r"C:\temp\new")])
def test_a_path_in_a_template_reads_as_that_path(tmp_path, name, path):
    template = Template(name, "{project}", "utf-8", executable=False)
    template.write(tmp_path, {"project": PureWindowsPath(r"C:\temp\new")})
    assert (tmp_path / name).read_text() == path


def batch_project(folder, command):
    simulator = {"kind": "command", "command": command, "templates": ["go.bat"], "output": "a.s1p"}
    file = write_project(folder, frequency=BAND, simulator=simulator)
    (folder / "go.bat").write_text('#!/bin/sh\nprintf "# GHz S RI R 50\\n.1 0 0\\n2 0 0\\n" >a.s1p')
    (folder / "go.bat").chmod(0o755)
    return load_project(file)


def test_a_program_is_looked_for_in_the_solvers_own_folder(tmp_path):
    simulator = batch_project(tmp_path, ["go.bat", "{L}"]).simulator
    assert simulator.simulate(FREQ, {"L": 6e-9}).ports == 1


def test_cmd_is_not_given_a_path_that_it_would_run(tmp_path):
    simulator = batch_project(tmp_path / "R&D", ["go.bat", "{L}", "{project}"]).simulator
    with pytest.raises(InputError, match="would act on its &"):
        simulator.simulate(FREQ, {"L": 6e-9})


def test_a_crash_is_named_by_its_code():
    assert exit_cause(3221225477) == "crashed with status 0xC0000005"
