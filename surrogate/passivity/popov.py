"""The Popov function of a patch: a matrix Phi(jw, t) that is positive definite where it is passive.

    S:               Phi = |D|^2 I - N^H N
    Y or Z:          Phi = D* N + N^H D
    stability alone: Phi = |D|^2

Each has the form U(-s)^T V(s), with U and V on the basis poles. So Phi = G + G^H, where G has those
poles too, with residue U(-p)^T res V at pole p. G is a polynomial in t, kept in Bernstein form.
"""

from dataclasses import dataclass, replace
from math import prod

import numpy as np

from surrogate.arrays import Complexes, Integers, Reals
from surrogate.parametric.box import Box
from surrogate.parametric.patch import Patch
from surrogate.passivity import bernstein
from surrogate.rational.basis import Basis
from surrogate.representation import Representation

EPS = float(np.finfo(float).eps)


@dataclass(frozen=True, eq=False)
class Popov:
    """Phi = G + G^H, with G(s, t) = sum_k B_k(t) sum_i coefficients[:, :, k, i] basis_i(s).

    `coefficients` is (P, P, *grid, basis.size), where k runs over the grid of Bernstein
    polynomials on `box`. `rounding`, (basis.size,), bounds the norm of their rounding errors.
    """

    box: Box
    basis: Basis
    coefficients: Reals
    rounding: Reals

    @property
    def grid(self) -> tuple[int, ...]:
        return tuple(self.coefficients.shape[2:-1])

    @property
    def flat(self) -> Reals:
        """The coefficients with the grid as one axis, (P, P, prod(grid), basis.size)."""
        return self.coefficients.reshape(*self.coefficients.shape[:2], -1, self.basis.size)

    def control_points(self, index: Integers) -> Reals:
        """The points, (len(index), q), to which these coefficients of `flat` belong."""
        if not self.grid:
            return np.empty((len(index), 0))
        steps = np.transpose(np.unravel_index(index, self.grid))
        return self.box.place(2 * steps / np.maximum(np.array(self.grid) - 1, 1) - 1)

    def half(self, axis: int, side: int) -> "Popov":
        """The same function on the lower (0) or upper (1) half of the box."""
        degree = self.grid[axis] - 1
        part = bernstein.along(bernstein.halves(degree)[side], self.coefficients, 2 + axis)
        rounding = self.rounding + (degree + 2) * EPS * self.norms()
        return Popov(self.box.split(axis)[side], self.basis, part, rounding)

    def norms(self) -> Reals:
        """For each basis function, the largest Frobenius norm among its coefficients."""
        return np.asarray(np.sqrt(np.einsum("abki,abki->ki", self.flat, self.flat).max(axis=0)))


def size(patch: Patch) -> int:
    """How many numbers a Popov function of this patch holds."""
    return prod((2 * patch.degrees + 1).tolist()) * patch.basis.size * patch.ports**2


def conditions(patch: Patch, representation: Representation, passive: bool = True) -> list[Popov]:
    """The functions that must all be positive definite, at every w from 0 to infinity.

    A term s E in Y or Z adds the condition D(inf) E > 0. It must be symmetric, and absent from S.
    """
    basis, above = patch.basis, patch.numerator
    below = np.zeros_like(above if passive else above[..., :1, :1])
    below[:, : basis.order + 1] = np.multiply.outer(patch.denominator, np.eye(below.shape[-1]))
    if not passive:
        return [_product(patch, below, below)]
    if representation == "S":
        return [_product(patch, _stack(below, above), _stack(below, -above))]
    found = [_product(patch, _stack(below, above), _stack(above, below))]
    if basis.proportional:
        constant = replace(patch, basis=Basis(basis.poles[:0], basis.scale_hz))
        found.append(_product(constant, below[:, :1], above[:, -1:]))
    return found


def _stack(upper: Reals, lower: Reals) -> Reals:
    return np.concatenate([upper, lower], axis=2)


