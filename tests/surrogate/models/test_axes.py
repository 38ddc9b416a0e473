"""Logarithmic parameters, and what a model's own axes change and leave alone."""

from dataclasses import replace

import numpy as np
import pytest

import surrogate
from surrogate.core.parameters import DesignSpace, Parameter
from surrogate.models.axes import Axes
from tests import ngspice
from tests.models import FREQ, SLOPES, SPACE, exact_model, on_axes
from tests.studies.explorer.runs import arbitrary_model

MIXED = DesignSpace((Parameter("C", 1e-12, 1e-6, log=True), Parameter("x", -1.0, 3.0)))


def test_a_logarithmic_parameter_has_its_geometric_mean_at_the_centre_and_exact_ends():
    assert MIXED.point(np.zeros(2)) == pytest.approx({"C": 1e-9, "x": 1}, rel=1e-14, abs=0)
    assert np.array_equal(MIXED.unscale(np.array([[-1, -1], [1, 1]])), [MIXED.low, MIXED.high])
    t = np.random.default_rng(0).uniform(-1, 1, (9, 2))
    np.testing.assert_allclose(MIXED.scale(MIXED.batch(t)), t, atol=1e-14)
    np.testing.assert_allclose(MIXED.scale(MIXED.point(t[0])), t[0], atol=1e-14)


def test_a_logarithmic_range_must_be_positive():
    with pytest.raises(surrogate.InputError, match="x: a logarithmic range must be above 0"):
        Axes((True, True), (0, 0)).applied(MIXED)


def test_axes_overrule_the_space_and_none_follows_it():
    linear, point = exact_model(), {"R": 4.4, "L": 9.1e-9}
    logarithmic = replace(linear, space=Axes((True, True), (0, 0)).applied(SPACE))
    for model, flag, twin in [(linear, True, logarithmic), (logarithmic, False, linear)]:
        mapped = replace(model, axes=Axes((flag, flag), (0, 0)))
        assert np.array_equal(mapped.evaluate(FREQ, point), twin.evaluate(FREQ, point))
        assert not np.allclose(mapped.evaluate(FREQ, point), model.evaluate(FREQ, point))


def test_a_violation_is_where_the_user_finds_it():
    model = on_axes("polynomial")
    (patch,) = model.regions
    active = replace(model, regions=(replace(patch, numerator=1.05 * patch.numerator),))
    active = replace(active, axes=Axes((True, False), (0.7, 0.5)))
    found = surrogate.certify(active).violation
    s = active.normalised(np.array([found.freq_hz]), active.coordinates(found.point)[None])
    assert np.linalg.norm(s[0, 0], 2) == pytest.approx(found.gain, rel=1e-12)
    assert found.gain > 1
    assert 0 < found.freq_hz < np.inf


def test_a_term_in_s_is_scaled_with_the_rest(tmp_path):
    model = arbitrary_model(2, {"R": (2, 10), "L": (8, 12)}, "Y")
    model, point = replace(model, axes=Axes((False, True), SLOPES)), {"R": 3.0, "L": 11.0}
    y = model.network(FREQ, point).y
    np.testing.assert_allclose(model.state_space(point).response(FREQ), y, rtol=1e-9)
    up, down = (model.evaluate(FREQ, point | {"L": 11 + d}) for d in (1e-5, -1e-5))
    np.testing.assert_allclose(model.gradient(FREQ, point)["L"], (up - down) / 2e-5, atol=1e-8)
    assert max(ngspice.mismatch(model, surrogate.export(model, tmp_path / "x.sp"), point)) < 1e-9
