import numpy as np
import pytest
from numpy.polynomial import chebyshev

from surrogate.core.least_squares import kronecker_sum
from surrogate.fitting.polynomial.damping import with_loss
from surrogate.fitting.polynomial.prior import Prior
from surrogate.models.box import Box
from surrogate.models.chebyshev import vandermonde
from tests.models import FREQ, patch

U = Box.whole(2).spread(64)


def learned(values):
    prior = Prior.initial(2, 1e-6).sized(len(U))
    return prior.learn(U, values, 1e-6).learn(U, values, 1e-6)


def test_the_rough_axis_gets_the_degree():
    rough = np.exp(3j * U[:, :1] + 0.1j * U[:, 1:]).view(float)
    first, second = learned(rough).exponents.max(axis=0)
    assert first >= 2 * second


@pytest.mark.parametrize("level", [1e-3, 1e-2])
def test_noise_is_told_from_roughness(level):
    clean = np.exp(0.5j * U).view(float)
    noisy = clean + level * np.random.default_rng(0).normal(size=clean.shape)
    assert learned(noisy).noise == pytest.approx(level * np.sqrt(2), rel=0.4)
    assert learned(clean).noise < 1e-4


def test_deviation_is_that_of_the_gaussian_process():
    prior = Prior.initial(2, 1e-3).sized(10)
    known, new = prior.rows(U[:10]), prior.rows(U[10:])
    explained = new @ known.T @ np.linalg.solve(known @ known.T + 1e-6 * np.eye(10), known @ new.T)
    variance = np.linalg.norm(new @ prior.uncertain(U[:10]), axis=1) ** 2
    np.testing.assert_allclose(variance, np.diag(new @ new.T - explained), rtol=1e-6)
    assert prior.least_known(U[:10], U[10:], np.ones(54), 1) == [variance.argmax()]


def test_terms_are_chebyshev_products():
    expected = chebyshev.chebval(U[:, 0], [0, 0, 0, 1]) * chebyshev.chebval(U[:, 1], [0, 0, 1])
    np.testing.assert_allclose(vandermonde(U, np.array([[3, 2]]))[:, 0], expected, atol=1e-14)


def test_kronecker_sum_is_the_sum_of_products():
    rng = np.random.default_rng(1)
    terms, blocks = rng.normal(size=(5, 3)), rng.normal(size=(5, 4, 2))
    expected = sum(np.kron(np.outer(x, x), block) for x, block in zip(terms, blocks, strict=True))
    np.testing.assert_allclose(kronecker_sum(terms, blocks), expected, atol=1e-13)


def test_loss_is_a_shift_of_the_frequency_variable():
    exact, t = patch(Box.whole(2), "Y"), np.array([0.3, -0.5])
    system, shift = exact.state_space(t), 0.01 * 2 * np.pi * exact.basis.scale_hz
    expected = system.response(FREQ + shift / (2j * np.pi))
    np.testing.assert_allclose(
        with_loss(exact, 0.01).response(FREQ, t[None])[0], expected, rtol=1e-9
    )
