"""The frequency hulls, and the two tests that rest on them, against brute force."""

import numpy as np
import pytest

from surrogate.models.box import Box
from surrogate.models.patch import Patch
from surrogate.models.rational.basis import Basis
from surrogate.proof import definite, enclosure
from surrogate.proof.winding import stable_at_centre
from tests.surrogate.proof.reference import (
    basis_at,
    bernstein_at,
    needs_extended_precision,
    random_basis,
)

# Short binary fractions, so that each frequency of a finite interval is exact in long double.
X = np.arange(65, dtype=np.longdouble) / 64


def errors(basis, intervals, hull):
    """The largest distance of each function from the curve of its control points, (I, n + 1)."""
    found = []
    for (low, high), control in zip(intervals.astype(np.longdouble), hull.control, strict=True):
        omega = low / np.maximum(X, 1e-200) if np.isinf(high) else low + (high - low) * X
        curve = bernstein_at(len(control) - 1, X) @ control
        found.append(abs(curve - basis_at(basis, omega)).max(axis=0))
    return np.array(found, dtype=float)


@pytest.mark.parametrize("seed", range(8))
def test_the_cover_runs_from_dc_to_infinity_with_no_gap(seed):
    basis = random_basis(np.random.default_rng(seed), seed % 3, seed // 2, sharpest=1e15)
    for intervals in (enclosure.cover(basis), enclosure.bisect(enclosure.cover(basis))):
        assert (intervals[0, 0], intervals[-1, 1]) == (0, np.inf)
        assert (intervals[:, 0] < intervals[:, 1]).all()
        np.testing.assert_array_equal(intervals[1:, 0], intervals[:-1, 1])


@needs_extended_precision
@pytest.mark.parametrize("seed", range(12))
def test_the_basis_stays_within_its_bounds_of_the_hulls(seed):
    """From the first cover, where interpolation errs most, down to where only rounding does."""
    rng = np.random.default_rng(seed)
    basis = random_basis(rng, seed % 3, 1 + seed % 2, sharpest=1e9)
    intervals = enclosure.cover(basis)
    for _ in range(12):
        hull = enclosure.hulls(basis, intervals)
        assert (errors(basis, intervals, hull) <= hull.truncation + hull.rounding + 1e-18).all()
        assert (abs(hull.control) <= hull.peak[:, None]).all()
        halves = enclosure.bisect(intervals)
        intervals = halves[np.r_[0, rng.integers(len(halves), size=12), -1]]
    assert (hull.truncation[0] <= hull.rounding[0]).all()


@pytest.mark.parametrize("pole", [-1, -1e-3, -0.7 + 0.7j, -0.01 + 1j])
@pytest.mark.parametrize("low", [2.0, 16.0])
def test_the_bound_on_the_tail_holds_at_infinity_itself_and_is_close(pole, low):
    basis, tail = Basis(np.array([pole], dtype=complex), 1.0), np.array([[low, np.inf]])
    hull = enclosure.hulls(basis, tail)
    at_infinity = abs(hull.control[:, 0, 1:])  # where every partial fraction is 0
    assert (at_infinity <= (hull.truncation + hull.rounding)[:, 1:]).all()
    assert (hull.truncation[:, 1:] <= 3 * at_infinity.max() + hull.rounding[:, 1:]).all()


def test_a_sharp_resonance_costs_no_digits():
    basis = Basis(np.array([-1e-10 + 1j]), 1.0)
    hull = enclosure.hulls(basis, enclosure.cover(basis))
    assert (hull.rounding.max(axis=1) < 1e-11 * hull.peak[:, 1:].max(axis=1)).all()


@pytest.mark.parametrize(("ports", "count", "intervals"), [(1, 9, 5), (2, 900, 9), (7, 3, 200)])
def test_the_cholesky_test_agrees_with_eigenvalues(ports, count, intervals):
    rng = np.random.default_rng(ports)
    coefficients = rng.normal(size=(ports, ports, 2 * count, 4))
    values = rng.normal(size=(intervals, 3, 4, 2)).view(complex)[..., 0]
    index = np.sort(rng.permutation(2 * count)[:count])
    g = np.einsum("abkn,imn->kimab", coefficients[:, :, index], values)
    least = np.linalg.eigvalsh(g + g.conj().mT)[..., 0]  # (K, I, m)

    shift = np.quantile(least.min(axis=2), 0.4, axis=0)
    failed = definite.unproven(coefficients, index, values, shift)
    np.testing.assert_array_equal(failed, least.min(axis=2) < shift)

    shift = least.min(axis=(0, 2)) + 1e-9  # which just one matrix on each interval fails
    pivots, owner = definite.weakest(coefficients, index, values, shift)
    np.testing.assert_array_equal(pivots < 0, least.min(axis=0) < shift[:, None])
    np.testing.assert_array_equal(owner[pivots < 0], index[least.argmin(axis=0)][pivots < 0])


@pytest.mark.parametrize("entry", [(0, 0), (0, 2), (2, 1), (2, 2)])
def test_nan_is_never_positive_definite(entry):
    coefficients = np.eye(3)[..., None, None].repeat(2, axis=2)
    coefficients[*entry, 1] = np.nan
    arguments = coefficients, np.arange(2), np.ones((1, 1, 1), dtype=complex), np.zeros(1)
    assert definite.unproven(*arguments).tolist() == [[False], [True]]
    assert [x.item() for x in definite.weakest(*arguments)] == [-np.inf, 1]


def with_zeros(zeros, sign=1.0):
    """A patch whose D has these zeros, given as the real ones and the upper one of each pair."""
    zeros = np.array(zeros, dtype=complex)
    spread = np.where(zeros.imag, -0.4 + 0.3j, -0.4) * np.arange(1, len(zeros) + 1)
    basis, every = Basis.of(spread, 1.0), np.r_[zeros, zeros[zeros.imag > 0].conj()]
    others = basis.poles[:, None] - basis.all_poles + np.eye(len(basis.poles), basis.order)
    residues = (basis.poles[:, None] - every).prod(axis=1) / others.prod(axis=1)
    below = sign * np.r_[1, basis.fractions(residues)]
    exponents = np.zeros((1, 0), dtype=np.intp)
    return Patch(Box.whole(0), basis, exponents, np.zeros((1, basis.size, 1, 1)), below[None])


@pytest.mark.parametrize("seed", range(20))
def test_the_winding_of_d_finds_any_number_of_unstable_poles(seed):
    rng = np.random.default_rng(seed)
    damping, heights = 10 ** rng.uniform(-5, 0, 4), np.r_[0, rng.uniform(0.2, 2, 3)]
    crossed, sign = rng.permutation(4) <= seed % 4, (-1.0) ** (seed // 4)
    assert stable_at_centre(with_zeros(1j * heights - damping, sign))
    assert not stable_at_centre(with_zeros(1j * heights + np.where(crossed, 1, -1) * damping, sign))


def test_repeated_poles_are_proven_stable_and_poles_on_the_axis_are_not():
    assert stable_at_centre(with_zeros([-0.05 + 1j] * 5))
    assert not stable_at_centre(with_zeros([-1, 0.8j]))
    assert not stable_at_centre(with_zeros([0, -1 + 0.8j]))
