import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import ndtr

from studies import transient
from studies.transient import FIGURES, Termination
from studies.transient.convolution import Transfer
from studies.transient.eyes import prbs
from surrogate import BandWarning, InputError
from tests.circuits import plain_model, random_root, repeated_pole
from tests.models import exact_model, series_rlc

POINT = {"R": 5.0, "L": 9e-9}
TAU, TOP = 1e-10, 1e11
CORNER = 1 / (2 * np.pi * TOP * TAU)
THROUGH = np.array([[0.0, 1], [1, 0]])


def low_pass(matrix=THROUGH):
    """S = matrix / (1 + s TAU)."""
    return plain_model([-CORNER], [CORNER * matrix], [0 * matrix], TOP)


def wires(matrix, z0=50.0):
    return plain_model([-1], [0 * matrix], [matrix], TOP, z0=z0)


def as_states(pole):
    """a, b and c whose impulse response is the real part of exp(pole t)."""
    return np.array([[pole.real, -pole.imag], [pole.imag, pole.real]]), np.eye(2)[0], np.eye(2)[0]


def by_fourier(wave, s_of, z0, loads, drive, probe):
    """The probe's voltage under a pulse, from S and the loads' impedances alone."""
    count, eye = 2**15, np.eye(len(z0))
    freq = np.fft.rfftfreq(count, wave.time[1] - wave.time[0]) + 1e-3
    s, w = s_of(freq), 2j * np.pi * freq[:, None]
    v, i = np.sqrt(z0)[:, None] * (eye + s), (eye - s) / np.sqrt(z0)[:, None]
    r, inductance, capacitance = np.array(
        [[min(x.resistance, 1e15), x.inductance, x.capacitance] for x in loads]
    ).T
    z = (r + w * inductance)[..., None]
    waves = np.linalg.solve(v + z * (i + (w * capacitance)[..., None] * v), eye[drive - 1, :, None])
    gain = (v @ waves)[:, probe - 1, 0]
    return np.fft.irfft(gain * np.fft.rfft(wave.source, count))[: len(wave.time)]


@pytest.mark.parametrize("representation", "SYZ")
@pytest.mark.parametrize("load", ["75", "open", "10ohm+2nH//1pF", "3pF"])
def test_pulse_matches_the_fourier_transform_of_the_circuit(representation, load):
    z0 = np.array([50.0, 75.0])
    model = exact_model("barycentric", representation, z0)
    wave = transient.pulse(model, POINT, rate="2 Gbps", terminations={2: load})
    loads = [Termination(50), Termination.parse(load)]
    expected = by_fourier(wave, lambda f: series_rlc(f, z0=z0, **POINT), z0, loads, 1, 2)
    assert np.abs(wave.values - expected).max() < 2e-4


@pytest.mark.filterwarnings("ignore::surrogate.BandWarning")
@given(st.sampled_from("SYZ"), st.integers(0, 99), st.sampled_from(["short", "open", "20//1pF"]))
def test_any_network_matches_its_fourier_transform(representation, seed, load):
    root = random_root(seed, 3, 7, representation)
    model = plain_model(root=root, representation=representation, z0=[30.0, 50.0, 90.0])
    wave = transient.pulse(model, rate=2e9, drive=2, probe=1, terminations={3: load, 2: 10})
    loads = [Termination(30), Termination(10), Termination.parse(load)]
    expected = by_fourier(wave, model.evaluate, model.z0, loads, 2, 1)
    assert np.abs(wave.values - expected).max() < 2e-4


def test_a_pole_met_twice_on_the_way_is_still_exact():
    one_way = np.eye(3, k=-1)  # 1 to 2, reflected there, and on to 3: 1 / (1 + s TAU)^2
    wave = transient.tdt(low_pass(one_way), probe=3, terminations={2: "open"})
    x, blur = wave.time[wave.time > TAU] / TAU, (wave.rise / 2.5631 / TAU) ** 2
    expected = 1 - (1 + x - blur) * np.exp(blur / 2 - x)
    assert wave.values[wave.time > TAU] == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize("pole", [0, -1e-7, -0.3 + 2j, -1e9])
