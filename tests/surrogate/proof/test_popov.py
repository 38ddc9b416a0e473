"""The Popov function and its rounding bound, against its definition in extended precision."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest

from surrogate.models.box import Box
from surrogate.models.patch import Patch
from surrogate.proof import bernstein, popov
from tests.surrogate.proof.reference import (
    basis_at,
    bernstein_at,
    needs_extended_precision,
    random_basis,
    ratio_at,
)

# The representation, whether passivity is asked for, and whether there is a term in s.
KINDS = {
    "S": ("S", True, False),
    "Y": ("Y", True, False),
    "Z with s": ("Z", True, True),
    "stable": ("S", False, False),
    "stable with s": ("Z", False, True),
}
# Ports, real poles, pairs, and the degree in each parameter.
SHAPES = [(1, 0, 0, (2,)), (3, 2, 2, ()), (2, 1, 2, (9,)), (2, 0, 3, (3, 0, 2)), (1, 3, 0, (2, 4))]


def random_patch(rng, ports, reals, pairs, degrees, proportional):
    """Non-reciprocal, with some terms left out and coefficients of very different sizes."""
    basis = random_basis(rng, reals, pairs, 1e4, proportional)
    every = np.array(list(product(*(range(degree + 1) for degree in degrees))), dtype=np.intp)
    exponents = every[np.r_[rng.random(len(every) - 1) < 0.8, True]]
    sizes = 10 ** rng.uniform(-2, 2, (len(exponents), basis.size))
    above = sizes[..., None, None] * rng.normal(size=(*sizes.shape, ports, ports))
    if proportional:
        above[:, -1] += above[:, -1].mT.copy()
    below = (sizes * rng.normal(size=sizes.shape))[:, : basis.order + 1]
    return Patch(Box.whole(len(degrees)), basis, exponents, above, below)


def by_definition(patch, representation, passive, omega, t):
    above, below = ratio_at(patch, omega, t)
    below = below[:, None, None]
    if not passive:
        return abs(below) ** 2
    if representation == "S":
        return abs(below) ** 2 * np.eye(patch.ports) - above.conj().mT @ above
    return below.conj() * above + above.conj().mT * below


def as_stored(phi, omega, x):
    """G + G^H at the point that lies a share x of the way along each axis of its box."""
    g = phi.coefficients
    for length, share in zip(phi.grid, x, strict=True):
        g = np.tensordot(bernstein_at(length - 1, share), g, axes=(0, 2))
    g = np.tensordot(basis_at(phi.basis, omega), g, axes=(1, 2))
    return g + g.conj().mT


@needs_extended_precision
@pytest.mark.parametrize("shape", SHAPES, ids=str)
@pytest.mark.parametrize("kind", KINDS)
def test_the_function_is_within_its_rounding_bound_of_its_definition(kind, shape):
    rng, (representation, passive, proportional) = np.random.default_rng(shape[:3]), KINDS[kind]
    patch = random_patch(rng, *shape, proportional)
    phi = popov.conditions(patch, representation, passive)[0]
    omega = np.r_[0, patch.basis.poles.imag, np.geomspace(1e-4, 1e3, 15)]
    for _ in range(10):
        x = rng.integers(0, 9, len(phi.grid)) / 8
        exact = by_definition(patch, representation, passive, omega, phi.box.place(2 * x - 1))
        error = np.linalg.norm(as_stored(phi, omega, x) - exact, axis=(1, 2))
        assert (error <= 2 * abs(basis_at(phi.basis, omega)) @ phi.rounding).all()
        assert (phi.norms() <= phi.ceiling + phi.rounding).all()
        assert phi.rounding.max() < 1e-8 * phi.ceiling.max()
        if phi.grid:
            phi = phi.half(int(rng.integers(len(phi.grid))), int(rng.integers(2)))


@pytest.mark.parametrize("shape", SHAPES, ids=str)
def test_a_term_in_s_adds_the_condition_on_its_matrix(shape):
    rng = np.random.default_rng(1)
    patch = random_patch(rng, *shape, proportional=True)
    whole, slope = popov.conditions(patch, "Y")
    x = rng.random(len(slope.grid))
    above, below = patch.coefficients(2 * x[None] - 1)
    expected = below[0, 0] * above[0, -1]
    assert (whole.of_slope, slope.of_slope) == (False, True)
    np.testing.assert_allclose(as_stored(slope, [1.0], x)[0], expected, rtol=1e-8)


def test_the_size_is_known_before_the_function_is_made():
    patch = random_patch(np.random.default_rng(0), *SHAPES[3], proportional=False)
    assert popov.size(patch) == popov.conditions(patch, "S")[0].coefficients.size


def test_a_numerator_of_integers_does_not_round_the_denominator():
    patch = random_patch(np.random.default_rng(0), *SHAPES[4], proportional=False)
    both = (replace(patch, numerator=patch.numerator.round().astype(kind)) for kind in (int, float))
    np.testing.assert_array_equal(*(popov.conditions(x, "S")[0].coefficients for x in both))


def test_control_points_are_evenly_spaced_over_the_part():
    patch = random_patch(np.random.default_rng(0), *SHAPES[4], proportional=False)
    phi = popov.conditions(patch, "S")[0].half(0, 1)  # a grid of 5 by 9
    expected = [[0, -1], [0, 1], [0.25, -0.5], [1, 1]]
    np.testing.assert_array_equal(phi.control_points(np.array([0, 8, 11, 44])), expected)


@needs_extended_precision
@pytest.mark.parametrize("degree", [0, 1, 6, 24])
def test_chebyshev_polynomials_convert_to_the_last_bit(degree):
    x, conversion = np.linspace(0, 1, 33, dtype=np.longdouble), bernstein.from_chebyshev(degree)
    expected = np.cos(np.arccos(2 * x - 1)[:, None] * np.arange(degree + 1))
    weights = bernstein_at(degree, x)
    assert (abs(weights @ conversion - expected) <= popov.EPS * weights @ abs(conversion)).all()


@pytest.mark.parametrize(("axis", "side"), list(product(range(2), repeat=2)))
def test_the_dependents_of_a_coefficient_are_those_that_it_changes(axis, side):
    marked = np.random.default_rng(3).random((5, 7)) < 0.15
    weights = bernstein.halves(marked.shape[axis] - 1)[side]
    changed = bernstein.along(weights, 1.0 * marked, axis) > 0
    np.testing.assert_array_equal(bernstein.dependents(marked, axis, side), changed)
