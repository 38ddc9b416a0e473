import numpy as np
import pytest

from surrogate.fitting.grid.barycentric import Ratio, cell_patch, mixed_response
from surrogate.fitting.rational.anchor import ANCHOR
from surrogate.models.box import Box
from surrogate.models.rational.basis import Basis
from surrogate.models.rational.root import RootModel

FREQ = np.linspace(0, 1.5e9, 200)


def random_root(seed, pairs, real=0, proportional=False):
    rng = np.random.default_rng(seed)
    omega = (np.arange(pairs) + rng.uniform(0.1, 0.9, pairs)) / max(pairs, 1)
    poles = np.r_[-rng.uniform(0.01, 2, real), -rng.uniform(0.005, 0.05, pairs) + 1j * omega]
    basis = Basis.of(poles, 1e9, proportional)
    return RootModel(basis, rng.normal(size=(basis.size, 2, 2)))


@pytest.mark.parametrize("proportional", [False, True])
@pytest.mark.parametrize("pairs", [1, 8, 21, 50])
def test_a_root_is_unchanged_on_other_poles_at_any_order(pairs, proportional):
    root = random_root(0, pairs, real=1, proportional=proportional)
    basis = random_root(1, pairs - 1, real=3, proportional=proportional).basis
    ratio, true = Ratio.moved(root, basis), root.response(FREQ)
    assert abs(mixed_response([ratio], np.ones(1), FREQ) - true).max() < 1e-9 * abs(true).max()
    at_anchor = basis.at(np.array([ANCHOR + 0j]))[0, : basis.order + 1] @ ratio.denominator
    assert at_anchor == pytest.approx(1)


def test_a_root_on_its_own_poles_has_a_denominator_of_one():
    root = random_root(2, 5, real=2)
    ratio = Ratio.moved(root, root.basis)
    np.testing.assert_allclose(ratio.denominator, np.eye(13)[0], atol=1e-14)
    np.testing.assert_allclose(ratio.numerator, root.coefficients, atol=1e-13)


@pytest.fixture(params=[False, True], ids=["proper", "with s"])
def cell(request):
    roots = [random_root(seed, 2, real=1, proportional=request.param) for seed in range(4)]
    box = Box(np.array([-0.5, 0.0]), np.array([0.25, 1.0]))
    return roots, cell_patch(box, [Ratio.moved(root, roots[0].basis) for root in roots])


def test_a_cell_is_its_roots_at_its_corners(cell):
    roots, patch = cell
    expected = [root.response(FREQ) for root in roots]
    np.testing.assert_allclose(patch.response(FREQ, patch.box.corners()), expected, atol=1e-9)
