"""The steps of the exact proof, against eigenvalues, roots and the model's own evaluation."""

from fractions import Fraction

import numpy as np
import pytest
from flint import fmpq

from surrogate.models.box import Box
from surrogate.proof.exact import polynomials
from surrogate.proof.exact.positivity import Cell, least_pivots, least_sign
from tests.circuits import random_patch
from tests.surrogate.proof.reference import bernstein_at


def nearly_singular(rng, ports, count):
    """Re + Im of small Gram matrices that lack a rank, each plus -1, 0 or 1 times the identity."""
    factor = rng.integers(-9, 10, (count, ports, ports - 1, 2)) @ [1, 1j]
    signs = rng.integers(-1, 2, count)
    gram = factor @ factor.conj().mT + signs[:, None, None] * np.eye(ports)
    return np.moveaxis((gram.real + gram.imag).astype(int).astype(object), 0, -1), signs


@pytest.mark.parametrize("ports", [1, 2, 3, 6])
def test_the_least_eigenvalue_has_its_sign_and_rounding_never_raises_it(ports):
    matrices, signs = nearly_singular(np.random.default_rng(ports), ports, 200)
    assert [least_sign(m * Fraction(1)) for m in np.moveaxis(matrices, -1, 0)] == signs.tolist()
    assert not (least_pivots(matrices) > 0)[signs <= 0].any()
    np.testing.assert_array_equal(least_pivots(matrices << 60) > 0, signs > 0)


@pytest.mark.parametrize("ports", [2, 4])
def test_rounding_down_an_indefinite_matrix_does_not_make_it_definite(ports):
    rng = np.random.default_rng(ports)
    matrices = rng.integers(-20, 21, (ports, ports, 20_000))
    hermitian = ((1 + 1j) * matrices.T + (1 - 1j) * matrices.T.mT) / 2
    shifts = np.floor(-np.linalg.eigvalsh(hermitian)[:, 0] - 1e-9).astype(int)
    matrices += np.eye(ports, dtype=int)[..., None] * shifts
    assert not (least_pivots(matrices.astype(object)) > 0).any()


def test_dropping_bits_leaves_a_lower_bound():
    coefficients = np.random.default_rng(0).integers(-(2**30), 2**30, (3, 3, 50)).astype(object)
    coefficients[..., [0, -1]] = 2**30 - 1
    short = Cell.whole(coefficients).shortened(10).coefficients
    lost = (coefficients - (short << 20)).T.astype(float)
    assert abs(short).max() < 2**11
    assert np.linalg.eigvalsh((1 + 1j) * lost + (1 - 1j) * lost.mT).min() > 0


def test_the_halves_of_a_cell_are_the_same_polynomial():
    coefficients = np.random.default_rng(0).integers(-99, 99, (1, 1, 3, 6)).astype(object)
    x = np.linspace(0, 1, 9)
    for side, half in enumerate(Cell.whole(coefficients).halves(1)):
        expected = 2**5 * coefficients.astype(float) @ bernstein_at(5, (side + x) / 2).T
        assert half.coefficients.astype(float) @ bernstein_at(5, x).T == pytest.approx(expected)
        assert half.place((1, 5)) == (Fraction(1, 2), Fraction(1 + side, 2))


@pytest.mark.parametrize("representation", "SY")
def test_the_polynomials_are_the_model_that_is_evaluated(representation):
    patch = random_patch(3, Box.whole(2), 2, 5, representation)
    n, d = polynomials.ratio(patch, lambda: None)
    x, omega = np.array([0.3, 0.85]), 0.7
    powers = (1j * omega) ** np.arange(7)
    u = [fmpq(-2, 5), fmpq(7, 10)]
    unit = polynomials.in_s(d, u, 6)[0]

    def value(p):
        return np.array([float(c / unit) for c in polynomials.in_s(p, u, 6)]) @ powers

    expected = patch.response(np.array([omega * patch.basis.scale_hz]), 2 * x[None] - 1)[0, 0]
    assert [value(p) / value(d) for p in n.flat] == pytest.approx(expected.ravel(), rel=1e-12)

    tensors = [polynomials.bernstein(p, [3, 4, 6]) for p in (n[0, 1], d)]
    weights = map(bernstein_at, [3, 4, 6], [*x, omega / (1 + omega)])
    scaled = (np.array(tensors) / tensors[1][0, 0, 0]).astype(float)
    above, below = np.einsum("kabc,a,b,c->k", scaled, *weights)
    sums = [z.real + z.imag for z in (value(n[0, 1]), value(d))]
    assert above / below == pytest.approx(sums[0] / sums[1])


@pytest.mark.parametrize("degree", range(9))
def test_rouths_test_agrees_with_the_roots(degree):
    rng = np.random.default_rng(degree)
    for sign in rng.choice([-1, 1], 40):
        stable = np.atleast_1d(np.poly(-rng.integers(1, 4, degree)))
        coefficients = sign * np.ceil(stable * rng.uniform(0.3, 3, degree + 1)).astype(int)
        edge = np.roots(coefficients).real.max(initial=-1)
        rising = list(map(fmpq, coefficients[::-1].tolist()))
        assert polynomials.is_hurwitz(rising) == (edge < -1e-9)


@pytest.mark.parametrize("rising", [[1, 0, 1], [0, 1], [1, 1, 1, 1], [1, 1, 0], [0]])
def test_a_zero_on_the_axis_or_at_infinity_is_not_stable(rising):
    assert not polynomials.is_hurwitz(list(map(fmpq, rising)))
