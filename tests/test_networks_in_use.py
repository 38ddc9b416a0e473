"""A network of 30 parameters in each thing that takes a model. None may visit every corner."""

from dataclasses import replace

import numpy as np
import pytest

import studies
import surrogate
from studies import transient
from studies.specification.results import model_digest
from studies.transient.setup import Termination
from surrogate.core.parameters import DesignSpace, Parameter
from surrogate.models.axes import Axes
from tests import ngspice
from tests.models import FREQ, random_model

AXES = Axes((True, False) * 15, tuple(np.linspace(-0.02, 0.03, 30)))
MODEL = replace(random_model(4, 2, 30, 45, loss=0.7), axes=AXES, freq_hz=FREQ[::8])
POINT = MODEL.space.point(np.random.default_rng(0).uniform(-0.8, 0.8, 30))
MEASURES = {"loss": {"of": "S21", "at": "1 GHz"}}


@pytest.mark.parametrize("representation", "SZ")
def test_ngspice_agrees_in_frequency_and_in_time(representation, tmp_path):
    (network,) = MODEL.regions
    singular = network.storage * [0, 1, 1, 1]
    network = replace(network, storage=singular, representation=representation)
    model = replace(MODEL, regions=(network,), representation=representation)
    exported = surrogate.export(model, tmp_path / "x.sp")
    assert max(ngspice.mismatch(model, exported, POINT)) < 1e-9
    wave = transient.pulse(
        model, POINT, rate="1 Gbps", duration="5 ns", terminations={2: "200//1pF"}
    )
    loads = [Termination(50), Termination.parse("200//1pF")]
    assert ngspice.departure(exported, wave, loads, 1, 2, POINT) < 1e-3


@pytest.mark.parametrize("value", [-1e-3, 0.0, 0.99e-3, 2.01e-3])
def test_ngspice_stops_outside_a_logarithmic_range(value, tmp_path):
    exported = surrogate.export(MODEL, tmp_path / "x.sp")
    lines = ['.include "x.sp"', "V1 a 0 1", ngspice.place(exported, "ab0", {"x0": value})]
    result = ngspice.attempt(tmp_path, lines, ["op"])
    assert "x0_is_outside_its_range" in (result.stdout + result.stderr).lower()


def test_sobol_indices_are_over_the_users_space():
    model = random_model(4, 2, 30, 3, loss=0.7)  # only x0 and x1 have terms
    space = DesignSpace((Parameter("x0", 1e-3, 0.1), *model.space.parameters[1:]))
    model = replace(model, space=space, axes=Axes((True,) * 30, (0,) * 30), freq_hz=FREQ[::20])
    middles = np.linspace(-1, 1, 121)[1::2]
    t = np.zeros((60, 60, 30))
    t[..., 0], t[..., 1] = np.meshgrid(middles, middles, indexing="ij")
    loss = studies.measure(model, MEASURES, space.batch(t.reshape(-1, 30)))["loss"].reshape(60, 60)
    expected = np.pad([loss.mean(axis=1).var(), loss.mean(axis=0).var()] / loss.var(), (0, 28))
    found = studies.sensitivity(model, MEASURES, samples=512).sobol.loc["loss", "first"]
    np.testing.assert_allclose(found, expected, atol=0.05)


def test_half_of_the_parts_pass_a_limit_at_the_nominal_value():
    nominal = studies.measure(MODEL, MEASURES, POINT)["loss"]
    variation = {name: {"normal": "0.01%"} for name in POINT}
    result = studies.estimate_yield(
        MODEL, MEASURES, require=f"loss >= {nominal}", variation=variation, at=POINT, draws=1024
    )
    assert result.passed == pytest.approx(0.5, abs=0.05)


def test_a_design_in_steps_is_found():
    step = dict.fromkeys(POINT, "0.25 mm")
    result = studies.optimize(MODEL, MEASURES, maximize="loss", step=step, trials=4, sampler="qmc")
    quarters = np.array(list(result.best.values())) / 0.25e-3
    np.testing.assert_allclose(quarters, quarters.round(), atol=1e-9)
    found, given = (studies.measure(MODEL, MEASURES, x)["loss"] for x in (result.best, POINT))
    assert found > given + 1


def test_studies_of_a_model_on_other_axes_are_out_of_date():
    others = [
        None,
        replace(AXES, logarithmic=(True,) * 30),
        replace(AXES, frequency_slopes=(0,) * 30),
    ]
    assert len({model_digest(replace(MODEL, axes=axes)) for axes in [AXES, *others]}) == 4
