import numpy as np
import pytest
import skrf

from surrogate.core.errors import BandWarning, InputError
from tests.models import FREQ, exact_model, series_rlc

POINT = {"R": 4.4, "L": 9.1e-9}
Z0 = (50.0, 75.0)


@pytest.mark.parametrize("representation", "SYZ")
@pytest.mark.parametrize("form", ["polynomial", "barycentric"])
def test_patches_give_the_circuit_exactly(form, representation):
    model = exact_model(form, representation, Z0)
    batch = {"R": np.array([2, 4.4, 10]), "L": np.array([12e-9, 9.1e-9, 8e-9])}
    expected = [series_rlc(FREQ, R, L, Z0) for R, L in zip(*batch.values(), strict=True)]
    np.testing.assert_allclose(model.evaluate(FREQ, batch), expected, atol=1e-10)
    np.testing.assert_allclose(model.evaluate(FREQ, POINT), expected[1], atol=1e-10)


@pytest.mark.parametrize("kernel", ["multilinear", "shepard"])
def test_a_blend_passes_through_its_roots(kernel):
    s = exact_model("blend", kernel=kernel).evaluate(FREQ, {"R": 6.8, "L": "10 nH"})
    np.testing.assert_allclose(s, series_rlc(FREQ, 6.8, 10e-9), atol=1e-10)


@pytest.mark.parametrize("representation", "SYZ")
@pytest.mark.parametrize(
    ("form", "kernel"),
    [("polynomial", ""), ("barycentric", ""), ("blend", "multilinear"), ("blend", "shepard")],
)
def test_gradient_and_realisations_agree_with_evaluate(form, kernel, representation):
    model = exact_model(form, representation, Z0, kernel)
    for name, slope in model.gradient(FREQ, POINT).items():
        step = 1e-6 * POINT[name]
        up, down = (model.evaluate(FREQ, POINT | {name: POINT[name] + d}) for d in (step, -step))
        np.testing.assert_allclose(slope * step, (up - down) / 2, atol=1e-12)
    network = model.network(FREQ, POINT)
    assert isinstance(network, skrf.Network)
    expected = getattr(network, representation.lower())
    np.testing.assert_allclose(model.state_space(POINT).response(FREQ), expected, rtol=1e-7)


@pytest.mark.parametrize(
    ("point", "message"),
    [
        ({"R": 4, "L": 9}, r"L = 9 is outside the model's range, 8 nH to 12 nH.*L=9nH\?"),
        ({"R": 4, "L": np.nan}, "outside"),
        ({"R": 4}, "Give a value for L"),
        ({"R": 4, "l": 9e-9}, "Did you mean L"),
        ({"R": 4, "L": "9 pF"}, "is in F"),
        ({"R": [4, 5], "L": [9e-9] * 3}, "differ in shape"),
    ],
)
def test_a_bad_point_is_explained(point, message):
    with pytest.raises(InputError, match=message):
        exact_model().evaluate(FREQ, point)


def test_a_frequency_outside_the_band_warns():
    with pytest.warns(BandWarning, match="5 GHz is outside the fitted band, 100 MHz to 4 GHz"):
        exact_model().evaluate([5e9], POINT)