def test_convolution_of_a_ramp_is_exact_for_slow_and_fast_poles(pole):
    t = np.arange(50) * 0.7
    found = Transfer(*as_states(pole), 0).convolve(t, 0.7)
    slow = abs(pole) < 1e-3
    expected = t**2 / 2 + pole * t**3 / 6 if slow else (np.expm1(pole * t) / pole - t) / pole
    assert found == pytest.approx(expected.real, rel=1e-9)


def test_step_figures_of_one_pole():
    assert FIGURES["delay"](low_pass()) == pytest.approx(TAU * math.log(2), rel=3e-3)
    assert FIGURES["rise_time"](low_pass()) == pytest.approx(TAU * math.log(9), rel=1e-2)
    assert FIGURES["overshoot"](low_pass()) == 0
    assert FIGURES["step_peak"](low_pass()) == pytest.approx(0.5, rel=1e-3)
    peak = FIGURES["pulse_peak"](low_pass(), {}, {"rate": 1 / (3 * TAU)})
    assert peak == pytest.approx((1 - math.exp(-3)) / 2, rel=1e-2)


def test_overshoot_of_a_damped_pair():
    pole = CORNER * (-0.3 + 1j)
    residue = abs(pole) ** 2 / (2j * pole.imag)
    model = plain_model([pole], [residue * THROUGH], [0 * THROUGH], TOP)
    assert FIGURES["overshoot"](model) == pytest.approx(math.exp(-0.3 * math.pi), abs=2e-3)


def test_the_rise_time_is_from_10_to_90_percent():
    assert FIGURES["rise_time"](wires(THROUGH), {}, {"rise": "35 ps"}) == pytest.approx(
        35e-12, rel=1e-3
    )


def test_tdr_of_a_wire_shows_its_load():
    wave = transient.tdr(wires(THROUGH), terminations={"2": "82 ohm", "1": 40})
    assert wave.values[[0, -1]] == pytest.approx([40, 82])
    assert FIGURES["tdr_min"](wires(THROUGH), {}, {"terminations": {2: "short"}}) < 1e-6
    assert 1e6 < FIGURES["tdr_max"](wires(THROUGH), {}, {"terminations": {2: "open"}}) < math.inf


def test_a_pair_is_driven_and_probed_differentially():
    two_wires = wires(np.kron(np.eye(2), THROUGH))
    options = {"drive": "1,3", "terminations": {"2,4": 30}}
    assert transient.tdr(two_wires, **options).values[[0, -1]] == pytest.approx([100, 60])
    assert transient.step(two_wires, **options).values[-1] == pytest.approx(60 / 160)


@pytest.mark.parametrize("sign", [1, -1])
def test_eye_of_one_pole_has_its_closed_form(sign):
    bit = 2 * TAU
    found = transient.eye(low_pass(sign * THROUGH), rate=1 / bit, rise=TAU / 10)
    # The worst one follows a run of zeros. Its edges are Gaussian, and it is read at its peak.
    t, sigma = np.linspace(0, 2 * bit, 4001), TAU / 10 / 2.5631

    def edge(t):
        return ndtr(t / sigma) - np.exp((sigma / TAU) ** 2 / 2 - t / TAU) * ndtr(
            t / sigma - sigma / TAU
        )

    assert found.height == pytest.approx((edge(t) - edge(t - bit)).max() - 0.5, abs=3e-4)
    assert found.width == pytest.approx(bit + TAU * math.log(1 - math.exp(-bit / TAU)), rel=1e-3)


def test_a_shut_eye_has_a_negative_height_and_no_width():
    found = transient.eye(low_pass(), rate=3 / TAU)
    assert found.height < 0
    assert found.width == 0


@pytest.mark.parametrize("order", [7, 9, 11, 15])
def test_a_bit_sequence_holds_every_word_once(order):
    bits = prbs(order)
    words = sum(np.roll(bits, k).astype(int) << k for k in range(order))
    assert sorted(words) == list(range(1, 2**order))


def test_an_oscillating_circuit_grows_and_has_no_eye():
    model, ends = low_pass(1.5 * THROUGH), {1: 1e4, 2: "open"}
    assert transient.step(model, terminations=ends, duration="5ns").values[-1] > 1e3
    with pytest.raises(InputError, match="oscillates"):
        transient.eye(model, rate=1e9, terminations=ends)
    with pytest.raises(InputError, match="overflows"):
        transient.step(model, terminations=ends, duration="1us", rise="1ns")


