"""Recursive convolution (Semlyen and Dabuleanu 1975), on the states and not on the modes.

A multiple pole has no partial fractions, and poles that nearly coincide have huge ones that cancel.
The matrix exponential needs neither.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from surrogate.core.arrays import Complexes, Reals
from surrogate.models.rational.pencil import Modes

# The recursion advances by 2^DOUBLINGS samples at a time, and matrix products fill in the rest.
DOUBLINGS = 7
BLOCK = 2**DOUBLINGS


@dataclass(frozen=True, eq=False)
class Transfer:
    """H(s) = c (sI - a)^-1 b + constant + s slope, with s in rad/s. b and c are (n,)."""

    a: Reals
    b: Reals
    c: Reals
    constant: float
    slope: float = 0.0

    @cached_property
    def _modes(self) -> Modes:
        return Modes.of(self.a[None])

    @property
    def poles(self) -> Complexes:
        return np.asarray(self._modes.values[0])

    @property
    def amplitudes(self) -> Reals:
        """Of each pole's mode in the impulse response; far too large at a multiple pole."""
        residues = (self.c @ self._modes.right[0]) * (self._modes.left[0] @ self.b)
        return np.asarray(abs(residues) * np.where(self.poles.imag, 2, 1))

    def convolve(self, source: Reals, step: float, *, periodic: bool = False) -> Reals:
        """The exact response to straight lines between samples that are `step` seconds apart.

        It starts from rest, or is the steady state under a source that repeats for ever. With
        x[k] = decay x[k - 1] + before u[k - 1] + now u[k], the state z = x - now u has one input.
        """
        decay, before, now = self._discretised(step)
        recursion = _Recursion.of(decay, before + decay @ now, self.c)
        state = recursion.steady(source) if periodic else np.zeros(len(decay))
        direct = (self.constant + self.c @ now) * source + self.slope * np.gradient(source, step)
        return np.asarray(direct + recursion.outputs(source, state))

    def _discretised(self, step: float) -> tuple[Reals, Reals, Reals]:
        """decay, before and now, with the source and its slope as two states (Van Loan 1978)."""
        from scipy.linalg import expm

        order = len(self.a)
        size = float(np.linalg.norm(self.b)) or 1.0
        augmented = np.zeros((order + 2, order + 2))
        augmented[:order, :order] = step * self.a
        augmented[:order, order] = self.b / size
        augmented[order, order + 1] = 1
        rows = expm(augmented)[:order]
        level, ramp = step * size * rows[:, order:].T
        return np.asarray(rows[:, :order], dtype=float), level - ramp, ramp


@dataclass(frozen=True, eq=False)
class _Recursion:
    """z[k + 1] = decay z[k] + b u[k] and y[k] = c z[k], over a block of samples at a time.

    Attributes:
        leap: decay^BLOCK.
        driven: row i is what sample i of a block adds to the state at its end, (BLOCK, n).
        seen: row i is what sample i reads from the state at the block's start, (BLOCK, n).
    """

    decay: Reals
    leap: Reals
    driven: Reals
    seen: Reals

    @classmethod
    def of(cls, decay: Reals, b: Reals, c: Reals) -> "_Recursion":
        leap, driven, seen = decay, b[None], c[None]
        for _ in range(DOUBLINGS):
            driven = np.vstack([driven @ leap.T, driven])
            seen = np.vstack([seen, seen @ leap])
            leap = leap @ leap
        return cls(decay, leap, driven, seen)

    def outputs(self, source: Reals, state: Reals) -> Reals:
        """y at each sample, from this state."""
        from scipy.linalg import toeplitz

        blocks = np.pad(source, (0, -len(source) % BLOCK)).reshape(-1, BLOCK)
        impulse = np.append(0, self.seen[:-1] @ self.driven[-1])
        forced = blocks @ toeplitz(np.zeros(BLOCK), impulse)
        free = self._states(blocks, state)[:-1] @ self.seen.T
        return np.asarray(forced + free).ravel()[: len(source)]

    def steady(self, source: Reals) -> Reals:
        """The state that one period of the source leads back to.

        A lossless integrator has many, or none; least squares then starts it from rest.
        """
        blocks = np.pad(source, (-len(source) % BLOCK, 0)).reshape(-1, BLOCK)
        from_rest = self._states(blocks, np.zeros(len(self.decay)))[-1]
        period = np.linalg.matrix_power(self.decay, len(source))
        return np.asarray(np.linalg.lstsq(np.eye(len(period)) - period, from_rest)[0], dtype=float)

    def _states(self, blocks: Reals, state: Reals) -> Reals:
        """The state before each block, and after the last."""
        states = np.vstack([state, blocks @ self.driven])
        for k in range(len(blocks)):
            states[k + 1] += self.leap @ states[k]
        return states
