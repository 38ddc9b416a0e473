"""The three routes to a box verdict, held against each other and against brute force."""

from dataclasses import replace
from functools import partial
from itertools import product

import numpy as np
import pytest

from surrogate.models.box import Box
from surrogate.models.patch import Patch
from surrogate.models.rational.basis import Basis
from surrogate.models.rational.root import RootModel
from surrogate.proof import hamiltonian
from surrogate.proof.certificate import certify
from surrogate.proof.hamiltonian import System
from surrogate.proof.lmi import kyp
from surrogate.proof.lmi.stability import certify_stable
from surrogate.proof.subdivision import certify_with
from surrogate.proof.verdict import Certified, Undecided, Violated
from tests.networks import even

ROUTES = {
    "enclosure": certify,
    "hamiltonian": partial(certify_with, hamiltonian.positive_real),
    "sdp": partial(certify_with, kyp.KypSolver()),
    "riccati": partial(certify_with, kyp.KypSolver(sdp_seconds=0)),
}
OMEGA = np.r_[np.linspace(0, 2, 500), np.geomspace(2, 1e4, 60)]


def random_patch(seed, wander=0.04):
    """Order 3, with one or two ports, and one parameter of degree 2 or two of degree 1."""
    rng = np.random.default_rng(seed)
    ports, exponents = (
        1 + seed % 2,
        [[[0], [1], [2]], [[0, 0], [0, 1], [1, 0], [1, 1]]][seed // 2 % 2],
    )
    exponents = np.array(exponents)
    poles = np.array([-rng.uniform(0.1, 1), -rng.uniform(0.05, 0.3) + 1j * rng.uniform(0.3, 1)])
    numerator = rng.normal(size=(len(exponents), 4, ports, ports))
    denominator = wander * rng.normal(size=(len(exponents), 4))
    denominator[0, 0] = 1
    return Patch(
        Box.whole(exponents.shape[1]), Basis(poles, 1.0), exponents, numerator, denominator
    )


def brute_force(patch):
    return patch.response(OMEGA, even(*[41 // patch.box.dimensions] * patch.box.dimensions))


def with_margin(patch, representation, room):
    """The patch, scaled or shifted until brute force finds this passivity margin."""
    h = brute_force(patch)
    if representation == "S":
        gain = np.linalg.norm(h, 2, axis=(2, 3)).max()
        return replace(patch, numerator=patch.numerator * (1 - room) / gain)
    shift = room * abs(h).max() - np.linalg.eigvalsh(h + h.conj().mT).min() / 2
    shifted = patch.numerator + shift * np.multiply.outer(patch.denominator, np.eye(patch.ports))
    return replace(patch, numerator=shifted)


def is_active(patch, witness, representation):
    h = patch.response(np.array([witness.freq_hz]), witness.point[None])[0, 0]
    if representation == "S":
        return np.linalg.norm(h, 2) > 1
    return np.linalg.eigvalsh(h + h.conj().T)[0] < 0


def resonator(peak, q):
    """S = peak * (w0 s / q) / (s^2 + w0 s / q + w0^2), whose largest gain is `peak`."""
    pole = 0.7 * (-0.5 / q + 1j * np.sqrt(1 - 0.25 / q**2))
    residue = peak * 0.7 / q * pole / (2j * pole.imag)
    parts = np.array([pole]), np.array([[[residue]]]), np.zeros((1, 1, 1))
    return RootModel.from_residues(*parts, scale_hz=1.0)


@pytest.mark.parametrize(("seed", "representation"), list(product(range(4), "SY")))
def test_all_routes_agree_with_brute_force(seed, representation):
    patch = random_patch(seed)
    passive, active = (with_margin(patch, representation, room) for room in (0.02, -0.002))
    for name, route in ROUTES.items():
        verdict = route(passive, representation)
        assert isinstance(verdict, Certified), name
        assert sum(box.radius.prod() for box in verdict.boxes) == pytest.approx(1)
        verdict = route(active, representation)
        assert isinstance(verdict, Violated), name
        assert all(is_active(active, witness, representation) for witness in verdict.witnesses)


@pytest.mark.parametrize("seed", range(16))
def test_all_routes_agree_on_stability_with_the_poles_themselves(seed):
    patch = random_patch(seed, wander=0.15)
    t = even(*[60 // patch.box.dimensions] * patch.box.dimensions)
    stable = patch.poles(t).real.max() < 0
    verdicts = [
        ROUTES[name](patch, passive=False) for name in ("enclosure", "hamiltonian", "riccati")
    ]
    for verdict in [*verdicts, certify_stable(patch)]:
        assert isinstance(verdict, Certified if stable else Violated)
        if not stable:
            assert patch.poles(verdict.witnesses[0].point[None]).real.max() >= 0


@pytest.mark.parametrize("route", ROUTES.values(), ids=ROUTES)
def test_a_peak_narrower_than_any_sampling_is_decided(route):
    assert isinstance(route(Patch.of_root(resonator(1.001, 1e6))), Violated)
    assert isinstance(route(Patch.of_root(resonator(0.999, 1e6))), Certified)


@pytest.mark.parametrize("route", ROUTES.values(), ids=ROUTES)
def test_a_model_that_just_touches_is_not_certified(route):
    assert not isinstance(route(Patch.of_root(resonator(1.0, 10))), Certified)


@pytest.mark.parametrize("seed", range(12))
def test_no_test_passes_a_function_that_dips_below_zero_by_a_little(seed):
    """The tests alone, without the sampling that comes before them in a search."""
    patch = random_patch(seed)
    root = RootModel(patch.basis, patch.numerator[0])
    h = root.response(OMEGA)
    coefficients = root.coefficients.copy()
    coefficients[0] -= (np.linalg.eigvalsh(h + h.conj().mT).min() / 2 + 1e-9) * np.eye(root.ports)
    system = System.of(root.basis, coefficients)
    assert not hamiltonian.positive_real(root.basis, coefficients)
    proposals = [kyp.solve_sdp(system), *kyp.solve_riccati(system)]
    assert not any(kyp.holds(system, storage) for storage in proposals if storage is not None)


@pytest.mark.parametrize("route", ROUTES.values(), ids=ROUTES)
@pytest.mark.parametrize("at_dc", [1e-4, -1e-4])
def test_a_function_that_spans_many_decades_is_decided_at_its_slow_end(route, at_dc):
    # y = 1e3 (1e-4 / (s + 1e-4) - 1e-5 / (s + 1e-5)) + 0.1 - (0.1 - at_dc) 30 / (s + 30)
    poles = np.array([-1e-5, -1e-4, -30], dtype=complex)
    residues = np.array([-1e-2, 1e-1, -30 * (0.1 - at_dc)], dtype=complex)[:, None, None]
    root = RootModel.from_residues(poles, residues, np.full((1, 1, 1), 0.1), 1.0)
    assert isinstance(route(Patch.of_root(root), "Y"), Certified if at_dc > 0 else Violated)
    assert hamiltonian.positive_real(root.basis, root.coefficients) == (at_dc > 0)


def test_crossings_are_those_of_the_closed_form():
    # The gain is 1 where q (w / w0 - w0 / w) = +-sqrt(peak^2 - 1).
    detuning = np.sqrt(1.5**2 - 1) / (2 * 20)
    expected = 0.7 * (np.sqrt(1 + detuning**2) + np.array([-detuning, detuning]))
    np.testing.assert_allclose(hamiltonian.crossings(resonator(1.5, 20)), expected, rtol=1e-10)


def test_an_eigenvalue_within_rounding_of_the_axis_counts_as_on_it():
    def rotation(real):
        return np.array([[real, 2.0], [-2.0, real]])

    np.testing.assert_allclose(hamiltonian.imaginary_eigenvalues(rotation(1e-15)), [2])
    assert not len(hamiltonian.imaginary_eigenvalues(rotation(1e-10)))
    defective = np.array([[-1.0, 1.0], [0.0, -1.0]])
    assert not len(hamiltonian.imaginary_eigenvalues(defective))


def test_a_wrong_matrix_from_a_solver_is_no_proof(monkeypatch):
    monkeypatch.setattr(kyp, "solve_sdp", lambda system: np.zeros_like(system.a))
    monkeypatch.setattr(kyp, "solve_riccati", lambda system: iter([-np.eye(len(system.a))]))
    verdict = certify_with(kyp.KypSolver(), Patch.of_root(resonator(0.5, 10)))
    assert isinstance(verdict, Undecided)


@pytest.mark.parametrize("route", ROUTES.values(), ids=ROUTES)
def test_a_term_in_s_must_be_positive_all_over_the_box(route):
    def inductor(slope):
        numerator = np.array([[1.0, 0.2, 0.5], [0, 0, slope]])[..., None, None]
        basis = Basis(np.array([-1 + 0j]), 1.0, proportional=True)
        return Patch(Box.whole(1), basis, np.array([[0], [1]]), numerator, np.diag([1.0, 0]))

    assert isinstance(route(inductor(0.4), "Z"), Certified)
    witness = route(inductor(0.6), "Z").witnesses[0]
    assert witness.freq_hz == np.inf
    assert witness.point[0] < -5 / 6
