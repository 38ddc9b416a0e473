import pytest
from hypothesis import given
from hypothesis import strategies as st

from surrogate.core.errors import InputError
from surrogate.core.parameters import Parameter
from surrogate.core.units import format_si, parse_frequencies, parse_quantity, parse_unit


@pytest.mark.parametrize(
    "text",
    ["346 um", "346um", "346\N{MICRO SIGN}m", "346\N{NO-BREAK SPACE}\u03bcm", "346e-6", ".346mm"],
)
def test_every_spelling_is_the_same_float(text):
    assert parse_quantity(text).value == 346e-6


@pytest.mark.parametrize(
    ("text", "value"), [("10mil", 254e-6), ("2.4ghz", 2.4e9), ("100 pF/cm", 1e-8), ("4.7k", 4700)]
)
def test_units(text, value):
    assert parse_quantity(text).value == value


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ("3 umm", "Did you mean um"),
        ("1 mhz", "Did you mean MHz"),
        ("1,5 mm", "comma|not a quantity"),
        ("1e999", "finite"),
        (True, "not a quantity"),
        ("2 GHz", "is in Hz"),
    ],
)
def test_bad_quantities(given, message):
    with pytest.raises(InputError, match=message):
        parse_quantity(given, "m")


@given(st.floats(1e-14, 1e13), st.sampled_from(["um", "mil", "GHz", "nH/m", ""]))
def test_what_is_shown_reads_back(value, symbol):
    assert parse_quantity(parse_unit(symbol).format(value, 15)).value == pytest.approx(
        value, 1e-13, 0
    )
    assert parse_quantity(format_si(value, "Hz")).value == pytest.approx(value, 1e-3, 0)


def test_a_range_must_rise():
    with pytest.raises(InputError, match=r"W: min \(600 um\) must be below max \(100 um\)"):
        Parameter.parse("W", "600 um", "0.1 mm")


def test_frequency_lists():
    assert parse_frequencies("1GHz:3GHz:3").tolist() == [1e9, 2e9, 3e9]
    with pytest.raises(InputError, match="such as"):
        parse_frequencies("1GHz:3GHz")
