"""The `blend` form: a convex mix of root models (Ferranti et al. 2010)."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, TypeAlias

import numpy as np

from surrogate.core.arrays import Complexes, Reals
from surrogate.models.box import Box
from surrogate.models.rational.root import RootModel
from surrogate.models.rational.state_space import StateSpace
from surrogate.models.stored import Arrays, Json, Stored, pack_basis

Kernel: TypeAlias = Literal["multilinear", "shepard"]

# Shepard's p. An even power makes the kernels smooth, and a high one keeps distant roots out.
SHEPARD_POWER = 4


@dataclass(frozen=True, eq=False)
class Blend:
    """H(s, t) = sum_m w_m(t) roots[m](s), with w >= 0 and sum w = 1 (equations 4 and 6).

    `nodes`, (M, q), are in the coordinates of the whole design space. Under the multilinear kernel
    they fill a grid that spans the box; under Shepard's they may lie anywhere.
    """

    box: Box
    nodes: Reals
    roots: tuple[RootModel, ...]
    kernel: Kernel

    @classmethod
    def unpack(cls, entry: Json, stored: Stored, box: Box, ports: int) -> "Blend":
        roots = []
        for m, description in enumerate(entry["bases"]):
            basis = stored.basis(f"root{m}_poles", description)
            coefficients = stored.reals(f"root{m}_coefficients", (basis.size, ports, ports))
            roots.append(RootModel(basis, coefficients))
        if len({root.basis.scale_hz for root in roots}) != 1:
            raise ValueError(f"{stored.prefix}roots are missing, or differ in frequency scale")
        nodes = stored.reals("nodes", (len(roots), box.dimensions))
        blend = cls(box, nodes, tuple(roots), entry["kind"])
        if blend.kernel == "multilinear" and not blend._is_grid():
            raise ValueError(f"{stored.prefix}nodes are not a full grid")
        return blend

    def pack(self) -> tuple[Json, Arrays]:
        arrays, bases = {"nodes": self.nodes}, []
        for m, root in enumerate(self.roots):
            basis, poles = pack_basis(root.basis)
            arrays |= {f"root{m}_coefficients": root.coefficients, f"root{m}_poles": poles}
            bases.append(basis)
        return {"bases": bases}, arrays

    @property
    def kind(self) -> str:
        return self.kernel

    @property
    def ports(self) -> int:
        return self.roots[0].ports

    @property
    def order(self) -> int:
        """The highest order among the roots."""
        return max(root.basis.order for root in self.roots)

    @cached_property
    def lines(self) -> tuple[Reals, ...]:
        """The distinct coordinates of the nodes along each axis."""
        return tuple(np.unique(column) for column in self.nodes.T)

    def weights(self, t: Reals) -> Reals:
        """The kernels at B points, (B, M)."""
        if self.kernel == "shepard":
            return self._shepard(t)[0]
        return np.asarray(self._hats(t)[0].prod(axis=0))

    def response(self, freq_hz: Reals, t: Reals) -> Complexes:
        return self._mix(freq_hz, self.weights(t))

    def gradient(self, freq_hz: Reals, t: Reals) -> Complexes:
        """dH/dt, (q, B, K, P, P). On a grid line it is the slope of the cell above."""
        if self.kernel == "shepard":
            return self._mix(freq_hz, self._shepard(t)[1])
        hats, slopes = self._hats(t)
        along = np.eye(len(hats), dtype=bool)[..., None, None]
        return self._mix(freq_hz, np.where(along, slopes, hats).prod(axis=1))

    def frequency_slope(self, freq_hz: Reals, t: Reals) -> Complexes:
        freq_hz = np.broadcast_to(freq_hz, (len(t), freq_hz.shape[-1]))
        return self._mix_each(freq_hz, self.weights(t), slope=True)

    def root(self, t: Reals) -> RootModel:
        """The model at one point, (q,), which has the poles of every root that counts there."""
        weights = self.weights(t[None])[0]
        used = np.flatnonzero(weights)
        return RootModel.mix([self.roots[m] for m in used], weights[used])

    def state_space(self, t: Reals) -> StateSpace:
        return self.root(t).state_space()

    def delays(self, t: Reals) -> Reals:
        return np.empty(0)

    def poles_hz(self, t: Reals) -> Complexes:
        basis = self.root(t).basis
        return basis.all_poles * basis.scale_hz

    def fixed_poles_hz(self) -> Complexes:
        return np.concatenate([root.basis.all_poles * root.basis.scale_hz for root in self.roots])

    def _is_grid(self) -> bool:
        counts = [len(line) for line in self.lines]
        distinct = len(np.unique(self.nodes, axis=0))
        return min(counts, default=2) > 1 and distinct == len(self.nodes) == math.prod(counts)

    def _mix(self, freq_hz: Reals, weights: Reals) -> Complexes:
        if freq_hz.ndim > 1:
            return self._mix_each(freq_hz, weights)
        used = np.flatnonzero(weights.reshape(-1, len(self.roots)).any(axis=0))
        responses = np.empty((len(used), len(freq_hz), self.ports, self.ports), dtype=complex)
        for row, m in enumerate(used):
            responses[row] = self.roots[m].response(freq_hz)
        return np.tensordot(weights[..., used], responses.view(float), axes=1).view(complex)

    def _mix_each(self, freq_hz: Reals, weights: Reals, *, slope: bool = False) -> Complexes:
        """`_mix`, or s d/ds of it, for weights (..., B, M) and frequencies (B, K)."""
        mix = np.zeros((*weights.shape[:-2], *freq_hz.shape, self.ports**2), dtype=complex)
        used = (weights != 0).any(axis=tuple(range(weights.ndim - 2)))
        for m in np.flatnonzero(used.any(axis=0)):
            root, rows = self.roots[m], np.flatnonzero(used[:, m])
            coefficients = np.tile(
                root.coefficients.reshape(root.basis.size, -1), (len(rows), 1, 1)
            )
            values = root.basis.sums(freq_hz[rows], coefficients, slope=slope)
            mix[..., rows, :, :] += weights[..., rows, m, None, None] * values
        return mix.reshape(*mix.shape[:-1], self.ports, self.ports)

    def _hats(self, t: Reals) -> tuple[Reals, Reals]:
        """The hat function of each node along each axis (equation 5), and its slope: (q, B, M)."""
        hats, slopes = np.empty((2, t.shape[1], len(t), len(self.nodes)))
        for axis, line in enumerate(self.lines):
            cell = np.clip(np.searchsorted(line, t[:, axis], side="right") - 1, 0, len(line) - 2)
            left, right = line[cell, None], line[cell + 1, None]
            share = np.clip((t[:, axis, None] - left) / (right - left), 0, 1)
            at_left, at_right = self.nodes[:, axis] == left, self.nodes[:, axis] == right
            hats[axis] = at_left * (1 - share) + at_right * share
            slopes[axis] = (1.0 * at_right - at_left) / (right - left)
        return hats, slopes

    def _shepard(self, t: Reals) -> tuple[Reals, Reals]:
        """Shepard's kernels (equation 7), (B, M), and their slopes, (q, B, M)."""
        offset = t.T[:, :, None] - self.nodes.T[:, None, :]
        squared = np.maximum((offset**2).sum(axis=0), 1e-60)  # finite on a node itself
        weights = squared ** (-SHEPARD_POWER / 2)
        weights /= weights.sum(axis=1, keepdims=True)
        log_slopes = -SHEPARD_POWER * offset / squared
        return weights, weights * (log_slopes - (weights * log_slopes).sum(axis=2, keepdims=True))
