from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from numpy.polynomial import Chebyshev

from surrogate.models.box import Box
from surrogate.models.patch import Patch
from surrogate.models.rational.basis import Basis
from tests.models import FREQ


def random_patch(ports, parameters, proportional=False):
    rng = np.random.default_rng(ports)
    basis = Basis(np.array([-0.7, -0.1 + 0.4j, -0.2 + 0.9j]), FREQ[-1], proportional)
    exponents = rng.integers(0, 6, (7, parameters))
    denominator = 0.02 * rng.normal(size=(7, basis.order + 1))
    exponents[0], denominator[0, 0] = 0, 1
    box = Box(np.full(parameters, -0.5), np.ones(parameters))
    numerator = rng.normal(size=(7, basis.size, ports, ports))
    return Patch(box, basis, exponents, numerator, denominator)


def by_definition(patch, freq_hz, t):
    u, phi = patch.box.local(t), patch.basis(freq_hz)
    terms = [
        np.prod([Chebyshev.basis(k)(x) for k, x in zip(degrees, u, strict=True)])
        for degrees in patch.exponents
    ]
    numerator = np.einsum("a,ki,aipq->kpq", terms, phi, patch.numerator)
    return numerator / (phi[:, : patch.order + 1] @ (terms @ patch.denominator))[:, None, None]


@pytest.mark.parametrize(
    ("ports", "parameters", "proportional"), [(1, 1, False), (2, 0, True), (9, 3, True)]
)
def test_points_and_batches_of_several_blocks_follow_the_definition(
    ports, parameters, proportional
):
    patch = random_patch(ports, parameters, proportional)
    t = np.random.default_rng(0).uniform(-0.5, 1, (15, parameters))
    t[0], t[1] = patch.box.low, patch.box.high
    expected = [by_definition(patch, FREQ, point) for point in t]
    np.testing.assert_allclose(patch.response(FREQ, t), expected, atol=1e-11)
    np.testing.assert_allclose([patch.response(FREQ, x[None])[0] for x in t], expected, atol=1e-11)


def test_the_gradient_of_a_batch_is_that_of_finite_differences():
    patch, t = random_patch(3, 2), np.random.default_rng(0).uniform(-0.4, 0.9, (4, 2))
    steps = 1e-6 * np.eye(2)
    expected = [(patch.response(FREQ, t + d) - patch.response(FREQ, t - d)) / 2e-6 for d in steps]
    np.testing.assert_allclose(patch.gradient(FREQ, t), expected, atol=1e-6)


def test_an_empty_batch_gives_an_empty_result():
    patch, t = random_patch(2, 2), np.empty((0, 2))
    assert patch.response(FREQ, t).shape == (0, len(FREQ), 2, 2)
    assert patch.gradient(FREQ, t).shape == (2, 0, len(FREQ), 2, 2)


def test_arrays_changed_in_place_are_read_again():
    patch, freq, t = random_patch(2, 1), FREQ.copy(), np.array([[0.3]])
    patch.response(freq, t)
    freq *= 0.5
    patch.numerator[0] += 1
    np.testing.assert_allclose(patch.response(freq, t)[0], by_definition(patch, freq, t[0]))


def test_threads_with_different_frequencies_do_not_mix():
    patch, t = random_patch(2, 1), np.array([[0.3]])
    lists = [FREQ * share for share in np.linspace(0.5, 1, 4)]
    with ThreadPoolExecutor(4) as pool:
        found = list(pool.map(lambda freq: patch.response(freq, t)[0], lists * 100))
    np.testing.assert_allclose(found, [by_definition(patch, freq, t[0]) for freq in lists] * 100)
