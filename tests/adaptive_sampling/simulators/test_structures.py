"""The built-in structures, against closed forms and scikit-rf."""

import re

import numpy as np
import pytest
import skrf
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import expm
from scipy.special import ellipk, ive
from skrf.media import DefinedGammaZ0, MLine

from adaptive_sampling.project.definition import make_project
from adaptive_sampling.simulators.structures.lines import line_scattering
from adaptive_sampling.simulators.structures.materials import COPPER, ETA0, LIGHT_SPEED, MU0
from surrogate.core.errors import InputError

FREQ = np.linspace(1e8, 1e10, 34)
BAND = skrf.Frequency.from_f(FREQ, unit="Hz")
STRIP = {"W": 3e-4, "h": 5e-4, "er": 4.1, "length": 0.03}
IDEAL = {"t": 0, "conductivity": np.inf}
PAIR = {"signals": [{}], "returns": [{"x": "d"}], "diameter": "1 mm", "length": 1e-3}


def simulate(kind, freq_hz=FREQ, **settings):
    return make_project({"kind": kind, **settings}, {}, freq_hz).simulator.simulate(freq_hz, {}).s


def per_metre(s, length):
    """Z and Y of a single line that is under a quarter wave long."""
    a = skrf.network.s2a(s)
    angle = np.arccosh(a[:, 0, 0])
    return a[:, 0, 1] * angle / np.sinh(angle) / length, a[:, 1, 0] * angle / np.sinh(
        angle
    ) / length


def mode(s, sign):
    """The two-port of a symmetric pair's even or odd mode."""
    return s[:, ::2, ::2] + sign * s[:, ::2, 1::2]


def impedance_and_permittivity(s, freq_hz, length):
    z, y = per_metre(s, length)
    return np.sqrt(z / y)[0].real, -(z * y)[0].real * (LIGHT_SPEED / (2 * np.pi * freq_hz)) ** 2


@given(st.integers(0, 10**6), st.integers(1, 4))
def test_a_line_equals_its_chain_matrix(seed, n):
    m = np.random.default_rng(seed).normal(size=(4, n, n))
    r, x, g, b = m @ m.mT
    z, y = 5 * r + 100j * x, (0.1 * g + 2j * b) / 50
    chain = expm(np.block([[0 * z, z], [y, 0 * y]]))
    a, c, d = chain[:n, :n], np.linalg.inv(chain[n:, :n]), chain[n:, n:]
    expected = skrf.network.z2s(np.block([[a @ c, c.T], [c, c @ d]])[None], 50)
    np.testing.assert_allclose(line_scattering(z[None], y[None], 1, 50), expected, atol=1e-8)


def test_a_very_lossy_line_looks_like_its_characteristic_impedance():
    s = line_scattering(np.array([[[9e6 + 0j]]]), np.array([[[900 + 0j]]]), 1, 50)
    np.testing.assert_allclose(s[0], np.eye(2) / 3, atol=1e-12)


def scikit_rf_line(W, h, er, length, t=None, tand=0, rho=1e-30):
    line = MLine(BAND, w=W, h=h, t=t, ep_r=er, tand=tand, rho=rho, rough=0, disp="none", z0_port=50)
    return line.line(length, "m").s


@pytest.mark.parametrize("width", [2e-5, 3e-4, 1e-3, 2e-2])
@pytest.mark.parametrize("er", [2.2, 4.1, 12.9])
@pytest.mark.filterwarnings("ignore:Conductor loss")
def test_lossless_microstrip_equals_scikit_rf(width, er):
    strip = STRIP | {"W": width, "er": er}
    s = simulate("microstrip", **strip, t=1e-5, conductivity=np.inf)
    np.testing.assert_allclose(s, scikit_rf_line(**strip, t=1e-5), atol=1e-6)


@pytest.mark.parametrize("width", [3e-4, 1e-3])
def test_lossy_microstrip_is_near_scikit_rf(width):
    """Its conductors have no internal inductance, which causality needs, so the phase differs."""
    strip = STRIP | {"W": width, "t": 35e-6, "tand": 0.02}
    s, theirs = simulate("microstrip", **strip), scikit_rf_line(**strip, rho=1 / COPPER)
    assert np.abs(s - theirs).max() < 0.02
    assert np.abs(np.abs(s) - np.abs(theirs))[:, 1, 0].max() < 5e-3


