"""Planted violations, none of which may be certified, each beside a passive twin that must be."""

from dataclasses import replace
from itertools import count, product
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.optimize import minimize

import adaptive_sampling
from benchmarks.structures import random_structure
from surrogate.models.box import Box
from surrogate.models.chebyshev import vandermonde
from surrogate.models.patch import Patch
from surrogate.models.rational.basis import Basis
from surrogate.proof import certificate
from surrogate.proof.certificate import certify
from surrogate.proof.verdict import Certified, Undecided, Violated
from tests.surrogate.proof.reference import random_basis, ratio_at

BROAD = Basis(np.array([-0.3 + 0.8j]), 1.0)


def interpolated(basis, dimensions, coefficients, degree=2):
    """The patch whose N and D are `coefficients(t)`, which must be of this degree in t."""
    exponents = np.array(list(product(range(degree + 1), repeat=dimensions)), dtype=np.intp)
    t = np.cos(np.pi * (exponents + 0.5) / (degree + 1))
    to_terms = np.linalg.inv(vandermonde(t, exponents))
    values = zip(*map(coefficients, t), strict=True)
    above, below = (np.einsum("at,t...->a...", to_terms, np.array(x)) for x in values)
    return Patch(Box.whole(dimensions), basis, exponents, above, below)


def over(basis, *polynomial):
    """The coefficients of a polynomial in s, divided by that of a basis of one pole or pair."""
    pole, padded = basis.poles, np.r_[np.zeros(basis.order + 1 - len(polynomial)), polynomial]
    residue = np.polyval(padded, pole) / (pole - basis.all_poles[1:]).prod()
    return np.r_[padded[0], basis.fractions(residue)]


def bowl(rng, dimensions):
    """The squared distance from a point that no halving of the box lands on."""
    centre = rng.uniform(0.2, 0.8, dimensions) * rng.choice([-1, 1], dimensions)
    return lambda t: ((t - centre) ** 2).sum()


# Each shape is a scalar patch f with |f| <= 1, and f = 1 at one place only.


def sharp_peak(rng):
    basis = Basis(rng.uniform(0.1, 3, 1) * (1j - 0.5e-6), 1.0)  # Q = 1e6
    above = over(basis, -2 * basis.poles[0].real, 0)
    return interpolated(basis, 0, lambda t: (above, np.eye(3)[0]))


def sharp_peak_inside(rng):
    peak, distance = sharp_peak(rng), bowl(rng, 2)
    above, below = peak.numerator[0], peak.denominator[0]
    return interpolated(peak.basis, 2, lambda t: (above * (1 - distance(t) / 8), below))


def moving_peak_inside(rng):
    distance, width = bowl(rng, 1), rng.uniform(0.03, 0.1)

    def coefficients(t):
        height = 1 - distance(t) / 8
        return over(BROAD, height * width, 0), over(BROAD, 1, width, 0.7 + 0.2 * t[0])

    return interpolated(BROAD, 1, coefficients)


def at_infinity(rng):
    basis, distance = random_basis(rng, 1, 0), bowl(rng, 1)
    return interpolated(basis, 1, lambda t: (over(basis, 1 - distance(t) / 8, 0), [1.0, 0]))


def at_dc(rng):
    basis, distance = random_basis(rng, 1, 0), bowl(rng, 1)
    low_pass = over(basis, -basis.poles[0].real)
    return interpolated(basis, 1, lambda t: (low_pass * (1 - distance(t) / 8), [1.0, 0]))


SHAPES = [sharp_peak, sharp_peak_inside, moving_peak_inside, at_infinity, at_dc]


def planted(shape, gain, representation, seed, ports=None):
    """A non-reciprocal network that is passive exactly if `gain` is below 1.

    S has a singular value |gain f|. Y and Z are congruent to a diagonal that holds 1 - gain f.
    """
    rng, ports = np.random.default_rng(seed), ports or 1 + seed % 3
    f, first = shape(rng), np.diag(np.eye(ports)[0])
    left, right = np.linalg.qr(rng.normal(size=(2, ports, ports))).Q
    if representation == "S":
        peak, rest = left @ first @ right, 0.9 * left @ (np.eye(ports) - first) @ right
    else:
        peak, rest = -left @ first @ left.T, np.eye(ports) + right - right.T
    above = np.multiply.outer(gain * f.numerator, peak) + np.multiply.outer(f.denominator, rest)
    return replace(f, numerator=above)