def _product(patch: Patch, u: Reals, v: Reals) -> Popov:
    """U(-s)^T V(s), from coefficients of shape (T, basis.size, rows, P)."""
    basis, ports = patch.basis, u.shape[-1]
    exponents, pairs = bernstein.product_map(patch.exponents)
    degrees = exponents.max(axis=0).tolist()

    def multiply(left: Complexes, right: Complexes) -> Complexes:
        outer = np.tensordot(left, right, axes=(1, 1)).swapaxes(1, 2)  # (T, T, P, P)
        return np.asarray(pairs @ outer.reshape(-1, ports**2)).reshape(-1, ports, ports)

    mirrored = np.tensordot(basis.at(-basis.poles), u, axes=(1, 1))
    residues = basis.residues(v.swapaxes(0, 1))[: len(basis.poles)]
    stable = np.reshape(list(map(multiply, mirrored, residues)), (-1, len(exponents), ports, ports))
    constant = multiply(*(part.astype(complex) for part in _at_infinity(basis, u, v))).real / 2
    terms = np.concatenate([constant[None], basis.fractions(stable)])  # (n + 1, T', P, P)

    tensor = np.zeros((ports, ports, *(degree + 1 for degree in degrees), len(terms)))
    places = np.ravel_multi_index(exponents.T, tensor.shape[2:-1]) if degrees else [0]
    tensor.reshape(ports, ports, -1, len(terms))[:, :, places] = terms.transpose(2, 3, 1, 0)
    growth = np.ones(len(exponents))
    for axis, degree in enumerate(degrees):
        conversion = bernstein.from_chebyshev(degree)
        tensor = bernstein.along(conversion, tensor, 2 + axis)
        growth *= np.abs(conversion).max(axis=0)[exponents[:, axis]]

    # A sum of m products errs by at most m eps times the sum of their sizes (Higham 2002, 3.1).
    operations = np.diff(pairs.indptr) + basis.size + u.shape[2] + sum(degrees) + 2 * len(degrees)
    reach = ((operations + 16) * growth @ pairs).reshape(len(u), len(u))
    left, right = _sizes(basis, u, v)
    rounding = EPS * (left @ reach * right).sum(axis=1)
    return Popov(patch.box, replace(basis, proportional=False), tensor, rounding)


def _at_infinity(basis: Basis, u: Reals, v: Reals) -> tuple[Reals, Reals]:
    """Factors, (T, rows, P), of the constant term. The terms in s cancel, as E is symmetric."""
    if not basis.proportional:
        return u[:, 0], v[:, 0]
    # Near infinity U(-s) = -s u_E + u_0 - u_1 / s, and V(s) = s v_E + v_0 + v_1 / s.
    b = basis.realisation()[1]
    u_1, v_1 = (np.tensordot(b, x[:, 1:-1], axes=(0, 1)) for x in (u, v))
    return np.hstack([u[:, 0], -u[:, -1], -u_1]), np.hstack([v[:, 0], v_1, v[:, -1]])


def _sizes(basis: Basis, u: Reals, v: Reals) -> tuple[Reals, Reals]:
    """Bounds, (n + 1, T), on the two factors of each coefficient of G, with no cancellation."""
    left, right = (np.linalg.norm(x, axis=(2, 3)).T for x in (u, v))  # (basis.size, T)
    real, poles, order = basis.real_count, basis.all_poles, basis.order
    partner = np.r_[:real, len(basis.poles) : order, real : len(basis.poles)]
    gaps = abs(poles[:, None] + poles)
    cauchy = np.sqrt(-poles.real) * (1 / gaps + 1 / gaps[:, partner])
    mirror = np.column_stack([np.ones(order), cauchy] + [abs(poles)] * basis.proportional)
    ends = np.r_[1, basis.realisation()[1], 1] if basis.proportional else np.eye(basis.size)[0]
    residues = right[1 : order + 1] + right[1 + partner]
    return np.vstack([ends @ left, mirror @ left]), np.vstack([ends @ right, residues])
