import numpy as np
import pytest

import studies
from studies.statistics.sensitivities import indices
from surrogate import InputError
from surrogate.core.parameters import DesignSpace
from tests.models import FREQ, C, exact_model, series_rlc

MODEL, POINT = exact_model(), {"R": 4.3, "L": 9.1e-9}


def differences(function, name):
    step = 1e-6 * POINT[name]
    ahead, behind = (function(**POINT | {name: POINT[name] + d}) for d in (step, -step))
    return (ahead - behind) / (2 * step)


@pytest.mark.parametrize("representation", "SYZ")
@pytest.mark.parametrize("form", ["polynomial", "barycentric"])
def test_the_gradient_is_the_simulators(form, representation):
    for name, slope in exact_model(form, representation).gradient(FREQ, POINT).items():
        true = differences(lambda R, L: series_rlc(FREQ, R, L), name)
        assert np.abs(slope - true).max() < 1e-6 * np.abs(true).max()


def test_a_blends_gradient_is_the_simulators_chord_across_its_cell():
    chord = (series_rlc(FREQ, 2, 10e-9) - series_rlc(FREQ, 2, 8e-9)) / 2e-9
    slope = exact_model("blend").gradient(FREQ, {"R": 2, "L": 9.1e-9})["L"]
    assert np.abs(slope - chord).max() < 1e-6 * np.abs(chord).max()


def test_ishigamis_function_has_its_known_indices_within_the_intervals():
    def ishigami(x):
        y = np.sin(x[:, 0]) * (1 + 0.1 * x[:, 2] ** 4) + 7 * np.sin(x[:, 1]) ** 2
        return np.column_stack([y, 0 * y + 3])

    space = DesignSpace.parse(dict.fromkeys("abc", (-np.pi, np.pi)))
    found, constant = indices(ishigami, space, 16384, seed=0)
    true = np.transpose([[0.3139, 0.4424, 0], [0.5576, 0.4424, 0.2437]])
    np.testing.assert_allclose(found[:, [0, 3]], true, atol=0.01)
    assert np.count_nonzero((found[:, [1, 4]] <= true) & (true <= found[:, [2, 5]])) >= 5
    assert not constant.any()


def test_one_parameter_explains_all_of_one_output():
    found = indices(lambda x: x**2, DesignSpace.parse({"a": (0, 1)}), 1024, seed=0)
    np.testing.assert_allclose(found[0, 0], 1, atol=0.02)


def test_indices_and_slopes_match_the_simulator():
    freq = FREQ[38]
    measures = {"gain": {"of": "S21", "as": "magnitude", "at": freq}}
    result = studies.sensitivity(MODEL, measures, at=POINT, samples=2000)

    def gain(R, L):
        return abs(series_rlc([freq], R, L)[0, 1, 0])

    middles = (np.arange(40) + 0.5) / 40
    grid = np.array([[gain(2 + 8 * a, 8e-9 + 4e-9 * b) for b in middles] for a in middles])
    for axis, name in enumerate("RL"):
        shares = [grid.mean(axis=1 - axis).var(), grid.var(axis=axis).mean()] / grid.var()
        slope, row = differences(gain, name), result.spectrum.loc["S21", name, freq]
        assert list(result.sobol.loc["gain", name][["first", "total"]]) == pytest.approx(
            shares, abs=0.01
        )
        assert list(row[["first", "total"]]) == pytest.approx(shares, abs=0.01)
        assert row["slope"] == pytest.approx(slope, rel=1e-6)
        assert result.local["derivative"]["gain", name] == pytest.approx(slope, rel=1e-6)


def test_a_resonance_goes_as_the_inverse_root_of_l_even_on_the_edge():
    measures = {"f0": {"of": "S21", "take": "peak", "band": [1.5e9, 2.5e9], "points": 400}}
    row = studies.sensitivity(MODEL, measures, at={"L": "12 nH"}, samples=256).local.loc["f0", "L"]
    assert row["normalised"] == pytest.approx(-0.5, rel=2e-3)
    assert row["per_percent"] == pytest.approx(-0.005 / (2 * np.pi * np.sqrt(12e-9 * C)), rel=2e-3)


def test_a_measure_without_a_value_is_refused():
    with pytest.raises(InputError, match="m is not finite at R = "):
        studies.sensitivity(MODEL, {"m": lambda f, s: np.nan}, samples=256)
