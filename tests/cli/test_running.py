import csv
import json

import numpy as np
import pytest

import surrogate
from adaptive_sampling import load_project
from adaptive_sampling.strategies.heuristics import SAMPLER
from surrogate.core.samples import Response
from surrogate.io.networks.writing import write_touchstone
from tests.support import ROOT, tool

SOLVER = """
import pathlib
import numpy as np

def load(freq_hz, L):
    with pathlib.Path(__file__).with_name("calls").open("a") as calls:
        calls.write(f"{L}\\n")
    print("solving")
    z = 20 + 2j * np.pi * freq_hz * L
    return (z - 50) / (z + 50)

def nan(freq_hz, L):
    return load(freq_hz, L) * np.nan

def flat(freq_hz, L):
    return np.zeros((3, 2))

def amplifier(freq_hz, L):
    return 3 * load(freq_hz, L)

def broken(freq_hz, L):
    raise RuntimeError("no licence")

def rough(freq_hz, L):
    return load(freq_hz, L * (1 + 0.3 * np.sin(L * 1e10)))
"""
FREQ = np.linspace(1e8, 2e9, 30)


@pytest.fixture
def project(tmp_path):
    def write(function="load", simulator=None, more=""):
        (tmp_path / "solver.py").write_text(SOLVER)
        simulator = simulator or f'kind = "python"\nfunction = "solver.py:{function}"'
        (tmp_path / "project.toml").write_text(
            '[frequency]\nstart = "100 MHz"\nstop = "2 GHz"\npoints = 30\n'
            '[parameters]\nL = { min = "5 nH", max = "10 nH" }\n'
            f"[simulator]\n{simulator}\n[surrogate]\n{more}"
        )
        return "build", tmp_path / "project.toml", "-o", tmp_path / "run"

    return write


def exact(L):
    z = 20 + 2j * np.pi * FREQ * L
    return (z - 50) / (z + 50)


def error(run):
    return np.abs(surrogate.load(run).evaluate(FREQ, {"L": 6.1e-9})[:, 0, 0] - exact(6.1e-9)).max()


def test_build_prints_json_alone_and_a_rerun_simulates_nothing(rootgrid, project, tmp_path):
    first = rootgrid(*project(), "--json", "--tolerance", "1e-3")
    data = json.loads(first.stdout)
    assert (first.exit_code, data["converged"], data["guarantee"]) == (0, True, "box")
    assert max(data["error"], error(tmp_path / "run")) <= data["tolerance"] == 1e-3
    assert "certificate" in first.stderr
    assert json.loads(rootgrid(*project(), "--json", "--tolerance", "1e-3").stdout) == data
    assert len((tmp_path / "calls").read_text().split()) == data["simulations"]


def test_a_missed_tolerance_keeps_the_model_and_exits_1(rootgrid, project, tmp_path):
    result = rootgrid(*project("rough", more="max_simulations = 5"))
    assert result.exit_code == 1
    assert "Raise max_simulations" in result.stdout
    assert surrogate.load(tmp_path / "run").record.simulations == 5


@pytest.mark.parametrize(
    ("function", "words"),
    [("nan", "NaN"), ("flat", "shape"), ("amplifier", "active"), ("broken", "no licence")],
)
def test_a_bad_simulator_gets_one_message_and_status_2(rootgrid, project, function, words):
    result = rootgrid(*project(function))
    assert (result.exit_code, result.stdout) == (2, "")
    (message,) = (line for line in result.stderr.splitlines() if line.startswith("Error: "))
    assert words in message


def test_a_manual_build_exits_1_until_it_has_its_results(rootgrid, project, tmp_path):
    words, run = project(simulator='kind = "manual"'), tmp_path / "run"
    assert "Wanted next" in rootgrid(*words).stdout
    while "wanted" in (data := json.loads((result := rootgrid(*words, "--json")).stdout)):
        assert (result.exit_code, data["converged"]) == (1, False)
        rows = list(csv.DictReader((run / "wanted.csv").read_text().splitlines()))
        assert [row["file"] for row in rows] == list(data["wanted"])
        for row in rows:
            response = Response.checked(FREQ, exact(float(row["L [nH]"]) * 1e-9))
            write_touchstone(run / f"inbox/{row['file']}.s1p", response)
    assert (result.exit_code, data["guarantee"]) == (0, "box")
    assert error(run) < 3e-3


def test_existing_results_spare_the_simulator(rootgrid, project, tmp_path):
    for L in np.linspace(5, 10, 11):
        write_touchstone(tmp_path / f"old/L={L}nH.s1p", Response.checked(FREQ, exact(L * 1e-9)))
    (tmp_path / "calls").touch()
    assert rootgrid(*project(), "--start-from", tmp_path / "old").exit_code == 0
    reasons = [step.reason for step in surrogate.load(tmp_path / "run").record.steps]
    assert reasons.count("given") == 11
    assert (
        len((tmp_path / "calls").read_text().split()) == len(reasons) - 11 <= SAMPLER.fewest_checks
    )


@pytest.mark.parametrize("solver", ["ngspice", "nec2c"])
def test_an_example_builds_a_model_of_its_solver(rootgrid, solver, tmp_path):
    tool(solver)
    example = ROOT / "examples" / solver
    assert rootgrid("build", example, "-o", tmp_path, "--tolerance", "3e-2").exit_code == 0
    loaded = load_project(example)
    point = loaded.space.point(np.array([0.3, -0.6]))
    truth = loaded.simulator.simulate(loaded.freq_hz, point)
    assert np.abs(surrogate.load(tmp_path).evaluate(truth.freq_hz, point) - truth.s).max() < 3e-2
