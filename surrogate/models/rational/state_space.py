"""Real state-space models."""

from dataclasses import dataclass

import numpy as np

from surrogate.core.arrays import Complexes, Reals
from surrogate.models.rational.basis import Basis


@dataclass(frozen=True, eq=False)
class StateSpace:
    """H(s) = C (sI - A)^-1 B + D + s E, with s in rad/s. E is zero unless a Y or Z needs it."""

    A: Reals
    B: Reals
    C: Reals
    D: Reals
    E: Reals

    @classmethod
    def tiled(cls, a: Reals, b: Reals, coefficients: Reals, scale_hz: float) -> "StateSpace":
        """One copy of the scalar system (a, b) for each port, in scaled frequency.

        `coefficients`, (n + 1 or n + 2, P, P), weight 1, the n states, and s if it is there.
        """
        order, eye = len(b), np.eye(coefficients.shape[-1])
        omega = 2 * np.pi * scale_hz
        return cls(
            A=omega * np.kron(a, eye),
            B=np.sqrt(omega) * np.kron(b[:, None], eye),
            C=np.sqrt(omega) * coefficients[1 : order + 1].swapaxes(0, 1).reshape(len(eye), -1),
            D=coefficients[0],
            E=coefficients[order + 1 :].sum(axis=0) / omega,
        )

    def response(self, freq_hz: Reals) -> Complexes:
        """H at K frequencies, (K, P, P)."""
        eye = np.eye(len(self.A))
        return np.array(
            [
                self.C @ np.linalg.solve(s * eye - self.A, self.B) + self.D + s * self.E
                for s in 2j * np.pi * np.asarray(freq_hz)
            ]
        )

    def stretched(self, alpha: float) -> "StateSpace":
        """H(alpha s)."""
        root = np.sqrt(alpha)
        return StateSpace(self.A / alpha, self.B / root, self.C / root, self.D, alpha * self.E)

    def closed(self, load: "StateSpace") -> "StateSpace":
        """This S with its last ports joined to all those of another (the Redheffer product)."""
        n, p = len(self.A), len(self.D) - len(load.D)
        size = n + len(load.A)
        # Each row below gives a signal from both systems' states, and then the outer inputs.
        own = np.zeros((n + len(self.D), size + p))
        own[:, :n] = np.vstack([self.A, self.C])
        own[:, size:] = np.vstack([self.B, self.D])[:, :p]
        first_pass = load.D @ own[n + p :]
        first_pass[:, n:size] += load.C
        returned = np.linalg.solve(np.eye(len(load.D)) - load.D @ self.D[p:, p:], first_pass)
        own += np.vstack([self.B, self.D])[:, p:] @ returned
        loaded = load.B @ own[n + p :]
        loaded[:, n:size] += load.A
        a, b = np.hsplit(np.vstack([own[:n], loaded]), [size])
        c, d = np.hsplit(own[n : n + p], [size])
        return StateSpace(a, b, c, d, np.zeros_like(d))

    def scaled(self, ports: Reals) -> "StateSpace":
        """The model of g_i H_ij g_j, for factors g, (P,)."""
        both = np.outer(ports, ports)
        c = ports[:, None] * self.C
        return StateSpace(self.A, self.B * ports, c, both * self.D, both * self.E)


def divide(basis: Basis, numerator: Reals, denominator: Reals) -> tuple[Reals, Reals, Reals]:
    """N / D as a scalar system (a, b) and the coefficients that `StateSpace.tiled` takes.

    This is Triverio et al. (2009), equation 40: the basis poles cancel, and the zeros of D remain.
    """
    a, b = basis.realisation()
    order, feedback = basis.order, denominator[1:] / denominator[0]
    a, b = a - np.outer(b, feedback), b / denominator[0]
    # The states x are the partial fractions over D, so that 1 / D = 1 / d0 - feedback . x.
    coefficients = numerator.copy()
    coefficients[0] /= denominator[0]
    coefficients[1 : order + 1] -= np.multiply.outer(feedback, numerator[0])
    if basis.proportional:  # and s x = a x + b
        coefficients[0] -= (feedback @ b) * numerator[-1]
        coefficients[1:-1] -= np.multiply.outer(feedback @ a, numerator[-1])
        coefficients[-1] /= denominator[0]
    return a, b, coefficients
