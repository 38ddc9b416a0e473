"""The digits that are shown give back the verdict."""

import pytest

import studies
from studies.measures import parse_measure
from studies.specification.digits import design_digits, telling
from studies.specification.goals import Requirement
from tests.models import exact_model

LOSS = {"of": "S21", "at": "2 GHz"}


@pytest.mark.parametrize(("room", "digits"), [(1e-2, 5), (1e-8, 8)])
def test_a_design_on_its_limit_gets_the_digits_that_keep_it_there(room, digits):
    model, point = exact_model(), {"R": 3.1234567, "L": 9e-9}  # more resistance is more loss
    measured = studies.measure(model, {"loss": LOSS}, point)
    limit = Requirement("loss", ">=", measured["loss"] - room, "")
    assert design_digits(model, {"loss": parse_measure(LOSS)}, [limit], point, measured) == digits


@pytest.mark.parametrize(
    ("value", "text"), [(2.939999e-9, "2.939999 nH"), (2.951234e-9, "2.9512 nH")]
)
def test_a_value_is_not_rounded_across_its_limit(value, text):
    assert telling(value, "H", [Requirement("L", ">=", 2.94e-9, "")]) == text
