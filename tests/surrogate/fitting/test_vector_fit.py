import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import solve_continuous_lyapunov

from surrogate.core.errors import InputError
from surrogate.core.least_squares import stacked
from surrogate.core.representation import from_s
from surrogate.fitting.rational.norms import norm_coefficients, norm_poles
from surrogate.fitting.rational.order import stages, supported_order
from surrogate.fitting.rational.orthonormal import Orthonormal
from surrogate.fitting.rational.problem import Problem, Solution
from surrogate.fitting.rational.vector_fit import starting_basis, vector_fit
from surrogate.models.rational.basis import Basis
from surrogate.models.rational.immittance import immittance
from surrogate.models.rational.root import RootModel

FREQ = np.linspace(1e7, 1e9, 120)
ONES = np.ones((len(FREQ), 1))


def random_root(seed, ports=2):
    rng = np.random.default_rng(seed)
    pairs = (np.arange(1, 5) + rng.uniform(-0.3, 0.3, 4)) / 5 * (1j - rng.uniform(0.02, 0.1, 4))
    basis = Basis.of(np.r_[-0.3, pairs], FREQ[-1])
    return RootModel(basis, 0.03 * rng.normal(size=(basis.size, ports, ports)))


def problem_of(h, noise=0.0):
    rng = np.random.default_rng(1)
    data = h.reshape(len(FREQ), -1)
    return Problem(FREQ, data + noise * (rng.normal(size=(*data.shape, 2)) @ [1, 1j]), ONES)


@given(st.integers(0, 1000), st.integers(1, 3), st.booleans(), st.booleans())
def test_known_poles_are_recovered(seed, ports, orthonormal, relative):
    true = random_root(seed, ports)
    h = true.response(FREQ)
    weights = 1 / abs(h) if relative else ONES[..., None]
    start = starting_basis(FREQ, 9)
    root = vector_fit(FREQ, h, weights, start, reciprocal=False, orthonormal=orthonormal)
    assert root.basis.poles == pytest.approx(true.basis.poles, abs=1e-7)
    assert abs(root.response(FREQ) - h).max() < 1e-8


def test_orthonormal_basis_has_the_identity_as_its_gramian():
    functions = Orthonormal(random_root(0).basis)
    a, b = functions.realisation()
    assert solve_continuous_lyapunov(a, -np.outer(b, b)) == pytest.approx(np.eye(9), abs=1e-12)
    states = np.linalg.solve(0.7j * np.eye(9) - a, b)
    assert functions(np.array([0.7e9]))[0, 1:] == pytest.approx(states)


def test_orthonormal_basis_moves_coincident_poles_where_fractions_cannot():
    h, start = random_root(2).response(FREQ), Basis(np.full(9, -0.5 + 0j), FREQ[-1])

    def miss(orthonormal):
        options = {"reciprocal": False, "iterations": 1, "orthonormal": orthonormal}
        return abs(vector_fit(FREQ, h, ONES[..., None], start, **options).response(FREQ) - h).max()

    assert miss(True) < 1e-5 < 1e-2 < miss(False)


def test_predictions_equal_fits_that_leave_each_frequency_out():
    true = random_root(3)
    problem = problem_of(true.response(FREQ), noise=1e-2)
    predictions = Solution(problem, true.basis).predictions()
    for k in (1, 47, 118):
        rest = problem.take(np.arange(len(FREQ)) != k)
        phi = true.basis(rest.freq_hz)
        coefficients = np.linalg.lstsq(stacked(phi), stacked(rest.data))[0]
        assert predictions[k] == pytest.approx(true.basis(FREQ)[k] @ coefficients, abs=1e-10)


def test_search_ends_at_the_noise_and_predicts_best_near_the_true_order():
    problem = problem_of(random_root(4).response(FREQ), noise=1e-3)
    found = list(stages(problem, starting_basis(FREQ, 2), 1e-6, bounded=True))
    assert found[-1].limit == "floor"
    best = min(found, key=lambda stage: stage.error)
    assert best.order in (10, 12)
    assert best.error == pytest.approx(2**0.5 * 1e-3, rel=0.15)


@pytest.mark.parametrize("delay_s", [-2e-8, 2e-8])
def test_causality_tells_a_delay_from_an_advance(delay_s):
    problem = problem_of(np.exp(-2j * np.pi * FREQ * delay_s))
    first = next(stages(problem, starting_basis(FREQ, 2), 1e-4, bounded=True))
    assert first.causality * np.sign(delay_s) > 0.9


def test_unknowns_never_outnumber_the_data():
    problem = problem_of(np.exp(-2j * np.pi * FREQ * 5e-8)).take(np.arange(len(FREQ)) < 12)
    found = list(stages(problem, starting_basis(problem.freq_hz, 2), 1e-12, bounded=False))
    assert found[-1].order <= supported_order(problem) < 12


def test_l2_by_cone_programme_is_least_squares():
    true = random_root(5, ports=1)
    problem = problem_of(true.response(FREQ), noise=1e-2)
    expected = np.linalg.lstsq(stacked(true.basis(FREQ)), stacked(problem.data))[0]
    assert norm_coefficients(problem, true.basis, "l2") == pytest.approx(expected, abs=1e-5)


def in_norm(problem, order, norm):
    start = starting_basis(FREQ, order)
    h = problem.data[..., None]
    basis = vector_fit(FREQ, h, ONES[..., None], start, reciprocal=False).basis
    basis = basis if norm == "l2" else norm_poles(problem, basis, norm)
    return basis(FREQ) @ norm_coefficients(problem, basis, norm)


def test_l1_ignores_impulsive_outliers():
    clean = random_root(6, ports=1).response(FREQ)[:, 0]
    problem = problem_of(clean + 0.02 * (np.arange(len(FREQ)) % 17 == 5)[:, None])
    misses = {norm: abs(in_norm(problem, 9, norm) - clean).max() for norm in ("l1", "l2")}
    assert misses["l1"] < misses["l2"] / 30


def test_linf_lowers_the_worst_error():
    problem = problem_of(np.exp(-2j * np.pi * FREQ * 2e-9 - np.sqrt(1j * FREQ / 1e9)))
    misses = {norm: abs(in_norm(problem, 7, norm) - problem.data).max() for norm in ("linf", "l2")}
    assert misses["linf"] < 0.6 * misses["l2"]


def test_cone_programme_that_would_take_too_long_is_refused():
    problem = Problem(FREQ, np.ones((len(FREQ), 2000), dtype=complex), ONES)
    with pytest.raises(InputError, match="Use the l2 norm"):
        norm_coefficients(problem, starting_basis(FREQ, 10), "l1")


@pytest.mark.parametrize("representation", ["Y", "Z"])
def test_immittance_is_the_cayley_transform(representation):
    root = random_root(7, ports=3)
    root = RootModel(root.basis, root.coefficients / 4)
    converted = immittance(root, representation, 3e9)
    assert converted.response(FREQ) == pytest.approx(from_s(root.response(FREQ), representation))
