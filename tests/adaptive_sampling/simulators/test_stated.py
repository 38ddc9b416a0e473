import shutil

import pytest
from numpy.testing import assert_allclose

import surrogate
from adaptive_sampling.project.definition import make_project
from adaptive_sampling.project.seeds import read_samples
from adaptive_sampling.simulators.protocol import SimulationError
from surrogate.io.networks.reading import read_response
from tests.support import DATA

ONE_PATH = DATA / "parts/one_path_vna.s2p"
LINE = read_response(DATA / "parts/pna.csv").s
RAW = read_response(ONE_PATH, keep_zeros=True)
COPY = "import shutil, sys; shutil.copy(*sys.argv[1:])"
TABLES = {
    "python": {"function": lambda _: RAW},
    "files": {"path": str(ONE_PATH)},
    "command": {"command": ["{python}", "-c", COPY, str(ONE_PATH), "{output}"], "output": "a.s2p"},
}


def simulator(kind, **keys):
    return make_project({"kind": kind, **TABLES[kind], **keys}).simulator


@pytest.mark.parametrize("kind", TABLES)
def test_a_project_states_what_its_results_leave_unsaid(kind):
    cases = [
        ({"symmetric": True}, LINE),
        ({"reciprocal": True, "symmetric": True, "conjugate": True}, LINE.conj()),
        ({"keep_zeros": True}, RAW.s),
    ]
    for keys, expected in cases:
        assert_allclose(simulator(kind, **keys).simulate(None, {}).s, expected, atol=1e-8)
    assert len({simulator(kind, **keys).fingerprint for keys, _ in cases}) == len(cases)


def test_the_remedy_for_a_missing_column_is_a_key():
    with pytest.warns(UserWarning, match=r"Not measured.*\[simulator\] symmetric = true"):
        simulator("python").simulate(None, {})
    with pytest.raises(SimulationError, match=r"\[simulator\] keep_zeros = true"):
        simulator("command", retries=0).simulate(None, {})


def test_results_that_are_handed_in_are_read_as_stated(tmp_path):
    project = make_project({"kind": "manual", "symmetric": True}, {"L": ("3 nH", "5 nH")})
    named = shutil.copy(ONE_PATH, tmp_path / "L=4nH.s2p")
    assert_allclose(read_samples([named], project, [])[0].response.s, LINE, atol=1e-8)
    commented = DATA / "parts/value_in_comment/run0.s2p"
    assert read_samples([commented], project, [])[0].point == pytest.approx({"L": 4e-9})


def test_a_network_in_memory_is_treated_as_its_file_is():
    assert surrogate.fit(RAW.network()).ports == 1
    model = surrogate.fit(RAW.network(), symmetric=True)
    assert_allclose(model.evaluate(RAW.freq_hz), LINE, atol=3e-3)
    assert "taken from symmetry" in model.record.notes[0]
