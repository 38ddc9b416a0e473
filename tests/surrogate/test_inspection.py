import numpy as np
import pytest
from skrf.calibration.deembedding import IEEEP370_FD_QM

from surrogate import fit
from surrogate.core import quality
from surrogate.core.samples import Response
from surrogate.inspection import inspect
from surrogate.io.networks.writing import write_touchstone

FREQ_HZ = np.linspace(1e8, 5e9, 400)


def line(delay, freq_hz=FREQ_HZ):
    """S of a matched, slightly lossy line."""
    return 0.9 * np.exp(-2j * np.pi * freq_hz * delay)[:, None, None] * [[0, 1], [1, 0]]


def white(level, shape, seed=0):
    normal = np.random.default_rng(seed).normal(size=(*shape, 2))
    return level / np.sqrt(2) * normal.view(complex)[..., 0]


def test_a_delay_is_causal_and_an_advance_is_not():
    assert quality.causality(Response.checked(FREQ_HZ, line(1e-9))) == 100
    assert quality.causality(Response.checked(FREQ_HZ, line(-1e-9))) == 0


def test_causality_is_that_of_scikit_rf():
    response = Response.checked(FREQ_HZ, line(1e-9) + white(1e-2, (400, 2, 2)))
    expected = IEEEP370_FD_QM().check_causality(response.network())
    assert quality.causality(response) == pytest.approx(expected)


@pytest.mark.parametrize("delay", [1e-10, 3e-8])
@pytest.mark.parametrize("level", [1e-5, 1e-2])
def test_noise_is_measured_whatever_the_delay(delay, level):
    response = Response.checked(FREQ_HZ, line(delay) + white(level, (400, 2, 2)))
    assert quality.noise(response) == pytest.approx(level, rel=0.2)


def test_a_resonance_on_an_uneven_grid_is_not_noise():
    freq_hz = np.sort(np.random.default_rng(0).uniform(1e9, 2e9, 400))
    s = 1 / (1 + 1e3j * (freq_hz / 1.5e9 - 1))
    assert quality.noise(Response.checked(freq_hz, s)) < 1e-8


@pytest.mark.parametrize("wrong", [set(), {0}, {7, 8}, {3, 20, 39}])
@pytest.mark.parametrize("level", [0, 1e-2])
@pytest.mark.parametrize("q", [1, 3])
def test_exactly_the_wrong_samples_stand_out(q, level, wrong):
    t = np.random.default_rng(1).uniform(-1, 1, (40, q))
    values = np.array([line(1e-10 * (1 + 0.3 * x.mean()), FREQ_HZ[::20]).ravel() for x in t])
    values += white(level, values.shape)
    values[list(wrong)] *= np.exp(0.4j)
    assert set(quality.outliers(t, values)) == wrong


def test_a_sweep_shows_its_gap_its_gain_and_its_mislabelled_file(tmp_path):
    for length in (10, 11, 12, 13, 14, 16, 17, 18):
        freq_hz = FREQ_HZ[length:]
        s = line(1e-11 * (length if length != 12 else 15), freq_hz)
        s[-1] *= 1.2 if length == 17 else 1
        write_touchstone(tmp_path / f"L={length}mm.s2p", Response.checked(freq_hz, s))
    found = inspect(tmp_path)
    assert [(axis.values, axis.gap) for axis in found.coverage] == [(8, (14e-3, 16e-3))]
    assert [outlier.sample.point for outlier in found.outliers] == [{"L": 12e-3}]
    miss = np.abs(line(12e-11) - line(15e-11)).max()
    assert found.outliers[0].disagreement == pytest.approx(miss, rel=0.15)
    assert (found.findings[6].gain, found.findings[6].gain_hz) == (pytest.approx(1.08), 5e9)


def test_a_fit_that_a_mislabelled_file_spoils_names_it(tmp_path):
    freq_hz = FREQ_HZ[::20]
    for length in range(10, 19):
        s = line(2e-12 * (length if length != 12 else 18), freq_hz)
        write_touchstone(tmp_path / f"L={length}mm.s2p", Response.checked(freq_hz, s))
    assert ": L=12mm.s2p. " in fit(tmp_path).record.notes[0]