def test_microstrip_at_0_hz_is_the_resistance_of_its_strip():
    ohms = 0.03 / (COPPER * 3e-4 * 35e-6)
    s = simulate("microstrip", np.array([0, 1.0]), **STRIP, z0="75 ohm")
    assert s[0, 0, 0] == pytest.approx(ohms / (ohms + 150))


@pytest.mark.parametrize(("width", "er"), [(5e-5, 10), (5e-4, 4.1), (5e-3, 2.2), (5e-4, 1)])
def test_distant_coupled_strips_are_single_ones(width, er):
    strip, freq_hz = STRIP | IDEAL | {"W": width, "er": er}, np.array([1e8, 2e8])
    pair = mode(simulate("coupled_microstrip", freq_hz, **strip, S=0.05), -1)
    single = simulate("microstrip", freq_hz, **strip)
    found, expected = (impedance_and_permittivity(s, 1e8, 0.03) for s in (pair, single))
    assert found == pytest.approx(expected, rel=2e-3)


@pytest.mark.parametrize("gap", [0.05, 0.3, 1])
def test_odd_mode_far_above_ground_is_that_of_coplanar_strips(gap):
    """Conformal mapping gives their impedance, and half of their field is in the substrate."""
    strip = STRIP | IDEAL | {"W": 1e-4, "h": 2e-3, "S": gap * 1e-4}
    s = simulate("coupled_microstrip", np.array([1e8, 2e8]), **strip)
    m, effective = (gap / (gap + 2)) ** 2, (4.1 + 1) / 2
    ohms = ETA0 / np.sqrt(effective) * ellipk(m) / ellipk(1 - m) / 2
    found = impedance_and_permittivity(mode(s, -1), 1e8, 0.03)
    assert found == pytest.approx((ohms, effective), rel=2e-3)


def test_skin_loss_of_square_strips_is_that_of_an_isolated_square_bar():
    """The current crowds into the corners: R = Rs / (pi a) for a side a (Cockcroft, 1929)."""
    strip = {"W": 1e-3, "t": 1e-3, "h": 2e-2, "S": 0.1, "er": 1, "length": 1e-3}
    z, _ = per_metre(
        mode(simulate("coupled_microstrip", np.array([1e10, 2e10]), **strip), -1), 1e-3
    )
    surface = np.sqrt(np.pi * 1e10 * MU0 / COPPER)
    ground = 1 / (2 * np.pi * 2e-2)
    assert z[0].real / surface == pytest.approx(1 / (np.pi * 1e-3) + ground, rel=0.02)


@pytest.mark.parametrize("pitch", [1.05, 1.3, 2.5, 40])
def test_two_wires_match_the_closed_form_with_proximity(pitch):
    wires = PAIR | {"returns": [{"x": pitch * 0.6e-3, "y": pitch * 0.8e-3}], "er": 2}
    z, y = per_metre(simulate("wires", np.array([2e10, 3e10]), **wires), 1e-3)
    omega, surface = 2 * np.pi * 2e10, np.sqrt(np.pi * 2e10 * MU0 / COPPER)
    inductance = MU0 / np.pi * np.arccosh(pitch)
    ohms = 2 * surface / (np.pi * 1e-3) / np.sqrt(1 - pitch**-2)
    assert z[0].real == pytest.approx(ohms, rel=1e-4)
    assert z[0].imag == pytest.approx(omega * inductance + ohms, rel=1e-6)
    assert y[0].imag == pytest.approx(omega * 2 / (LIGHT_SPEED**2 * inductance), rel=1e-6)


def test_unequal_wires_match_the_closed_form():
    wires = PAIR | {"returns": [{"x": "2 mm", "diameter": "2.5 mm"}], "conductivity": np.inf}
    z, _ = per_metre(simulate("wires", np.array([1e9, 2e9]), **wires), 1e-3)
    inductance = MU0 / (2 * np.pi) * np.arccosh((2**2 - 0.5**2 - 1.25**2) / (2 * 0.5 * 1.25))
    assert z[0].imag == pytest.approx(2e9 * np.pi * inductance, rel=1e-6)


