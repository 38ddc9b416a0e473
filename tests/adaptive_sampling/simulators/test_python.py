import pickle
import re
import subprocess
import sys
from functools import partial

import numpy as np
import pytest
import skrf

from adaptive_sampling.project.definition import make_project
from adaptive_sampling.simulators.protocol import SimulationError
from surrogate.core.errors import InputError
from tests.support import ROOT

FREQ = np.array([1e9, 2e9])
BOX, POINT = {"W": ("100 um", "600 um")}, {"W": 2e-4}
SCRIPT = "from parts import gain\n\ndef solve(f, W):\n    return 0 * f + gain()\n"
PARTS = "import deep.value\n\ndef gain():\n    return deep.value.GAIN\n"


def write(folder, gain=0.25, script=SCRIPT):
    (folder / "deep").mkdir(parents=True, exist_ok=True)
    (folder / "signal.py").write_text(script)
    (folder / "structure.py").write_text(script)
    (folder / "parts.py").write_text(PARTS)
    (folder / "deep/value.py").write_text(f"GAIN = {gain}\n")


def load(folder, function="signal.py:solve", **options):
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        return make_project({"kind": "python", "function": function} | options, BOX, FREQ).simulator


def fingerprint(function):
    return make_project(function, BOX, FREQ).simulator.fingerprint


@pytest.mark.parametrize("function", ["signal.py:solve", "structure:solve"])
def test_each_project_gets_its_own_modules_as_they_are_now(tmp_path, function):
    seen = []
    for folder, gain in [("a", 0.25), ("b", 0.75), ("b", 0.35), ("c", 0.25)]:
        write(tmp_path / folder, gain)
        simulator = load(tmp_path / folder, function)
        assert simulator.simulate(FREQ, POINT).s[0, 0, 0] == gain
        seen.append(simulator.fingerprint)
    assert seen[0] == seen[3]
    assert len(set(seen)) == 3
    assert sys.modules["signal"].SIGINT


def test_a_fresh_process_runs_the_pickled_script_unless_it_was_edited(tmp_path):
    write(tmp_path)
    code = (
        "import pickle, sys; simulator = pickle.load(sys.stdin.buffer)\n"
        "print(simulator.simulate([1e9], {'W': 2e-4}).s.real.item())"
    )
    pickled = pickle.dumps(load(tmp_path))
    run = partial(subprocess.run, input=pickled, cwd=ROOT, capture_output=True)
    assert run([sys.executable, "-c", code]).stdout.strip() == b"0.25"
    write(tmp_path, 0.5)
    assert b"was edited during the build" in run([sys.executable, "-c", code]).stderr


def test_arguments_references_and_data_files_count(tmp_path):
    write(tmp_path, script="def solve(f, W, t, name):\n    return 0 * f + t * len(name)")
    (data := tmp_path / "data.txt").write_text("1")
    options = {"arguments": {"t": "35 um", "name": "12"}, "z0": "75 ohm", "depends": "data.txt"}
    simulator = load(tmp_path, **options)
    response = simulator.simulate(FREQ, POINT)
    assert (response.s[0, 0, 0], response.z0[0]) == (70e-6, 75)
    changes = [{"z0": 50}, {"arguments": {"t": 0, "name": "12"}}]
    assert simulator.fingerprint not in [load(tmp_path, **options | c).fingerprint for c in changes]
    data.write_text("2")
    assert load(tmp_path, **options).fingerprint != simulator.fingerprint


