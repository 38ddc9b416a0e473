"""The polynomial form's choice of axes, in fits and in builds."""

import numpy as np
import pytest

import surrogate
from adaptive_sampling.strategies.refiner import Refiner
from surrogate.core.parameters import DesignSpace
from surrogate.core.samples import Response, Sample
from surrogate.core.settings import Settings
from surrogate.fitting.dataset import Dataset
from surrogate.fitting.polynomial.alignment import frequency_slopes
from surrogate.models.axes import Axes
from tests.accuracy import true_error
from tests.surrogate.fitting.test_polynomial import sweep_of

FREQ = np.linspace(0.5e9, 4e9, 160)
SPACE = DesignSpace.parse({"length": (1.0, 2.5), "coupling": (0.5, 1.0)})
POINTS = np.vstack([[[-1, -1], [1, 1]], np.random.default_rng(0).uniform(-1, 1, (16, 2))])


def reflection(z):
    return ((z - 1) / (z + 1))[:, None, None]


def cavity(freq_hz, length, coupling):
    """Three modes, whose frequencies are all in inverse proportion to the length."""
    s = 1j * freq_hz * length / 2e9
    return reflection(
        0.1 + coupling * sum(0.2 * s / (s**2 + 0.1 * s + w**2) for w in (1, 1.4, 1.9))
    )


def built(function, space, freq_hz, settings, earlier=()):
    refiner, steps = Refiner(space, settings), list(earlier)
    for sample, reason in steps:
        refiner.tell(sample, reason)
    while requests := refiner.ask():
        point = requests[0].point
        sample = Sample(point, Response.checked(freq_hz, function(freq_hz, **point)))
        steps.append((sample, requests[0].reason))
        refiner.tell(*steps[-1])
    return refiner.model(), steps


def test_alignment_finds_the_power_of_each_parameter():
    data = Dataset.of(SPACE, Settings(), sweep_of(cavity, SPACE, POINTS, FREQ).samples)
    slopes = frequency_slopes(data.on(Axes((True, True), (0.0, 0.0))))
    assert 2 * slopes / np.log(SPACE.high / SPACE.low) == pytest.approx([1, 0], abs=0.05)


def test_a_sweep_of_moving_resonances_is_fitted_in_scaled_frequency():
    model = surrogate.fit(sweep_of(cavity, SPACE, POINTS, FREQ), form="polynomial")
    assert model.axes.frequency_slopes[0] > 0
    assert (model.guarantee, model.band) == ("box", (FREQ[0], FREQ[-1]))
    assert true_error(model, cavity) < max(model.record.error, model.record.tolerance) < 0.02


def test_a_build_that_changes_its_axes_is_retraced_when_resumed():
    settings = Settings(form="polynomial")
    model, steps = built(cavity, SPACE, FREQ, settings)
    assert model.axes
    assert (model.record.stop, model.guarantee) == ("tolerance", "box")
    assert true_error(model, cavity) < settings.tolerance
    resumed, _ = built(cavity, SPACE, FREQ, settings, steps[:12])
    assert resumed.axes == model.axes
    assert resumed.record.steps == model.record.steps


def test_element_values_over_decades_take_few_samples():
    def bank(freq_hz, large, small):
        s = 2j * np.pi * freq_hz
        branches = (2e-3 + s * 5e-8, 0.02 + s * 3e-9 + 1 / (s * large), 4e-3 + 1 / (s * small))
        return reflection(1 / sum(1 / z for z in branches) / 50)

    space = DesignSpace.parse({"large": (1e-5, 3e-3), "small": (1e-7, 3e-5)})
    settings = Settings(form="polynomial", representation="Z", metric="relative", tolerance=1e-2)
    freq_hz = np.geomspace(1e3, 1e8, 150)
    model, steps = built(bank, space, freq_hz, settings)
    assert (model.record.stop, model.guarantee) == ("tolerance", "box")
    assert len(steps) <= 20
    for point in ({"large": 2e-5, "small": 3e-7}, {"large": 1e-3, "small": 1.5e-7}):
        fitted, true = model.evaluate(freq_hz, point), bank(freq_hz, **point)
        ratio = (1 + fitted) / (1 - fitted) * (1 - true) / (1 + true)
        assert np.sqrt(np.mean(abs(ratio - 1) ** 2)) < settings.tolerance
