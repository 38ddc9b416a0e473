"""A network on lines against scikit-rf, differences and ngspice, and its stand-in against it."""

from dataclasses import replace

import numpy as np
import pytest
import skrf

import surrogate
from studies import transient
from studies.transient.setup import Termination
from surrogate.models.rational import pade
from tests import ngspice
from tests.models import FREQ, exact_model, random_delayed

MODEL = replace(random_delayed(4, 2, 2, 2, 6, loss=0.5), freq_hz=FREQ[:39])
(REGION,) = MODEL.regions
T = np.array([0.3, -0.7])
POINT = MODEL.point_at(T)


def test_it_is_its_core_wired_to_ideal_lines():
    frequency = skrf.Frequency.from_f(FREQ, unit="Hz")
    wired = skrf.Network(frequency=frequency, s=REGION.core.response(FREQ, T[None])[0])
    for near, far, delay in zip([2, 2], [4, 3], MODEL.delays(POINT), strict=True):
        passing = np.exp(-2j * np.pi * FREQ * delay)
        wired.s[:, near] *= passing[:, None]
        wired.s[:, :, near] *= passing[:, None]
        wired = skrf.network.innerconnect(wired, near, far)
    np.testing.assert_allclose(REGION.response(FREQ, T[None])[0], wired.s, atol=1e-12)


def test_its_slopes_are_those_of_differences():
    def response(freq_hz, t):
        return REGION.response(freq_hz, t[None])

    h = 1e-6
    for slope, step in zip(REGION.gradient(FREQ, T[None]), h * np.eye(2), strict=True):
        difference = response(FREQ, T + step) - response(FREQ, T - step)
        np.testing.assert_allclose(2 * h * slope, difference, atol=1e-11)
    difference = response(FREQ * (1 + h), T) - response(FREQ * (1 - h), T)
    np.testing.assert_allclose(2 * h * REGION.frequency_slope(FREQ, T[None]), difference, atol=1e-9)


@pytest.mark.parametrize("cycles", [1e-3, 0.3, 4, 60])
def test_a_pade_line_is_a_delay_in_its_band(cycles):
    freq = np.linspace(0, 1, 9)
    expected = np.exp(-2j * np.pi * freq * cycles)[:, None, None] * [[0, 1], [1, 0]]
    np.testing.assert_allclose(
        pade.lines(np.array([cycles]), 1).response(freq), expected, atol=1e-8
    )


def test_the_stand_in_agrees_in_the_band_and_satisfies_the_kyp_inequality():
    system = MODEL.state_space(POINT)
    expected = MODEL.evaluate(MODEL.freq_hz, POINT)
    np.testing.assert_allclose(system.response(MODEL.freq_hz), expected, atol=1e-8)
    np.testing.assert_allclose(MODEL.root(POINT).response(MODEL.freq_hz), expected, atol=1e-6)
    # The core's energy is twice the square of its states, and a line's is that square itself.
    scaled = system.stretched(2 * np.pi * REGION.core.scale_hz)
    energy = np.diag(np.where(np.arange(len(system.A)) < REGION.order, 2.0, 1.0))
    outputs = np.hstack([scaled.C, scaled.D])
    rate = np.pad(energy @ np.hstack([scaled.A, scaled.B]), [(0, 2), (0, 0)])
    supplied = np.diag(np.repeat([0.0, 1.0], [len(system.A), 2])) - outputs.T @ outputs
    assert np.linalg.eigvalsh(rate + rate.T - supplied).max() < 1e-9


def test_a_stand_in_that_would_be_too_large_is_refused():
    region = replace(REGION, log_delays=REGION.log_delays + 8 * np.eye(6, 1))
    with pytest.raises(surrogate.InputError, match="stand-in for these lines needs"):
        replace(MODEL, regions=(region,)).state_space(POINT)


@pytest.mark.parametrize("logs", [np.full((6, 2), 1e3), np.zeros((6, 0)), np.zeros((5, 2))])
def test_a_file_with_impossible_delays_is_refused(logs, tmp_path):
    MODEL.save(tmp_path / "x.npz")
    with np.load(tmp_path / "x.npz") as archive:
        np.savez(tmp_path / "bad.npz", **{**archive, "region0_log_delays": logs})
    with pytest.raises(surrogate.InputError, match="log_delays"):
        surrogate.load(tmp_path / "bad.npz")


def test_ngspice_agrees_with_lines_in_loops(tmp_path):
    assert max(ngspice.mismatch(MODEL, surrogate.export(MODEL, tmp_path / "x.sp"), POINT)) < 1e-9


def test_a_step_waits_for_the_time_of_flight_as_in_ngspice(tmp_path):
    model = exact_model("delayed")
    point = model.point_at(T)
    wave = transient.step(model, point, duration="5 ns", terminations={2: "200//1pF"})
    early = wave.time < model.delays(point)[0] - 2 * wave.rise
    assert early.sum() > 50
    assert abs(wave.values[early]).max() < 1e-4
    loads = [Termination(50), Termination.parse("200//1pF")]
    exported = surrogate.export(model, tmp_path / "x.sp")
    assert ngspice.departure(exported, wave, loads, 1, 2, point) < 1e-3


@pytest.mark.parametrize(("form", "representation"), [("delayed", "S"), ("network", "Z")])
def test_a_step_at_a_shorted_port_has_no_delay(form, representation):
    model = exact_model(form, representation)
    options = {"terminations": {2: "short"}}
    assert np.isnan(transient.FIGURES["delay"](model, model.point_at(T), options))
