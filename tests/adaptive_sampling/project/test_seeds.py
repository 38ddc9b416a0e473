import numpy as np
import pytest

from adaptive_sampling.project.seeds import read_samples
from adaptive_sampling.simulators.manual import Manual
from surrogate import InputError
from surrogate.core.samples import Response
from surrogate.io.networks.writing import write_touchstone
from tests.adaptive_sampling.scripted import FREQ, project


@pytest.fixture
def read(tmp_path):
    def write_and_read(files, notes=None):
        """`files` are names, each with a comment after a `!` if it has one."""
        for k, file in enumerate(files):
            name, _, comment = file.partition("!")
            response = Response.checked(np.r_[0, FREQ, 2e9], np.full(7, k / 100))
            write_touchstone(tmp_path / f"{name}.s1p", response, [comment])
        samples = read_samples([tmp_path], project(Manual()), [] if notes is None else notes)
        assert all(np.array_equal(sample.response.freq_hz, FREQ) for sample in samples)
        return [(sample.point["R"], sample.point["L"]) for sample in samples]

    return write_and_read


@pytest.mark.parametrize(
    "file",
    [
        "load_R=3_L=9.5nH",
        "load_r=3ohm_l=9.5NH",
        "x!Parameters = {L=9.5e-9; h=2; R=3}",
        "R=3!Variables:\n$L = 9.5nH\n",
    ],
)
def test_one_file_gives_its_point(read, file):
    assert read([file]) == [(3, 9.5e-9)]


def test_a_parameter_may_be_constant_or_move_with_another(read):
    assert read(["R=3_L=9nH", "R=4_L=10nH", "R=5_L=11nH"]) == [(3, 9e-9), (4, 1e-8), (5, 11e-9)]


def test_names_without_equals_signs_are_read_as_a_sweep(read):
    assert read(["R3!Parameters = {L=9nH}", "R4!Parameters = {L=9nH}"]) == [(3, 9e-9), (4, 9e-9)]


def test_bare_numbers_that_fit_only_in_the_projects_unit_are_read_so_with_a_note(read):
    notes = []
    assert read(["R=3_L=9", "R=4_L=20"], notes) == [(3, 9e-9), (4, 2e-8)]
    assert "read in nH" in notes[0]


@pytest.mark.parametrize(
    ("files", "message"),
    [
        (["R=3", "R=4"], "give a value for L"),
        (["R=3_L=9mm"], "is in m"),
        (["R=3_L=9nH_h=1", "R=3_L=9nH_h=2", "R=4_L=9nH_h=1"], "vary h"),
    ],
)
def test_results_of_another_structure_are_refused(read, files, message):
    with pytest.raises(InputError, match=message):
        read(files)