def test_wire_resistance_follows_the_bessel_solution_through_the_skin_transition():
    freq_hz = np.geomspace(1e2, 1e9, 29)
    z, _ = per_metre(
        simulate("wires", freq_hz, **PAIR | {"returns": [{"x": 1}], "length": 0.01}), 0.01
    )
    x = 0.5e-3 * np.sqrt(2j * np.pi * freq_hz * MU0 * COPPER)
    exact = 2 / (COPPER * np.pi * 0.5e-3**2) * (x / 2 * ive(0, x) / ive(1, x)).real
    np.testing.assert_allclose(z.real, exact, rtol=0.1)


def test_thin_wires_match_the_filament_formula():
    places = np.array([0, 3j, -4, -4 + 3j, 4, 4 + 3j]) * 1e-3
    tables = [{"x": place.real, "y": place.imag} for place in places]
    wires = {"signals": tables[:2], "returns": tables[2:], "diameter": 2e-5, "length": 0.02}
    p = -np.log(np.abs(places[:, None] - places) + 1e-5 * np.eye(6))
    loops = p[:5, :5] - p[:5, 5:] - p[5:, :5] + p[5, 5]
    inverse = 2 * np.pi / MU0 * np.linalg.inv(loops)[:2, :2]
    line = {"L": np.linalg.inv(inverse), "C": inverse / LIGHT_SPEED**2, "length": 0.02}
    found = simulate("wires", **wires, conductivity="inf")
    np.testing.assert_allclose(found, simulate("rlgc", **line), atol=1e-4)


def test_lumped_cascade_equals_scikit_rf():
    m = DefinedGammaZ0(BAND, z0=50)
    elements = [
        {"kind": "series", "R": 3, "L": "2 nH", "C": "4 pF"},
        {"kind": "shunt", "L": "1 nH", "C": "1 pF", "parallel": True},
        {"kind": "shunt", "R": "20 ohm", "C": "0.3 pF"},
        {"kind": "series", "R": "1 kohm", "L": "3 nH", "parallel": True},
    ]
    expected = m.resistor(3) ** m.inductor(2e-9) ** m.capacitor(4e-12) ** m.shunt_inductor(1e-9)
    expected **= m.shunt_capacitor(1e-12) ** m.shunt(
        m.resistor(20) ** m.capacitor(3e-13) ** m.short()
    )
    expected **= m.resistor(1 / (1e-3 + 1 / (2j * np.pi * FREQ * 3e-9)))
    np.testing.assert_allclose(simulate("cascade", elements=elements), expected.s, atol=1e-9)
    one_port = simulate("cascade", elements=elements, end="short")
    np.testing.assert_allclose(one_port, (expected ** m.short()).s, atol=1e-9)


def test_stubs_equal_scikit_rf():
    m, board = DefinedGammaZ0(BAND, z0=50), STRIP | {"tand": 0.01}
    pieces = [{"length": 4e-3}, {"W": 1e-3}, {"length": 7e-3, "er": 3}]
    a, b, c = (
        skrf.Network(frequency=BAND, s=simulate("microstrip", **board | piece)) for piece in pieces
    )
    expected = m.shunt(a ** m.open()) ** b ** m.shunt(c ** m.short())
    kinds = ["open_stub", "line", "short_stub"]
    elements = [{"kind": kind, **piece} for kind, piece in zip(kinds, pieces, strict=True)]
    np.testing.assert_allclose(
        simulate("cascade", **board, elements=elements), expected.s, atol=1e-9
    )


