import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from surrogate.enforcement.pointwise import enforce_root
from surrogate.models.rational.basis import Basis
from surrogate.models.rational.root import RootModel
from surrogate.proof.hamiltonian import crossings

FREQ = np.linspace(0, 1e9, 100)
DENSE = np.r_[np.linspace(0, 2e9, 1000), np.geomspace(2e9, 1e13, 50)]
ENFORCERS = ["projection", "cuts", "hamiltonian"]


def gain(root):
    return np.linalg.norm(root.response(DENSE), ord=2, axis=(1, 2)).max()


def with_gain(peak, seed=0, ports=2, symmetric=False):
    rng = np.random.default_rng(seed)
    basis = Basis.of(np.r_[-0.4, rng.uniform(0.1, 1.3, 3) * (1j - 0.05)], FREQ[-1])
    coefficients = rng.normal(size=(basis.size, ports, ports))
    coefficients += symmetric * coefficients.mT
    return RootModel(basis, coefficients * peak / gain(RootModel(basis, coefficients)))


def change(root, other):
    return np.linalg.norm(root.response(FREQ) - other.response(FREQ))


@settings(max_examples=12)
@given(st.integers(0, 1000), st.integers(1, 3), st.booleans(), st.sampled_from([1.01, 1.1, 2.0]))
def test_projection_ends_passive_for_less_than_scaling_costs(seed, ports, symmetric, peak):
    root = with_gain(peak, seed, ports, symmetric)
    passive = enforce_root(root, FREQ, margin=1e-5)
    assert gain(passive) < 1
    assert not len(crossings(passive))
    assert change(root, passive) <= change(root, RootModel(root.basis, root.coefficients / peak))
    assert not symmetric or np.array_equal(passive.coefficients, passive.coefficients.mT)


@pytest.mark.parametrize("seed", range(3))
def test_projection_costs_little_more_than_the_optimum_that_cutting_planes_find(seed):
    root = with_gain(1.05, seed, ports=3)
    costs = [change(root, enforce_root(root, FREQ, margin=1e-6, enforcer=x)) for x in ENFORCERS[:2]]
    assert 0.99 < costs[0] / costs[1] < 1.15


@pytest.mark.parametrize("enforcer", ENFORCERS)
def test_passive_model_is_left_alone(enforcer):
    root = with_gain(0.9)
    assert change(root, enforce_root(root, FREQ, margin=1e-4, enforcer=enforcer)) < 1e-12


@pytest.mark.parametrize("symmetric", [False, True])
def test_hamiltonian_perturbation_is_small_for_a_small_violation(symmetric):
    root = with_gain(1.01, symmetric=symmetric)
    passive = enforce_root(root, FREQ, margin=1e-5, enforcer="hamiltonian")
    assert 0.99 < gain(passive) < 1
    assert abs(passive.response(DENSE) - root.response(DENSE)).max() < 0.02


@pytest.mark.parametrize("enforcer", ENFORCERS)
def test_negative_conductance_and_capacitance_are_removed(enforcer):
    basis = Basis(np.array([-0.05 + 0.5j]), FREQ[-1], proportional=True)
    root = RootModel(basis, np.array([0.1, -0.03, 0.0, -1e-3]).reshape(4, 1, 1))
    assert root.response(DENSE).real.min() < -0.02
    passive = enforce_root(root, FREQ, "Y", margin=1e-5, enforcer=enforcer)
    assert passive.response(DENSE).real.min() > 0
    assert passive.polynomial[1, 0, 0] > 0


def test_model_that_cannot_be_passive_is_reported():
    basis = Basis(np.array([-1 + 0j]), FREQ[-1], proportional=True)
    gyrating = RootModel(basis, np.array([np.eye(2), np.eye(2), [[1, 0.5], [-0.5, 1]]]))
    assert enforce_root(gyrating, FREQ, "Y", margin=1e-5) is None
