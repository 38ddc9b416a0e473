"""The plots that a page opens on, and the steps of a tune."""

import numpy as np
import pytest

import adaptive_sampling
import studies
import surrogate
from studies.explorer import figures
from studies.explorer.exhibit import open_exhibit
from studies.explorer.plots import opening_plots
from surrogate.core.parameters import DesignSpace
from surrogate.core.samples import Response, Sample, Sweep
from tests.models import FREQ, exact_model, series_rlc
from tests.studies.explorer.runs import saved

F = np.geomspace(1e6, 5e9, 120)
JW = 2j * np.pi * F[:, None, None]
SERIES, BOTH, EYE = np.array([[1, -1], [-1, 1]]), np.ones((2, 2)), np.eye(2)
COIL, CAPACITOR = 0.3 + JW * 5e-9, 0.05 + JW * 3e-10 + 1 / (JW * 1e-11)


def of_z(z):
    eye = np.eye(z.shape[-1])
    return np.linalg.solve(z + 50 * eye, z - 50 * eye)


def of_y(y):
    return -of_z(2500 * y)


def opening(source):
    return [(p.view, *map(str, p.entries), *p.focus) for p in opening_plots(open_exhibit(source))]


@pytest.mark.parametrize(
    ("s", "first"),
    [
        (of_z(COIL), ("inductance", "Z11")),
        (of_z(CAPACITOR), ("impedance", "Z11")),
        (of_y(SERIES / COIL + JW * 5e-14 * EYE), ("inductance", "Y11")),
        (of_y(SERIES / CAPACITOR), ("impedance", "Y11")),
        (of_z(BOTH * CAPACITOR), ("impedance", "Z21")),
        (of_z(COIL * EYE + JW * 3e-9 * (BOTH - EYE)), ("inductance", "Z11", "Z22")),
        (of_y(SERIES / COIL + JW * 1e-12 * EYE), ("dB", "S11", "S21")),
        (of_y(EYE / COIL + JW * 1e-12 * (SERIES + EYE)), ("dB", "S11", "S21")),
        (of_z(EYE * CAPACITOR + BOTH * COIL), ("dB", "S11", "S21")),
    ],
    ids=[
        "coil",
        "capacitor",
        "spiral",
        "series C",
        "shunt C",
        "transformer",
        "low-pass",
        "band-pass",
        "high-pass",
    ],
)
def test_without_measures_the_part_decides(s, first):
    sweep = Sweep(DesignSpace(), (Sample({}, Response.checked(F, s)),))
    assert opening(surrogate.fit(sweep, tolerance=1e-4, passive=False))[0] == first


def test_each_measure_gets_a_plot_and_the_objective_the_first(tmp_path):
    measures = {
        "loss": {"of": "S21", "at": "2 GHz"},
        "Ls": {"of": "Y11", "as": "inductance", "at": "3 GHz"},
        "srf": {"of": "Y11", "take": "peak"},
        "Q": {"of": "Y11", "as": "Q", "at": "3 GHz"},
    }
    require = ["5 nH <= Ls <= 6 nH", "loss >= -1"]
    assert opening(saved(tmp_path, exact_model(), measures, maximize="Q", require=require)) == [
        ("Q", "Y11"),
        ("inductance", "Y11", "Ls"),
        ("magnitude", "Y11"),
        ("dB", "S21", "loss"),
    ]


def test_the_title_is_the_projects_name(tmp_path):
    (tmp_path / "trap.toml").write_text(
        """frequency = { start = "1 GHz", stop = "2 GHz", points = 9 }
        parameters.L = { min = "8 mm", max = "8.1 mm" }
        [simulator]
        kind = "cascade"
        elements = [{ kind = "open_stub", length = "L", W = "1 mm", h = "0.5 mm", er = 3.66 }]"""
    )
    adaptive_sampling.build(tmp_path / "trap.toml", run=tmp_path / "out")
    assert open_exhibit(tmp_path / "out").name == "trap"


def test_a_tune_shows_each_of_its_simulations(tmp_path):
    project = adaptive_sampling.make_project(series_rlc, {"R": (2, 10), "L": (8e-9, 12e-9)}, FREQ)
    measures = {"loss": {"of": "S21", "at": "2 GHz"}}
    tuning = studies.tune(project, measures, maximize="loss", run=tmp_path)
    steps = figures(tmp_path)["steps: loss"].data[0]
    np.testing.assert_array_equal(steps.y, tuning.history["loss"])
    (tmp_path / "tune-history.csv").unlink()
    assert "steps: loss" not in figures(tmp_path)
