import re
from itertools import product

import numpy as np
import pytest
import skrf
from skrf.media import DistributedCircuit

from adaptive_sampling.project.definition import make_project
from adaptive_sampling.simulators.structures.lines import line_scattering
from surrogate.core.errors import InputError

FREQ = np.linspace(1e7, 1e10, 40)
SPACING = {"S": ("100 um", "500 um")}
CONSTANT = "S [um],L [nH/m],C [pF/m]\n100,250,100\n500,350.5,80\n"


def from_table(tmp_path, text, ranges=SPACING, freq_hz=FREQ, encoding="utf-8"):
    (file := tmp_path / "line.csv").write_text(text, encoding=encoding)
    return make_project({"kind": "rlgc", "table": file, "length": 0.05}, ranges, freq_hz).simulator


def pair(freq_hz, spacing):
    """Z and Y of a causal pair with skin and dielectric loss."""
    s, k = 2j * np.pi * freq_hz[:, None, None], 0.4 * np.exp(-spacing / 3e-4)
    eye, swap = np.eye(2), 1 - np.eye(2)
    z = 3 * eye + np.sqrt(s) * 5e-4 * (eye + k / 2 * swap) + s * 4e-7 * (eye + k * swap)
    return z, s * (s / 1e10) ** -0.012 * 7e-11 * (eye - k / 2 * swap) + s * 2e-11 * (eye - k * swap)


def test_a_single_line_equals_scikit_rf():
    table = {"R": "4 ohm/m", "Rs": 1e-3, "G": "2 mS/m", "C": "1 pF/cm", "length": "5 cm"}
    project = make_project({"kind": "rlgc", **table}, {"L": ("200 nH/m", "400 nH/m")}, FREQ)
    skin = 1e-3 * np.sqrt(FREQ)
    band, inductance = skrf.Frequency.from_f(FREQ, unit="Hz"), 3e-7 + skin / (2 * np.pi * FREQ)
    media = DistributedCircuit(band, z0_port=50, R=4 + skin, L=inductance, G=2e-3, C=1e-10)
    found = project.simulator.simulate(FREQ, {"L": 3e-7}).s
    np.testing.assert_allclose(found, media.line(0.05, "m").s, atol=1e-8)


def test_a_table_gives_the_line_between_its_frequencies_and_parameter_values(tmp_path):
    rows = ["S [um],Freq [GHz]," + ",".join(map("".join, product("RLGC", ["11", "12", "22"])))]
    for spacing, f in product([300, 100, 200, 500, 400], np.geomspace(1e5, 1e10, 16)):
        (z,), (y,) = pair(np.array([f]), spacing * 1e-6)
        parts = z.real, z.imag / (2 * np.pi * f), y.real, y.imag / (2 * np.pi * f)
        entries = np.concatenate([part[np.triu_indices(2)] for part in parts])
        rows.append(",".join(f"{value:.6g}" for value in [spacing, f / 1e9, *entries]))
    simulator = from_table(tmp_path, "\n".join(rows))
    for spacing in (1e-4, 1.5e-4, 4.4e-4):
        expected = line_scattering(*pair(FREQ, spacing), 0.05, 50)
        assert np.abs(simulator.simulate(FREQ, {"S": spacing}).s - expected).max() < 5e-4
    with pytest.raises(InputError, match="reaches 20 GHz, but the RLGC table ends at 10 GHz"):
        simulator.simulate(2 * FREQ, {"S": 2e-4})


def test_a_table_that_is_not_causal_is_reported(tmp_path):
    rows = [f"{f},{0.01 * f**0.5},2.5e-7,1e-10" for f in np.geomspace(1e5, 1e10, 11)]
    with pytest.warns(UserWarning, match="R and L are not those of a causal line"):
        simulator = from_table(tmp_path, "\n".join(["freq,R,L,C", *rows]), {})
    assert simulator.simulate(FREQ, {}).gain.max() <= 1


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (CONSTANT, "utf-16"),
        (CONSTANT.replace("m]\n", "m],Remarks\n").replace(",80", ",80,checked"), "utf-8"),
        (CONSTANT.replace(",", ";").replace(".", ",").replace("um", "µm"), "cp1252"),
        ("Pair, by a 2D solver\n\n" + CONSTANT.replace(",", "\t") + "\t\t\n", "utf-8-sig"),
        ('"C(1,1)",L_1_1,S,h\n8e-11,3.505e-7,0.5mm,1\n1e-10,2.5e-7,0.1mm,1\n', "utf-8"),
    ],
)
def test_a_table_may_be_saved_in_any_common_way(tmp_path, text, encoding):
    found = from_table(tmp_path, text, encoding=encoding).simulate(FREQ, {"S": 3e-4}).s
    typed = make_project({"kind": "rlgc", "L": 300.25e-9, "C": 9e-11, "length": 0.05}, {}, FREQ)
    np.testing.assert_allclose(found, typed.simulator.simulate(FREQ, {}).s, atol=1e-10)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "it holds no table"),
        ("a,b\n1,2", "no column is a matrix entry"),
        (CONSTANT.replace("350.5", "n/a"), "line 3: 'n/a' is not a finite number"),
        (CONSTANT.replace("350.5,", ""), "line 3: an empty cell"),
        (CONSTANT.replace("350.5", "-1"), "L is -1e-09 in line 3"),
        (CONSTANT.replace("nH/m", "nH"), "but H/m is needed"),
        (CONSTANT.replace("500", "400"), "but the data covers 100 um to 400 um"),
        (CONSTANT.replace("S ", "gap "), "varies gap, so [parameters] needs a range"),
        (CONSTANT + "100,251,100", "lines 2 and 4 are at the same point"),
        ("S,f,L,C\n1,1,1,1\n1,2,1,1\n2,1,1,1", "no row for S = 2, freq = 2"),
        ("L,C,Rs\n1,1,1", "column Rs: name the entries like R11"),
        ("L11,L22,C11\n1,1,1", "no column L12"),
    ],
)
def test_a_bad_table_is_refused(tmp_path, text, message):
    with pytest.raises(InputError, match=re.escape(message)):
        from_table(tmp_path, text)


@pytest.mark.parametrize(
    ("matrices", "message"),
    [
        ({"L": [[3, 1], [2, 3]]}, "L is not symmetric"),
        ({"L": [[3, "M"], ["M", 3]]}, "least eigenvalue of L is -1 at M = 4"),
        ({"C": [[3, 1], [1, 3]]}, "must be the Maxwell matrix"),
        ({"R": 5}, "R has 1 rows, but L has 2"),
        ({"G": [[1, 0], [0]]}, "G must be one value, or a square matrix"),
        ({"table": "line.csv"}, "either table or L"),
    ],
)
def test_matrices_of_no_passive_line_are_refused(matrices, message):
    table = {"kind": "rlgc", "L": np.eye(2), "C": np.eye(2), "length": "M"}
    with pytest.raises(InputError, match=message):
        make_project(table | matrices, {"M": (1, 4)}, FREQ)
