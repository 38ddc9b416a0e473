from itertools import product

import numpy as np
import pytest

from adaptive_sampling.project.definition import make_project
from adaptive_sampling.simulators.protocol import Recorded, SimulationError
from surrogate.core.errors import InputError
from surrogate.core.samples import Response
from surrogate.io.networks.writing import write_touchstone


@pytest.fixture(scope="module")
def table(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sweep")
    for width, height in product([100, 200, 300, 400], [1, 2]):
        response = Response.checked([1e9, 2e9, 3e9], np.full(3, width / 1000 + 0.1j * height))
        write_touchstone(folder / f"line_W={width}um_h={height}mm.s1p", response)
    return {"kind": "files", "path": str(folder)}


def test_the_sweep_gives_the_box_and_the_frequencies(table):
    project = make_project(table)
    assert isinstance(project.simulator, Recorded)
    assert (project.freq_hz, project.space["W"].span) == (None, "100 um to 400 um")
    assert project.simulator.simulate(None, {"h": 2e-3, "W": 3e-4}).s[2, 0, 0] == 0.3 + 0.2j
    with pytest.raises(SimulationError, match=r"no sample at .*W = 250 um"):
        project.simulator.simulate(None, {"W": 2.5e-4, "h": 1e-3})


def test_ranges_and_a_band_narrow_it_to_what_the_files_span(table):
    project = make_project(table, {"W": ("0.2 mm", "0.35 mm")}, {"start": 2e9, "stop": "5 GHz"})
    sweep = project.simulator.sweep
    assert (project.space["W"].span, project.space["h"].span) == (
        "0.2 mm to 0.3 mm",
        "1 mm to 2 mm",
    )
    assert [sample.response.freq_hz.tolist() for sample in sweep.samples] == [[2e9, 3e9]] * 4
    assert "W covers 0.2 mm to 0.3 mm" in sweep.notes[-1]
    assert project.simulator.fingerprint != make_project(table).simulator.fingerprint


def test_a_wildcard_picks_files(table):
    project = make_project(table | {"path": table["path"] + "/*h=2mm*"})
    assert len(project.simulator.sweep.samples) == 4


@pytest.mark.parametrize(
    ("ranges", "freq_hz", "message"),
    [
        ({"W": ("100 um", "500 um")}, None, "but the data covers 100 um to 400 um"),
        ({"W": ("150 um", "250 um")}, None, "fewer than two values of W"),
        ({"w": (1, 2)}, None, "Did you mean W"),
        (None, [4e9, 5e9], "no data between 4 GHz and 5 GHz"),
    ],
)
def test_narrowing_to_what_is_not_there_is_refused(table, ranges, freq_hz, message):
    with pytest.raises(InputError, match=message):
        make_project(table, ranges, freq_hz)