@pytest.mark.parametrize(
    ("body", "kind", "message"),
    [
        ("return 1 / 0", SimulationError, "signal.py, line 3: ZeroDivisionError: division by zero"),
        ("np.linalg.inv([[0]])", SimulationError, "signal.py, line 3: LinAlgError"),
        ("raise SystemExit(3)", SimulationError, "line 3: SystemExit: 3"),
        ("return f * [0, np.nan]", SimulationError, "S(1,1) at 2 GHz is NaN"),
        ("return np.zeros((3, 3, 2))", InputError, "S has shape (3, 3, 2)"),
        ("pass", InputError, "it returned None"),
        ("return {}", InputError, "not dict"),
    ],
)
def test_a_failure_gives_the_place_and_the_point(tmp_path, body, kind, message):
    write(tmp_path, script=f"import numpy as np\ndef solve(f, W):\n    {body}\n")
    with pytest.raises(kind, match=re.escape(message)) as failure:
        load(tmp_path).simulate(FREQ, POINT)
    assert "solve (signal.py, line 2)" in str(failure.value)
    assert "W = 200 um" in str(failure.value)


@pytest.mark.parametrize(
    ("function", "script", "message"),
    [
        ("signal.py", SCRIPT, 'must be like "file.py:function"'),
        ("signl.py:solve", SCRIPT, "Did you mean signal.py"),
        ("signal.py:slove", SCRIPT, "Did you mean solve"),
        ("nowhere:solve", SCRIPT, "there is no module nowhere"),
        ("signal.py:solve", "\ndef solve(:", "signal.py, line 2: SyntaxError"),
        ("signal.py:solve", "import nowhere", "signal.py, line 1: ModuleNotFoundError"),
        ("signal.py:solve", "def solve(f, w): ...", "takes no argument W. Did you mean w?"),
        ("signal.py:solve", "def solve(f, W, h): ...", "missing a required argument: 'h'"),
        ("signal.py:solve", "def solve(W): ...", "cannot be called as (freq_hz, W=...)"),
    ],
)
def test_a_bad_script_is_refused_when_the_project_loads(tmp_path, function, script, message):
    write(tmp_path, script=script)
    with pytest.raises(InputError, match=re.escape(message)):
        load(tmp_path, function)


def test_a_network_brings_its_own_frequencies_and_reference():
    network = skrf.Network(f=[1, 2, 3], f_unit="GHz", s=[0.1, 0.2, 0.3], z0=75)
    response = make_project(lambda f, W: network, BOX).simulator.simulate(None, POINT)
    assert (response.freq_hz[-1], response.z0[0]) == (3e9, 75)
    with pytest.raises(InputError, match=r"Give \[frequency\]"):
        make_project(lambda f, W: f * W, BOX).simulator.simulate(None, POINT)


def test_a_function_cannot_spoil_the_frequencies():
    def careless(f, W):
        f *= 0
        return f

    project = make_project(careless, BOX, FREQ)
    assert project.simulator.simulate(project.freq_hz, POINT).freq_hz.tolist() == [1e9, 2e9]


def test_a_callable_is_known_by_its_code_and_what_it_reads():
    def closure(setting):
        def helper():
            return setting

        return lambda f, W: helper()

    class Solver:
        def __init__(self, er):
            self.er = er

        def __call__(self, f, W):
            return self.er

    def variants():
        yield from map(closure, [1, 2, {"er": 1}, {"er": 2}, np.zeros(2), np.ones(2)])
        yield from (Solver(1), Solver(2), Solver(3).__call__, Solver(4).__call__)
        yield from (partial(lambda f, W, er: er, er=er) for er in (1, 2))
        yield from (lambda f, W: f + W, lambda f, W: f - W, lambda f, W: np.sin(f))
        yield lambda f, W: np.cos(f)

    prints = list(map(fingerprint, variants()))
    assert len(set(prints)) == len(prints)
    assert list(map(fingerprint, variants())) == prints


def test_counting_and_caching_do_not_change_a_fingerprint():
    calls, cache, tally, count = [], {}, {"n": 0}, 0

    def solve(f, W):
        nonlocal count
        count += 1
        tally["n"] += 1
        calls.append(W)
        cache[W] = f

    before = fingerprint(solve)
    solve(FREQ, 1.0)
    assert fingerprint(solve) == before
