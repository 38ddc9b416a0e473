"""A network whose inner ports are joined in pairs by lossless lines, so a delay takes no states."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from surrogate.core.arrays import Complexes, Integers, Reals
from surrogate.models import chebyshev
from surrogate.models.box import Box
from surrogate.models.network import Network, partial_fractions
from surrogate.models.rational import pade
from surrogate.models.rational.root import RootModel
from surrogate.models.rational.state_space import StateSpace
from surrogate.models.stored import Arrays, Json, Stored
from surrogate.models.tiling import of_rows

# The core's gain stays this far below 1, so that every loop through the lines loses energy.
MARGIN = 1e-9
# Of the logarithm of a delay. It is far above any real model's, and keeps the delay finite.
MAX_LOG_DELAY = 100
# The stand-in follows the lines to this many times `scale_hz`, since an edge has energy there.
STAND_IN_BAND = 1.5
# The numbers in the core's response to one pass over a batch.
BLOCK = 2**18


@dataclass(frozen=True, eq=False)
class Closure:
    """A core's S, (..., C, C), closed on m lines whose s tau are `phases`, (..., m).

        S = S_oo + S_oi G S_io,    G = (L^-1 - S_ii)^-1,    L = [0 I; I 0] exp(-s tau)

    The core's ports are the P outer ones, the lines' near ends, and then their far ends.
    """

    core: Complexes
    phases: Complexes

    @property
    def ports(self) -> int:
        return int(self.core.shape[-1] - 2 * self.phases.shape[-1])

    @cached_property
    def _loop(self) -> Complexes:
        """G."""
        p, lines = self.ports, self.phases.shape[-1]
        near = np.arange(lines)
        matrix = -self.core[..., p:, p:]
        advance = np.exp(self.phases)
        matrix[..., near, near + lines] += advance
        matrix[..., near + lines, near] += advance
        return np.asarray(np.linalg.inv(matrix), dtype=complex)

    @property
    def response(self) -> Complexes:
        """S, (..., P, P)."""
        p = self.ports
        return self.core[..., :p, :p] + self.core[..., :p, p:] @ self._loop @ self.core[..., p:, :p]

    @cached_property
    def sides(self) -> tuple[Complexes, Complexes]:
        """U, (..., P, C), and V, (..., C, P), for which dS = U dS_core V."""
        p = self.ports
        eye = np.broadcast_to(np.eye(p, dtype=complex), (*self.core.shape[:-2], p, p))
        left = np.concatenate([eye, self.core[..., :p, p:] @ self._loop], axis=-1)
        right = np.concatenate([eye, self._loop @ self.core[..., p:, :p]], axis=-2)
        return left, right

    @property
    def by_log_delay(self) -> Complexes:
        """tau dS/dtau for each line, (..., m, P, P)."""
        left, right = self.sides
        p, lines = self.ports, self.phases.shape[-1]
        arriving = np.roll(right[..., p:, :], lines, axis=-2)
        each_way = left.mT[..., p:, :, None] * arriving[..., None, :]
        both_ways = each_way[..., :lines, :, :] + each_way[..., lines:, :, :]
        return np.asarray(-(self.phases * np.exp(self.phases))[..., None, None] * both_ways)


@dataclass(frozen=True, eq=False)
class DelayedNetwork:
    """The `Closure` of a network of P + 2 m ports on m lines. It gives S only.

    Attributes:
        log_delays: the coefficients of the core's terms in log(2 pi scale_hz tau), (T, m).
    """

    core: Network
    log_delays: Reals

    @classmethod
    def unpack(cls, entry: Json, stored: Stored, box: Box, ports: int) -> "DelayedNetwork":
        terms = len(stored.exponents(box.dimensions))
        log_delays = stored.reals("log_delays", (terms, entry["lines"]))
        if not (log_delays.size and abs(log_delays).sum(axis=0).max() <= MAX_LOG_DELAY):
            raise ValueError(f"{stored.prefix}log_delays are not those of one or more lines")
        core = Network.unpack(entry, stored, box, ports + 2 * log_delays.shape[1])
        if core.representation != "S":
            raise ValueError(f"{stored.prefix}representation is not S")
        return cls(core, log_delays)

    def pack(self) -> tuple[Json, Arrays]:
        entry, arrays = self.core.pack()
        return {**entry, "lines": self.lines}, arrays | {"log_delays": self.log_delays}

    @property
    def kind(self) -> str:
        return "delayed"

    @property
    def box(self) -> Box:
        return self.core.box

    @property
    def lines(self) -> int:
        return int(self.log_delays.shape[1])

    @property
    def ports(self) -> int:
        return self.core.ports - 2 * self.lines

    @property
    def order(self) -> int:
        return self.core.order

    @property
    def exponents(self) -> Integers:
        return self.core.exponents

    def on_terms(self, exponents: Integers, weights: Reals) -> "DelayedNetwork":
        return DelayedNetwork(self.core.on_terms(exponents, weights), weights @ self.log_delays)

    def amplified(self, gain: float) -> "DelayedNetwork":
        gains = np.repeat([gain, 1.0], [self.ports, 2 * self.lines])
        return DelayedNetwork(self.core.amplified(gains), self.log_delays)

    def response(self, freq_hz: Reals, t: Reals) -> Complexes:
        result = np.empty((len(t), freq_hz.shape[-1], self.ports, self.ports), dtype=complex)
        for rows in self._passes(freq_hz, t):
            result[rows] = self._closure(of_rows(freq_hz, rows), t[rows]).response
        return result

    def gradient(self, freq_hz: Reals, t: Reals) -> Complexes:
        result = np.empty((*t.T.shape, freq_hz.shape[-1], self.ports, self.ports), dtype=complex)
        for rows in self._passes(freq_hz, t):
            freq = of_rows(freq_hz, rows)
            closure = self._closure(freq, t[rows])
            left, right = closure.sides
            slopes = chebyshev.slopes(self.box.local(t[rows]), self.exponents) @ self.log_delays
            slopes /= self.box.radius[:, None, None]
            result[:, rows] = left @ self.core.gradient(freq, t[rows]) @ right
            result[:, rows] += np.einsum("qbm,bkmij->qbkij", slopes, closure.by_log_delay)
        return result

    def frequency_slope(self, freq_hz: Reals, t: Reals) -> Complexes:
        closure = self._closure(freq_hz, t)
        left, right = closure.sides
        by_core = left @ self.core.frequency_slope(freq_hz, t) @ right
        return np.asarray(by_core + closure.by_log_delay.sum(axis=-3))

    def delays(self, t: Reals) -> Reals:
        """In seconds: (m,) at one point, and (B, m) at B points."""
        logs = self.core.terms(np.atleast_2d(t)) @ self.log_delays
        return np.exp(logs).reshape(*t.shape[:-1], -1) / (2 * np.pi * self.core.scale_hz)

    def state_space(self, t: Reals) -> StateSpace:
        """With a lossless Pade approximant for each line, which keeps it passive."""
        lines = pade.lines(self.delays(t), STAND_IN_BAND * self.core.scale_hz)
        return self.core.state_space(t).closed(lines)

    def root(self, t: Reals) -> RootModel:
        poles, residues, constant = self._fractions(t)
        return RootModel.from_residues(poles, residues, constant[None], self.core.scale_hz)

    def poles_hz(self, t: Reals) -> Complexes:
        """Those of the core. The lines' echoes add infinitely many."""
        return self.core.poles_hz(t)

    def fixed_poles_hz(self) -> Complexes:
        return np.empty(0, dtype=complex)

    def _passes(self, freq_hz: Reals, t: Reals) -> list[slice]:
        step = math.ceil(BLOCK / (freq_hz.shape[-1] * self.core.ports**2))
        return [slice(start, start + step) for start in range(0, len(t), step)]

    def _closure(self, freq_hz: Reals, t: Reals) -> Closure:
        phases = 2j * np.pi * freq_hz[..., None] * self.delays(t)[:, None]
        return Closure(self.core.response(freq_hz, t), phases)

    def _fractions(self, t: Reals) -> tuple[Complexes, Complexes, Reals]:
        """Those of the stand-in. With K = (I - A)^-1, (s I - A)^-1 = K - K (z I + K)^-1 K."""
        system = self.state_space(t).stretched(2 * np.pi * self.core.scale_hz)
        k = np.asarray(np.linalg.inv(np.eye(len(system.A)) - system.A), dtype=float)
        inputs = k @ system.B
        return partial_fractions(-k, inputs, -system.C @ k, system.D + system.C @ inputs)