@pytest.mark.parametrize(
    ("element", "reflection"),
    [
        ({"kind": "series", "C": 1e-12}, 1),
        ({"kind": "shunt", "L": 1e-9}, -1),
        ({"kind": "shunt", "L": 1e-9, "R": 0, "parallel": True}, -1),
        ({"kind": "short_stub", **STRIP, **IDEAL}, -1),
    ],
)
def test_a_chain_of_total_reflections_is_finite_at_0_hz(element, reflection):
    s = simulate("cascade", np.array([0, 1e9]), elements=[element] * 3)
    np.testing.assert_allclose(s[0], reflection * np.eye(2), atol=1e-12)


def test_any_setting_can_be_a_parameter_by_its_name_or_in_a_sum():
    table = {"kind": "microstrip", "W": "2*a - b/4 + 1e-4", "h": "-a + 1 mm", "length": "3 cm"}
    ranges = {"a": ("0.1 mm", "0.3 mm"), "b": (0, 2e-4), "er": (2, 5), "z0": ("25 ohm", "75 ohm")}
    point = {"a": 2e-4, "b": 1e-4, "er": 3, "z0": 60}
    response = make_project(table, ranges, FREQ).simulator.simulate(FREQ, point)
    expected = simulate("microstrip", W=4.75e-4, h=8e-4, er=3, length=0.03, z0=60)
    np.testing.assert_allclose(response.s, expected, atol=1e-12)
    assert response.z0.tolist() == [60, 60]


LINE = {"kind": "microstrip", **STRIP}
WIRES = {"kind": "wires", **PAIR}
MM = ("1 mm", "2 mm")


@pytest.mark.parametrize(
    ("table", "ranges", "message"),
    [
        (LINE | {"W": "w"}, {"w": ("1 um", "1 mm")}, "W/h is 0.002 at w = 1 um"),
        (LINE | {"h": 500}, {}, "W/h is 6e-07"),
        (LINE | {"W": "w - 1 mm"}, {"w": MM}, "W is 0 m at w = 1 mm, but must be above 0"),
        (LINE | {"W": "3 pF"}, {}, "W: '3 pF' is in F, but a value in m is needed"),
        (LINE | {"er": "w"}, {"w": MM}, "er: the parameter w is in m, but a plain number"),
        (LINE | {"W": "widht"}, {"width": MM}, "Did you mean width"),
        (LINE | {"W": "w*w"}, {"w": MM}, "cannot be read. A sum like"),
        (LINE | {"W": "w/0"}, {"w": MM}, "divides by zero"),
        (LINE | {"W": True}, {}, "W: True is not a quantity"),
        (LINE, {"W": MM}, "W has a value here and a range in [parameters]"),
        (LINE, {"lenght": MM}, "nothing uses the parameter lenght"),
        (LINE | {"er": 0.5}, {}, "er is 0.5, but must be at least 1"),
        (LINE | {"tand": 2}, {}, "allows at most 0.17"),
        (LINE | {"t": 0}, {}, "unless conductivity = inf"),
        ({"kind": "microstrip"}, {"W": MM}, "length is missing"),
        (LINE | {"kind": "coupled_microstrip", "S": 1e-6}, {}, "S/W is 0.003333"),
        (WIRES, {"d": ("1.02 mm", "2 mm")}, "signal 1 and return 1 are 20 um apart at d = 1.02 mm"),
        (WIRES, {"d": ("-3 mm", "4 mm")}, "signal 1 and return 1 overlap at d"),
        (WIRES, {"d": ("-3 mm", "3 mm")}, "signal 1 and return 1 overlap at d"),
        (WIRES | {"returns": []}, {}, "returns must be a list of wires"),
        (WIRES | {"returns": [{"z": 1}]}, {}, "return 1: z is not a known key"),
        ({"kind": "cascade", "elements": [{"kind": "stub"}]}, {}, "element 1: kind = 'stub'"),
        ({"kind": "cascade", "elements": [{"kind": "shunt"}]}, {}, "at least one of R, L and C"),
        ({"kind": "cascade", "elements": [{"kind": "shunt", "R": -1}]}, {}, "at least 0 ohm"),
        ({"kind": "cascade"}, {}, "elements must be a list"),
    ],
)
def test_bad_structures_are_refused_before_any_simulation(table, ranges, message):
    with pytest.raises(InputError, match=re.escape(message)):
        make_project(table, ranges, FREQ)
