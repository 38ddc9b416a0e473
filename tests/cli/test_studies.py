import json

import numpy as np
import pandas as pd
import pytest
from scipy.interpolate import CubicSpline

import surrogate
from adaptive_sampling.project.definition import load_project
from studies.scaffold import example_folder
from studies.specification.results import read_result
from surrogate.io.networks.reading import read_network
from tests.models import exact_model

SPECIFICATION = """
[measures]
"[b]loss" = { of = "S21", band = ["1.8 GHz", "2 GHz"], take = "min" }
"=reject" = { of = "S21", band = ["3 GHz", "4 GHz"], take = "max" }

[optimize]
minimize = ["=reject"]
require = ["[b]loss >= -0.8", "R >= 4 ohm"]
trials = 5

[variation]
L = { normal = "1%" }
"""


@pytest.fixture
def study(rootgrid, tmp_path):
    """Run a study of a model file under a specification."""
    exact_model().save(tmp_path / "m.npz")

    def run(command, *words, text=SPECIFICATION):
        (file := tmp_path / "spec.toml").write_text(text)
        return rootgrid(
            command, file, "--model", tmp_path / "m.npz", "-o", tmp_path / "run", *words
        )

    return run


def test_the_studies_of_a_model_file_build_on_its_optimum(study, tmp_path):
    optimum = json.loads(study("optimize", "--json").stdout)
    assert optimum["measures"]["[b]loss"] == pytest.approx(-0.8)
    assert optimum["met"]
    assert not optimum["confirmed"]
    found = json.loads(study("sensitivity", "--samples", 256, "--json").stdout)
    assert found["design"] == optimum["best"]
    assert found["sobol"]["=reject"]["L"]["total"] > 10 * found["sobol"]["=reject"]["R"]["first"]
    assert json.loads(study("yield", "--draws", 1024, "--json").stdout)["yield"] == pytest.approx(
        0.5, abs=0.01
    )
    run = tmp_path / "run"
    assert "'=reject" in pd.read_csv(run / "optimize-trials.csv")
    assert list(read_result(run, "specification")["measures"]) == ["[b]loss", "=reject", "R"]
    histogram = read_result(run, "yield")["histograms"]["=reject"]
    assert len(histogram["edges"]) == len(histogram["counts"]) + 1
    changed = study("yield", "--draws", 64, text=SPECIFICATION.replace("-0.8", "-0.9"))
    assert "the optimum of an earlier goal" in " ".join(changed.stdout.split())


@pytest.mark.parametrize(
    "words",
    [
        ["optimize"],
        ["sensitivity", "--samples", 256],
        ["yield", "L=10nH", "--draws", 64, "--centre"],
    ],
)
def test_summaries_show_names_as_text_and_state_the_guarantee(study, words):
    result = study(*words)
    assert result.exit_code == 0
    assert "[b]loss" in result.stdout
    assert "box: stable and passive" in result.stdout


def test_an_infeasible_specification_exits_with_1(study):
    result = study("optimize", text=SPECIFICATION.replace("-0.8", "-0.1"))
    assert result.exit_code == 1
    assert "Nearest design" in result.stdout
    assert "NOT MET" in result.stdout


def test_a_bare_model_has_sensitivities_but_nothing_to_optimise(rootgrid, tmp_path):
    exact_model().save(tmp_path / "model.npz")
    assert "|S21|" in rootgrid("sensitivity", tmp_path, "-o", tmp_path, "--samples", 256).stdout
    result = rootgrid("optimize", tmp_path / "model.npz", "-o", tmp_path)
    assert (result.exit_code, "nothing to optimise" in result.stderr) == (2, True)


@pytest.mark.parametrize(("old", "new"), [("minimize", "minimise"), ('"5.6 GHz"', '"56 GHz"')])
def test_a_bad_specification_costs_no_simulation(rootgrid, tmp_path, old, new):
    text = (example_folder("demo") / "project.toml").read_text()
    (file := tmp_path / "project.toml").write_text(text.replace(old, new))
    result = rootgrid("optimize", file, "-o", tmp_path / "run")
    assert result.exit_code == 2
    assert str(file) in result.stderr
    assert not (tmp_path / "run").exists()


def test_the_demo_gives_a_design_that_its_simulator_bears_out(rootgrid, tmp_path):
    result = rootgrid("demo", "-o", tmp_path, "--json")
    data, project = json.loads(result.stdout), load_project(tmp_path)
    assert (result.exit_code, data["guarantee"], data["confirmed"]) == (0, "box", True)
    freq = project.freq_hz
    decibels = 20 * np.log10(np.abs(project.simulator.simulate(freq, data["best"]).s[:, 1, 0]))
    stop_band = decibels[(freq > 4.89e9) & (freq < 5.61e9)].max()
    assert data["measures"]["stop_band"] == pytest.approx(stop_band, abs=1e-6)
    assert decibels[freq < 2.01e9].min() >= -1.26
    model = surrogate.load(tmp_path)
    assert model.record.simulations == data["simulations"]
    for name, slope in model.gradient(freq, data["best"]).items():
        ahead, behind = (
            project.simulator.simulate(freq, data["best"] | {name: data["best"][name] + step}).s
            for step in (1e-7, -1e-7)
        )
        assert np.abs(slope - (ahead - behind) / 2e-7).max() < 0.03 * np.abs(slope).max()
    again = rootgrid("demo", "-o", tmp_path)
    assert f"{data['simulations']} simulations" in again.stdout


def test_the_demo_leaves_an_edited_project_alone(rootgrid, tmp_path):
    (tmp_path / "project.toml").write_text("# mine")
    assert rootgrid("demo", "-o", tmp_path).exit_code == 2
    assert (tmp_path / "project.toml").read_text() == "# mine"


def test_a_sweep_of_files_places_the_notch(rootgrid, shared, tmp_path):
    """The goal is the notch of one file, which is then taken out of the sweep."""
    files = sorted((shared / "data/sweeps/openems_stub").glob("*.s2p"))
    (tmp_path / "sweep").mkdir()
    for file in files:
        if "L=11.0mm" not in file.name:
            (tmp_path / "sweep" / file.name).write_bytes(file.read_bytes())
    left_out = read_network(files[0].with_name("stub_L=11.0mm_W=1.20mm.s2p"))
    fine = np.linspace(3.6e9, 3.8e9, 20001)
    notch = fine[np.abs(CubicSpline(left_out.f, left_out.s[:, 1, 0])(fine)).argmin()]
    (tmp_path / "project.toml").write_text(f"""
        [simulator]
        kind = "files"
        path = "sweep"
        [measures]
        notch = {{ of = "S21", take = "notch" }}
        [optimize]
        target = {{ notch = {notch} }}
        fixed = {{ W = "1.2 mm" }}
        trials = 10
    """)
    result = rootgrid("optimize", tmp_path, "-o", tmp_path / "run", "--json")
    data = json.loads(result.stdout)
    assert (result.exit_code, data["confirmed"]) == (0, False)
    assert data["best"]["L"] == pytest.approx(11e-3, abs=6e-6)  # 2 MHz
