import numpy as np
import pytest

from surrogate.core.errors import BandWarning, InputError
from tests.models import FREQ, exact_model, series_rlc

POINT = {"R": 4.4, "L": 9.1e-9}


@pytest.mark.parametrize("form", ["polynomial", "barycentric"])
def test_patches_give_the_circuit_exactly_between_their_corners(form):
    s = exact_model(form).evaluate(FREQ, {"R": 4.4, "L": "9.1 nH"})
    np.testing.assert_allclose(s, series_rlc(FREQ, **POINT), atol=1e-10)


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