def room(h, representation):
    """Negative where matrices (..., P, P) are active."""
    if representation == "S":
        return 1 - np.linalg.norm(h, 2, axis=(-2, -1))
    return np.linalg.eigvalsh(h + h.conj().mT)[..., 0]


def assert_certified(patch, representation="S", **options):
    verdict = certify(patch, representation, **options)
    assert isinstance(verdict, Certified), verdict
    assert sum(box.radius.prod() for box in verdict.boxes) == pytest.approx(1)


def assert_active(patch, representation="S"):
    """It is refused, and is active at each witness by an evaluation of our own."""
    verdict = certify(patch, representation)
    assert isinstance(verdict, Violated), verdict
    for witness in verdict.witnesses:
        omega = min(witness.freq_hz / patch.basis.scale_hz, 1e30)
        above, below = ratio_at(patch, [omega], witness.point)
        assert room((above[0] / below[0]).astype(complex), representation) < 0


@pytest.mark.parametrize("excess", [1e-3, 1e-7])
@pytest.mark.parametrize("representation", "SYZ")
@pytest.mark.parametrize("shape", SHAPES)
def test_a_planted_violation_is_found_and_its_twin_is_certified(shape, representation, excess):
    for seed in 2 * "SYZ".index(representation) + np.arange(2):
        assert_active(planted(shape, 1 + excess, representation, seed), representation)
        assert_certified(planted(shape, 1 - excess, representation, seed), representation)


@pytest.mark.parametrize("representation", "SY")
@pytest.mark.parametrize("shape", SHAPES)
def test_a_violation_near_the_size_of_rounding_is_not_certified(shape, representation):
    verdict = certify(planted(shape, 1 + 3e-14, representation, 1), representation)
    assert not isinstance(verdict, Certified)


@pytest.mark.parametrize("representation", "SYZ")
@pytest.mark.parametrize("seed", range(2))
def test_gain_in_one_direction_only_is_found(seed, representation):
    """Its eigenvalues, and for S its symmetric part too, are those of a passive network."""
    f = moving_peak_inside(np.random.default_rng(seed))

    def amplifier(gain):
        forward = np.multiply.outer(gain * f.numerator, np.eye(2, k=-1))
        ends = np.multiply.outer(f.denominator, np.eye(2) / 2) * (representation != "S")
        return replace(f, numerator=forward + ends)

    assert_active(amplifier(1 + 1e-6), representation)
    assert_certified(amplifier(1 - 1e-6), representation)


@pytest.mark.parametrize("numerator", ["band-pass", "cancelling"])
@pytest.mark.parametrize("asked", ["S", "Y", "Z", "stability"])
@pytest.mark.parametrize("dimensions", [1, 2])
def test_an_unstable_region_between_stable_corners_is_found(dimensions, asked, numerator):
    """On the axis, H is between 0.1 and 0.6 in size and has a positive real part, stable or not."""
    distance = bowl(np.random.default_rng([dimensions, len(asked)]), dimensions)

    def resonator(least_damping):
        def coefficients(t):
            damping = least_damping + distance(t) / 10
            below = over(BROAD, 1, damping, 0.6)
            above = 0.1 * below + over(BROAD, damping / 2, 0) * (numerator == "band-pass")
            return above[:, None, None], below

        return interpolated(BROAD, dimensions, coefficients)

    options = {"passive": False} if asked == "stability" else {"representation": asked}
    assert_certified(resonator(1e-4), **options)
    patch = resonator(-1e-4)
    assert patch.poles(np.vstack([patch.box.corners(), patch.box.centre])).real.max() < 0
    verdict = certify(patch, **options)
    assert isinstance(verdict, Violated)
    assert all(w.unstable and distance(w.point) <= 1e-3 for w in verdict.witnesses)


