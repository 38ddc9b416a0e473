"""The inverse of s E + A for a batch of port-Hamiltonian pencils, at many frequencies.

E = diag(L L', 0) may be nearly singular, so it is never inverted. The expansion is about s = 1,
where the inverse K = (E + A)^-1 is well conditioned. By Woodbury's identity, with G = L' K L,

    (s E + A)^-1 = K - K L (z I + G)^-1 L' K,    z = 1 / (s - 1)

G is a contraction, and one eigendecomposition of it serves every frequency.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from surrogate.core.arrays import Complexes, Mask, Reals

EPS = float(np.finfo(float).eps)
# A frequency at which the sum over modes may be further off than this gets a solve of its own.
ACCURACY = 1e-11
# The numbers in the matrices that are solved at once.
SOLVE_BLOCK = 2**18


@dataclass(frozen=True, eq=False)
class Modes:
    """G = right diag(values) left, for B matrices. The columns of `right` have unit length."""

    values: Complexes
    right: Complexes
    left: Complexes

    @classmethod
    def of(cls, matrices: Reals) -> "Modes":
        values, right = (np.asarray(part, dtype=complex) for part in np.linalg.eig(matrices))
        try:
            left = np.linalg.inv(right)
        except np.linalg.LinAlgError:  # a defective matrix, whose condition will then show it
            left = np.linalg.inv(right + EPS * np.eye(right.shape[-1]))
        return cls(values, right, np.asarray(left, dtype=complex))

    @property
    def conditions(self) -> Reals:
        """The condition number of each eigenvalue, (B, n)."""
        return np.asarray(np.linalg.norm(self.left, axis=-1))


@dataclass(frozen=True, eq=False)
class Pencil:
    """s diag(L L', 0) + A at B points: `factor` is L, (B, n, n), and `static` is A, (B, N, N)."""

    factor: Reals
    static: Reals

    @property
    def states(self) -> slice:
        return slice(None, self.factor.shape[-1])

    @property
    def ports(self) -> slice:
        return slice(self.factor.shape[-1], None)

    @cached_property
    def storage(self) -> Reals:
        """E, (B, N, N)."""
        storage = np.zeros_like(self.static)
        storage[:, self.states, self.states] = self.factor @ self.factor.mT
        return storage

    @cached_property
    def expansion(self) -> tuple[Reals, Reals, Reals, Reals]:
        """G, L' K, K L and K."""
        inverse = np.asarray(np.linalg.inv(self.storage + self.static), dtype=float)
        inputs = self.factor.mT @ inverse[:, self.states]
        outputs = inverse[:, :, self.states] @ self.factor
        return inputs[:, :, self.states] @ self.factor, inputs, outputs, inverse

    @cached_property
    def modes(self) -> Modes:
        return Modes.of(self.expansion[0])

    def inverse(self, s: Complexes, rows: slice, columns: slice) -> Complexes:
        """A block of the inverse at s, which is (K,) or (B, K): (B, K, rows, columns)."""
        _, inputs, outputs, constant = self.expansion
        s = np.broadcast_to(s, (len(self.static), s.shape[-1]))
        with np.errstate(all="ignore"):  # what overflows is in doubt, and is solved below
            driven = self.modes.left @ inputs  # (B, n, N)
            seen = self.modes.right.mT @ outputs.mT
            cauchy = np.reciprocal(1 / (s[..., None] - 1) + self.modes.values[:, None])  # (B, K, n)
            residues = seen[:, :, rows, None] * driven[:, :, None, columns]
            count, order, height, width = residues.shape
            sums = cauchy @ residues.reshape(count, order, height * width)
            block = constant[:, None, rows, columns] - sums.reshape(*s.shape, height, width)
            doubtful = self._doubtful(cauchy, driven[..., self.ports], seen[..., self.ports])
        point, frequency = np.nonzero(doubtful)
        step = SOLVE_BLOCK // self.static[0].size + 1
        for start in range(0, len(point), step):
            b, k = point[start : start + step], frequency[start : start + step]
            matrices = s[b, k, None, None] * self.storage[b] + self.static[b]
            unit = np.eye(matrices.shape[-1])[:, columns]
            block[b, k] = np.linalg.solve(matrices, unit)[:, rows]
        return np.asarray(block)

    def _doubtful(self, cauchy: Complexes, driven: Complexes, seen: Complexes) -> Mask:
        """Where a rounding of G, carried through the modes to first order, is too large: (B, K)."""
        right = np.linalg.norm(driven, axis=-1)
        left = np.linalg.norm(seen, axis=-1) * self.modes.conditions
        squares = (cauchy.real**2 + cauchy.imag**2) @ np.stack([left, right], axis=-1) ** 2
        error = EPS * np.sqrt((1 + squares[..., 0]) * (1 + squares[..., 1]))
        return np.asarray(~(error < ACCURACY))