@pytest.mark.parametrize("options", [{"rate": 10}, {"rate": "10 Gbps", "rise": 35}])
def test_a_rate_or_rise_time_without_its_unit_warns(options):
    with pytest.warns(BandWarning, match="Bare numbers are SI"):
        transient.eye(low_pass(), **options)


def test_leaning_on_frequencies_outside_the_band_warns():
    with pytest.warns(BandWarning, match="above the fitted band"):
        transient.step(low_pass(), rise="2 ps")
    with pytest.warns(BandWarning, match="near DC"):
        transient.step(replace(low_pass(), freq_hz=np.array([TOP / 2, TOP])))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("1e+3", (1000, 0, 0)),
        ("2 pF || 1 nH + 5 ohm", (5, 1e-9, 2e-12)),
        ("1nH", (0, 1e-9, 0)),
        ("Open//1pF", (math.inf, 0, 1e-12)),
    ],
)
def test_terminations_are_read_as_written(text, expected):
    assert Termination.parse(text) == Termination(*expected)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"rize": 1}, "Did you mean rise"),
        ({"rise": "3 GHz"}, "rise: .* in s is needed"),
        ({"rise": 0}, "above 0"),
        ({"drive": 3}, "no port 3"),
        ({"probe": [2, 2]}, "not a port"),
        ({"duration": 1}, "time steps"),
        ({"terminations": ["2=5", "1,2=7"]}, "given twice"),
        ({"prbs": 8}, "7, 9, 11, 15"),
        ({"terminations": {1: "open"}}, "needs a resistance"),
        ({"terminations": {2: "50+1pF"}}, "not a termination"),
        ({"terminations": {2: "50//1nH"}}, "not a termination"),
        ({"terminations": {2: -5}}, "0 or more"),
        ({"terminations": {1: 0, 2: 0}}, "no one solution"),
    ],
)
def test_bad_options_are_explained(options, message):
    with pytest.raises(InputError, match=message):
        transient.step(wires(THROUGH), **options)


@pytest.mark.parametrize("load", ["50", "20", "10ohm+2nH//1pF"])
@pytest.mark.parametrize(
    "poles", [[-1, -1], [-1, -1 - 1e-7], [-1 + 1e-6j, -1 - 1e-6j], [-1] * 3, [-1] * 6], ids=str
)
def test_multiple_poles_cost_no_accuracy(poles, load):
    denominator = np.poly(poles)
    model, options = repeated_pole([0.5], denominator), {"terminations": {1: load}, "probe": 1}
    wave = transient.pulse(model, rate="200 Mbps", rise="1 ns", duration="12 ns", **options)

    def s_of(freq_hz):
        return (0.5 / np.polyval(denominator, 1j * freq_hz / 1e9))[:, None, None]

    loads = transient.Setup.parse(options).loads(model.z0)
    assert wave.values == pytest.approx(by_fourier(wave, s_of, model.z0, loads, 1, 1), abs=2e-4)
    final = transient.step(model, duration="40 ns", **options).values[-1]
    assert final == pytest.approx(150 / (150 + loads[0].resistance), abs=1e-7)


def test_a_chain_of_equal_poles_follows_its_closed_form():
    t, chain = 0.1 * np.arange(300.0), np.eye(3, k=-1) - np.eye(3)
    found = Transfer(chain, np.eye(3)[0], np.eye(3)[2], 0).convolve(t, 0.1)
    assert found == pytest.approx(t - 3 + np.exp(-t) * (3 + 2 * t + t**2 / 2), abs=1e-12)


@pytest.mark.parametrize("samples", [50, 128, 300])
def test_the_periodic_state_is_where_many_periods_lead(samples):
    source = np.random.default_rng(0).random(samples)
    system = Transfer(*as_states(-0.01 + 0.3j), 0.2)
    settled = system.convolve(np.tile(source, 60), 1.0)[-samples:]
    assert system.convolve(source, 1.0, periodic=True) == pytest.approx(settled, abs=1e-10)