@pytest.mark.parametrize("passive", [True, False])
@pytest.mark.parametrize("coefficient", [0, 1], ids=["through infinity", "through DC"])
def test_a_real_pole_that_crosses_over_inside_the_box_is_found(coefficient, passive):
    basis, distance = Basis(np.array([-1 + 0j]), 1.0), bowl(np.random.default_rng(0), 1)

    def lag(least):
        def coefficients(t):
            below = over(basis, *np.roll([least + distance(t), 1], coefficient))
            return below[:, None, None] / 2, below

        return interpolated(basis, 1, coefficients)

    assert_certified(lag(1e-4), passive=passive)
    assert certify(lag(-1e-4), passive=passive).witnesses[0].unstable


def test_a_model_that_is_unstable_everywhere_is_refused_though_its_gain_is_low():
    def all_pass(damping):
        above, below = (over(BROAD, 1, sign * damping, 0.6) for sign in (-1, 1))
        return interpolated(BROAD, 1, lambda t: (above[:, None, None] / 2, below))

    assert_certified(all_pass(0.1))
    assert certify(all_pass(-0.1)).witnesses[0].unstable


@pytest.mark.parametrize("representation", "YZ")
@pytest.mark.parametrize("pairs", [0, 1])
def test_a_term_in_s_that_is_indefinite_only_inside_the_box_is_found(pairs, representation):
    rng = np.random.default_rng([pairs, ord(representation)])
    basis, distance = random_basis(rng, 0, pairs, proportional=True), bowl(rng, 2)

    def transformer(least):
        def coefficients(t):
            above, coupling = np.zeros((basis.size, 2, 2)), 1 - least - distance(t) / 8
            above[0], above[-1] = np.eye(2), [[1, coupling], [coupling, 1]]
            return above, np.eye(basis.order + 1)[0]

        return interpolated(basis, 2, coefficients)

    assert_certified(transformer(1e-8), representation)
    for witness in certify(transformer(-1e-8), representation).witnesses:
        assert witness.freq_hz == np.inf
        assert distance(witness.point) < 8e-8


def test_a_term_in_s_can_turn_the_resistance_negative_towards_infinity():
    def impedance(r):
        """(s + r) (s + 1) / (s + 2), whose real part has the sign of 2 r + (r - 1) w^2."""
        basis = Basis(np.array([-1 + 0j]), 1.0, proportional=True)
        return interpolated(basis, 0, lambda t: (np.reshape([r, 0, 1], (3, 1, 1)), [1.0, 1]))

    assert_certified(impedance(1 + 1e-6), "Z")
    assert_active(impedance(1 - 1e-6), "Z")


@pytest.mark.parametrize(("representation", "skew"), [("S", 0), ("Y", 1e-12)])
def test_a_term_in_s_is_refused_in_s_or_if_it_is_not_symmetric(representation, skew):
    basis = Basis(np.empty(0, dtype=complex), 1.0, proportional=True)
    above = [np.eye(2) / 2, 1e-6 * np.eye(2) + skew * np.eye(2, k=1)]
    verdict = certify(interpolated(basis, 0, lambda t: (above, [1.0])), representation)
    assert "term in s" in verdict.reason


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("decades", [-320, -160, -155, -90, -20, 20, 100, 160, 300])
def test_no_common_scale_of_n_and_d_hides_a_violation(decades):
    def scaled(gain):
        patch, scale = planted(sharp_peak, gain, "S", 0), 10.0**decades
        return replace(
            patch, numerator=scale * patch.numerator, denominator=scale * patch.denominator
        )

    for gain in (1 + 1e-9, 1.5):
        assert not isinstance(certify(scaled(gain)), Certified)
    assert isinstance(certify(scaled(0.999)), Certified if abs(decades) <= 20 else Undecided)


@pytest.mark.parametrize("bad", [np.nan, np.inf])
@pytest.mark.parametrize("name", ["numerator", "denominator"])
def test_coefficients_that_are_not_finite_are_refused(name, bad):
    patch = planted(at_dc, 0.5, "S", 1)
    getattr(patch, name).flat[-1] = bad
    assert "not finite" in certify(patch).reason


