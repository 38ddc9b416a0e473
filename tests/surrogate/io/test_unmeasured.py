"""Entries that were not measured, and the options that state what a file does not."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from surrogate.core.errors import InputError
from surrogate.core.samples import Response
from surrogate.io.networks.reading import read_network, read_response
from surrogate.io.networks.writing import write_touchstone
from surrogate.io.sweeps.reading import read_sweep
from tests.support import DATA

PARTS = DATA / "parts"
ONE_COLUMN = ["one_path_vna.s2p", "palace_one_excitation.csv"]
FREQ_HZ = [1e9, 2e9, 3e9]
DELAY = np.exp(-1j * np.arange(1, 4))[:, None, None]


@pytest.fixture(scope="module")
def line():
    return read_response(PARTS / "pna.csv")


def saved(path, s, z0=50.0, comments=()):
    write_touchstone(path, Response.checked(FREQ_HZ, s, z0), comments)
    return path


def table(path, matrices, entries, kind="S"):
    header = ",".join(f"{kind}{i}{j}_re,{kind}{i}{j}_img" for i, j in entries)
    values = np.stack([matrices[:, i - 1, j - 1] for i, j in entries], axis=1).view(float)
    np.savetxt(path, np.column_stack([FREQ_HZ, values]), delimiter=",", header=f"f [Hz],{header}")
    return path


def reciprocal_matrices(ports):
    s = np.random.default_rng(0).normal(0, 0.1, (3, ports, ports, 2)).view(complex)[..., 0]
    return s + s.swapaxes(1, 2)


@pytest.mark.parametrize("name", ONE_COLUMN)
def test_one_column_is_never_passed_on_in_silence(name, line):
    missing = r"S\(1,2\) and S\(2,2\).*--symmetric"
    with pytest.warns(UserWarning) as caught:  # noqa: PT030
        network = read_network(PARTS / name)
    assert "Not measured" in str(caught[0].message)
    assert_allclose(network.s[:, :, 0], line.s[:, :, 0], atol=1e-8)
    with pytest.raises(InputError, match=f"{name}: not measured: {missing}"):
        read_response(PARTS / name)
    sweep = read_sweep([PARTS / name])
    assert_allclose(sweep.samples[0].response.s, line.s[:, :1, :1], atol=1e-8)
    assert "Not measured: S(1,2) and S(2,2). What is read is the 1-port at port 1" in sweep.notes[0]


@pytest.mark.parametrize("name", ONE_COLUMN)
def test_symmetry_gives_the_whole_line_and_reciprocity_only_s12(name, line):
    response = read_sweep([PARTS / name], symmetric=True).samples[0].response
    assert_allclose(response.s, line.s, atol=1e-8)
    assert np.interp(1e9, line.freq_hz, abs(response.s[:, 0, 1])) == pytest.approx(0.970, abs=5e-4)
    with pytest.raises(InputError, match=r"not measured: S\(2,2\)\."):
        read_response(PARTS / name, reciprocal=True)


@pytest.mark.parametrize("filler", ["-200 0", "-200 45", "-inf 0", "0 0"])
def test_fillers_in_decibels_are_found(tmp_path, filler):
    path = tmp_path / "a.s2p"
    path.write_text(f"# DB\n1 -20 0 -1 0 {filler} {filler}\n2 -40 0 -1 9 {filler} {filler}\n")
    assert_allclose(read_response(path, symmetric=True).s[:, 1, 1], [0.1, 0.01])


@pytest.mark.parametrize(
    ("s", "noted"),
    [
        (DELAY * [[0, 0], [1, 0]], True),
        (DELAY * [[0, 0], [10, 0]] + [[0.1, 0], [0, 0]], True),
        (DELAY * [[0.2, 0], [10, 0.3]], False),
        (DELAY * [[0, 1], [1, 0]], False),
        (DELAY * [[0, 0, 1], [1, 0, 0], [0, 1, 0]], False),
        (DELAY * [[0.1, 1e-12], [1e-12, 1e-12]], False),
        (DELAY * [[0, 0], [0, 0]], False),
        (DELAY * [[0]], False),
    ],
    ids=["isolator", "gain", "unilateral", "line", "circulator", "rounding", "loads", "load"],
)
def test_true_zeros_are_kept(tmp_path, s, noted):
    sweep = read_sweep([saved(tmp_path / "a.ts", s)])
    assert_array_equal(sweep.samples[0].response.s, s)
    assert ["ideal device" in note for note in sweep.notes] == [True] * noted


def test_zeros_are_kept_on_request_and_in_a_stored_sample(tmp_path):
    s = DELAY * [[0.1, 0], [0.9, 0]]
    assert_array_equal(read_response(saved(tmp_path / "a.s2p", s), keep_zeros=True).s, s)
    stored = saved(tmp_path / "b.s2p", s, comments=["rootgrid sample {}"])
    assert_array_equal(read_response(stored).s, s)


def test_reciprocity_fills_a_triangle_of_zeros_and_changes_nothing_measured(tmp_path):
    s = reciprocal_matrices(3)
    assert_array_equal(read_response(saved(tmp_path / "a.ts", np.tril(s)), reciprocal=True).s, s)
    s = DELAY * [[0.1, 0.2], [0.3, 0.4]]
    whole = read_response(saved(tmp_path / "a.ts", s), reciprocal=True, symmetric=True)
    assert_array_equal(whole.s, s)


def test_the_excited_ports_are_kept_with_their_references(tmp_path):
    s = reciprocal_matrices(4)
    sweep = read_sweep([saved(tmp_path / "a.ts", s * [0, 1, 0, 1], [10, 20, 30, 40])])
    assert_array_equal(sweep.samples[0].response.s, s[:, 1::2, 1::2])
    assert_array_equal(sweep.samples[0].response.z0, [20, 40])
    assert "2-port at ports 2 and 4, with the rest matched" in sweep.notes[0]


def test_a_column_of_admittances_is_completed_before_it_is_converted(tmp_path):
    y = DELAY * [[0.02, -0.01], [-0.01, 0.02]]
    path = table(tmp_path / "a.csv", y, [(1, 1), (2, 1)], "Y")
    assert_allclose(read_response(path, symmetric=True).network().y, y)
    assert "with the rest shorted" in read_sweep([path]).notes[0]


def test_entries_are_filled_in_before_they_are_renormalised(tmp_path):
    rows = "# Hz S RI R 30+9j\n1 .1 0 .8 .1 {}\n2 .2 0 .7 .2 {}\n"
    (tmp_path / "a.s2p").write_text(rows.format("0 0 0 0", "0 0 0 0"))
    (tmp_path / "b.s2p").write_text(rows.format(".8 .1 .1 0", ".7 .2 .2 0"))
    filled = read_response(tmp_path / "a.s2p", symmetric=True)
    assert_array_equal(filled.s, read_response(tmp_path / "b.s2p").s)


@pytest.mark.parametrize(
    ("column", "z0", "cause"),
    [([1, 0, 0], 50, "is for two-ports"), ([1, 0], [50, 75], "different references")],
)
def test_a_symmetry_that_is_unclear_or_false_is_refused(tmp_path, column, z0, cause):
    path = saved(tmp_path / "a.ts", reciprocal_matrices(len(column)) * column, z0)
    with pytest.raises(InputError, match=cause):
        read_response(path, symmetric=True)


def test_a_transmission_alone_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"S\(1,1\) is missing.*Export the whole matrix"):
        read_sweep([table(tmp_path / "a.csv", reciprocal_matrices(2), [(2, 1)])], symmetric=True)


def test_files_of_a_sweep_must_lack_the_same_entries(tmp_path):
    saved(tmp_path / "w1.s2p", reciprocal_matrices(2) * [1, 0])
    saved(tmp_path / "w2.s2p", reciprocal_matrices(2) * [0, 1])
    with pytest.raises(InputError, match=r"w1\.s2p: not measured: .* unlike in .*w2\.s2p"):
        read_sweep([tmp_path])


def test_conjugating_turns_the_physicists_inductor_into_ours(tmp_path):
    (tmp_path / "a.s1p").write_text("# Hz Z RI R 50\n1 0.1 -2\n")
    sweep = read_sweep([tmp_path], conjugate=True)
    assert_allclose(sweep.samples[0].response.network().z, 5 + 100j)
    assert "conjugated" in sweep.notes[0]
