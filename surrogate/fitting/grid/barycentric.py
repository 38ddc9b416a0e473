"""The `barycentric` form: root models as N / D on shared poles, multilinear in each cell.

See Triverio et al. (2009), equation 11. Interpolating N and D apart lets the poles move.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np

from surrogate.core.arrays import Complexes, Reals
from surrogate.fitting.rational.anchor import ANCHOR
from surrogate.models.box import Box
from surrogate.models.chebyshev import vandermonde
from surrogate.models.patch import Patch
from surrogate.models.rational.basis import Basis
from surrogate.models.rational.root import RootModel


@dataclass(frozen=True, eq=False)
class Ratio:
    """The model at one node, with coefficients (basis.size, P, P) over (basis.order + 1,)."""

    basis: Basis
    numerator: Reals
    denominator: Reals

    @classmethod
    def whole(cls, root: RootModel) -> "Ratio":
        """A root model over D = 1, as a blend has it."""
        return cls(root.basis, root.coefficients, np.eye(root.basis.order + 1)[0])

    @classmethod
    def moved(cls, root: RootModel, basis: Basis) -> "Ratio":
        """A root model on the distinct poles a of another basis of its order (Theorem 1).

        D = prod (s - p) / (s - a), so its residues are products, and the ill-conditioned system of
        equation 24 is not needed. In N = H D the factor that cancels each pole of H is left out
        and never divided by, so that a basis pole may be one of the root's own.
        """
        a, p, order = basis.poles, root.basis.all_poles, basis.order
        gaps = a[:, None] - basis.all_poles
        np.fill_diagonal(gaps, 1)
        ratios = (a[:, None] - p) / gaps
        denominator = ratios.prod(axis=1)
        others = np.where(np.eye(order, dtype=bool), 1, ratios[:, None, :]).prod(axis=2) / gaps
        numerator = np.tensordot(others, root.residues, axes=1)
        constant, slope = root.polynomial[0], root.polynomial[1:].sum(axis=0)
        numerator += denominator[:, None, None] * (constant + a[:, None, None] * slope)
        constant = constant + (basis.all_poles - p).sum().real * slope
        numerator = np.array([constant, *basis.fractions(numerator), *[slope] * basis.proportional])
        scale = ((ANCHOR - basis.all_poles) / (ANCHOR - p)).prod().real
        return cls(basis, scale * numerator, scale * np.r_[1, basis.fractions(denominator)])

    @classmethod
    def mix(cls, ratios: Sequence["Ratio"], weights: Reals) -> "Ratio":
        """The weighted sums of N and of D, which share a basis."""
        numerator = np.tensordot(weights, np.array([ratio.numerator for ratio in ratios]), axes=1)
        return cls(ratios[0].basis, numerator, weights @ [ratio.denominator for ratio in ratios])


def mixed_response(ratios: Sequence[Ratio], weights: Reals, freq_hz: Reals) -> Complexes:
    """sum w N / sum w D at K frequencies, (K, P, P). The bases may differ."""
    numerator, denominator = [], []
    for ratio in ratios:
        rows = ratio.basis(freq_hz)
        numerator.append(np.tensordot(rows, ratio.numerator, axes=1))
        denominator.append(rows[:, : len(ratio.denominator)] @ ratio.denominator)
    sums = np.tensordot(weights, np.array(numerator), axes=1), weights @ np.array(denominator)
    return np.asarray(sums[0] / sums[1][:, None, None], dtype=complex)


def cell_patch(box: Box, ratios: Sequence[Ratio]) -> Patch:
    """The multilinear patch that takes these values at `box.corners()`."""
    exponents = np.array(list(product([0, 1], repeat=box.dimensions)), dtype=np.intp)
    # The terms are orthogonal over the corners, so the inverse is a transpose.
    to_terms = vandermonde(2.0 * exponents - 1, exponents).T / len(exponents)
    # Summed term by term, entries that are equal stay equal to the last bit.
    numerator = np.sum(
        [np.multiply.outer(w, x.numerator) for w, x in zip(to_terms.T, ratios, strict=True)], axis=0
    )
    denominator = to_terms @ [ratio.denominator for ratio in ratios]
    return Patch(box, ratios[0].basis, exponents, numerator, denominator)