@pytest.mark.parametrize("pole", [1.0, 0.0, np.nan, -np.inf])
def test_a_basis_pole_that_is_not_stable_is_refused(pole):
    patch = replace(planted(at_dc, 0.5, "S", 1), basis=Basis(np.array([complex(pole)]), 1.0))
    assert "basis pole" in certify(patch).reason


def test_a_search_that_is_cut_short_at_any_moment_proves_nothing(monkeypatch):
    patch, clock = planted(at_dc, 0.999, "S", 0), count()
    monkeypatch.setattr(certificate, "time", SimpleNamespace(monotonic=lambda: next(clock)))
    assert_certified(patch)
    glances = next(clock) - 1
    assert glances > 5
    for seconds in range(glances):
        assert certify(patch, seconds=seconds).out_of_resources


@pytest.mark.parametrize("limit", ["MAX_NUMBERS", "MAX_HELD"])
def test_a_proof_that_would_not_fit_in_memory_is_given_up(monkeypatch, limit):
    monkeypatch.setattr(certificate, limit, 5)
    assert certify(planted(at_dc, 0.999, "S", 0)).out_of_resources


def least_room(patch, representation):
    """By a grid over frequency and the box, and then local descents from its worst places."""
    rng, dimensions = np.random.default_rng(0), patch.box.dimensions
    t = patch.box.place(np.clip(rng.uniform(-1.3, 1.3, (40 * dimensions, dimensions)), -1, 1))
    assert patch.poles(t).real.max() < 0

    def at(angles, points):  # w = tan(angle) takes in DC and infinity
        return room(patch.response(np.tan(angles) * patch.basis.scale_hz, points), representation)

    angles = np.linspace(0, np.pi / 2, 300)
    grid = at(angles, t)
    bounds = [(0, np.pi / 2), *zip(patch.box.low, patch.box.high, strict=True)]
    starts = [
        np.r_[angles[band[column]], t[row]]
        for band in np.split(np.arange(len(angles)), 6)
        for row, column in [divmod(grid[:, band].argmin(), len(band))]
    ]
    descents = (minimize(lambda x: at(x[:1], x[None, 1:]).item(), x, bounds=bounds) for x in starts)
    return min(descent.fun for descent in descents)


def assert_certified_just_where_brute_force_allows(patch, representation, spare):
    """The patch is moved until the search finds it just active, and just passive."""
    least = least_room(patch, representation)
    identity = np.multiply.outer(patch.denominator, np.eye(patch.ports))

    def leaving(wanted):
        if representation == "S":
            return replace(patch, numerator=patch.numerator * (1 - wanted) / (1 - least))
        return replace(patch, numerator=patch.numerator + identity * (wanted - least) / 2)

    assert_active(leaving(-1e-7), representation)
    assert_certified(leaving(spare), representation)
    return least


@pytest.mark.parametrize("representation", "SY")
@pytest.mark.parametrize("seed", range(6))
def test_random_models_are_decided_as_a_local_search_decides_them(seed, representation):
    rng, ports = np.random.default_rng(seed), 1 + seed % 3
    basis = Basis(np.array([-0.5, -0.1 + 0.6j, -0.3 + 1.4j]), 1.0)

    def coefficients(t):
        return rng.normal(size=(6, ports, ports)), np.eye(6)[0] + 0.02 * rng.normal(size=6)

    patch = interpolated(basis, 1 + seed % 2, coefficients, degree=3)
    assert_certified_just_where_brute_force_allows(patch, representation, spare=1e-4)


@pytest.mark.parametrize("seed", [0, 4, 5], ids=["low-pass", "one-port", "circulator"])
def test_built_models_survive_a_brute_force_search(seed):
    structure = random_structure(seed)
    model = adaptive_sampling.build(
        structure.function, structure.ranges, structure.freq_hz[::3], tolerance=1e-2
    )
    assert model.guarantee == "box"
    for patch in model.regions:
        least = assert_certified_just_where_brute_force_allows(patch, "S", spare=1e-3)
        assert least > 0
