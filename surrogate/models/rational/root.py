"""The root model: a real rational matrix for one design point."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from surrogate.core.arrays import Complexes, Reals
from surrogate.core.errors import FitError
from surrogate.models.rational.basis import Basis
from surrogate.models.rational.state_space import StateSpace, divide


@dataclass(frozen=True, eq=False)
class RootModel:
    """H(s) = sum_i coefficients[i] basis_i(s), with real coefficients, (basis.size, P, P)."""

    basis: Basis
    coefficients: Reals

    @classmethod
    def from_residues(
        cls, poles: Complexes, residues: Complexes, polynomial: Reals, scale_hz: float
    ) -> "RootModel":
        """The model sum_i residues[i] / (s - poles[i]) + polynomial[0] (+ s polynomial[1]).

        All are in scaled frequency. Poles below the real axis are implied, and ignored if given.
        """
        order = np.lexsort((-poles.real, poles.imag))
        order = order[poles[order].imag >= 0]
        if (poles.real >= 0).any():
            raise FitError("The model is unstable at this point, so it has no root model.")
        basis = Basis(poles[order].astype(complex), scale_hz, proportional=len(polynomial) > 1)
        fractions = basis.fractions(residues[order])
        return cls(basis, np.concatenate([polynomial[:1], fractions, polynomial[1:]]))

    @classmethod
    def from_ratio(cls, basis: Basis, numerator: Reals, denominator: Reals) -> "RootModel":
        """N / D in partial fractions on its own poles."""
        if not denominator[1:].any():
            return cls(basis, numerator / denominator[0])
        a, b, coefficients = divide(basis, numerator, denominator)
        states = slice(1, basis.order + 1)
        poles, modes = np.linalg.eig(a)
        shares = modes * np.linalg.solve(modes, b)  # state i = sum_k shares[i, k] / (s - pole k)
        residues = np.tensordot(shares, coefficients[states], axes=(0, 0)).astype(complex)
        polynomial = np.delete(coefficients, states, axis=0)
        return cls.from_residues(poles.astype(complex), residues, polynomial, basis.scale_hz)

    @classmethod
    def mix(cls, roots: Sequence["RootModel"], weights: Reals) -> "RootModel":
        """The weighted sum of models on one frequency scale. It has the poles of them all."""
        ports = roots[0].ports
        polynomial = np.zeros((1 + any(root.basis.proportional for root in roots), ports, ports))
        for root, weight in zip(roots, weights, strict=True):
            polynomial[: len(root.polynomial)] += weight * root.polynomial
        return cls.from_residues(
            np.concatenate([root.basis.all_poles for root in roots]),
            np.concatenate([w * root.residues for root, w in zip(roots, weights, strict=True)]),
            polynomial,
            roots[0].basis.scale_hz,
        )

    @property
    def ports(self) -> int:
        return int(self.coefficients.shape[-1])

    @property
    def residues(self) -> Complexes:
        """The residues at `basis.all_poles`, (n, P, P), in scaled frequency."""
        return self.basis.residues(self.coefficients)

    @property
    def polynomial(self) -> Reals:
        """The constant term, and the one proportional to s if there is one: (1 or 2, P, P)."""
        return np.delete(self.coefficients, slice(1, self.basis.order + 1), axis=0)

    def response(self, freq_hz: Reals) -> Complexes:
        """H at K frequencies, (K, P, P)."""
        return np.tensordot(self.basis(freq_hz), self.coefficients, axes=1)

    def stretched(self, alpha: float) -> "RootModel":
        """H(alpha s)."""
        return RootModel(
            replace(self.basis, scale_hz=self.basis.scale_hz / alpha), self.coefficients
        )

    def state_space(self) -> StateSpace:
        return StateSpace.tiled(*self.basis.realisation(), self.coefficients, self.basis.scale_hz)
