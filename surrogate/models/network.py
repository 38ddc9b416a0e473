"""The `network` form: a port-Hamiltonian system whose matrices are polynomial in the parameters."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import get_args

import numpy as np

from surrogate.core.arrays import Complexes, Integers, Reals
from surrogate.core.representation import Representation, from_s
from surrogate.models import chebyshev
from surrogate.models.box import Box
from surrogate.models.rational.pencil import EPS, Modes, Pencil
from surrogate.models.rational.root import RootModel
from surrogate.models.rational.state_space import StateSpace
from surrogate.models.stored import Arrays, Json, Stored

# The numbers in the largest array of one pass over a batch, which then stays in the cache.
BLOCK = 2**17
# A multiple pole has no partial fractions. The least of these that parts it well enough is used.
PARTINGS = (0.0, 1e-12, 1e-10, 1e-8, 1e-6)

ALL = slice(None)


@dataclass(frozen=True, eq=False)
class Network:
    """S = Q (2 P' X P - I), with X = (s E + J + R + P P')^-1 and s = j f / scale_hz.

        E = diag(F F' + floor I, 0),    R = W W' + floor I,    P = [0; I]

    There are n states and then P ports, N in all. It is passive for any F and W, any skew J and
    any contraction Q. A Y or Z is the Cayley transform of S.

    Attributes:
        exponents: the Chebyshev terms, (T, q), in the box's local coordinates.
        storage: the coefficients of F, (T, n, n).
        interconnection: those of J, (T, N, N).
        dissipation: those of W, (T, N, N).
        mixing: Q, (P, P).
    """

    box: Box
    scale_hz: float
    exponents: Integers
    storage: Reals
    interconnection: Reals
    dissipation: Reals
    mixing: Reals
    floor: float
    representation: Representation = "S"

    @classmethod
    def unpack(cls, entry: Json, stored: Stored, box: Box, ports: int) -> "Network":
        exponents = stored.exponents(box.dimensions)
        terms = len(exponents)
        order = stored.reals("storage", (terms, -1, -1)).shape[-1]
        square = (terms, order + ports, order + ports)
        scale_hz, floor = float(entry["scale_hz"]), float(entry["floor"])
        if not (0 < scale_hz < math.inf and 0 < floor < math.inf):
            raise ValueError(f"{stored.prefix}scale_hz and floor are not both above 0")
        if entry["representation"] not in get_args(Representation):
            raise ValueError(f"{stored.prefix}representation is not S, Y or Z")
        return cls(
            box,
            scale_hz,
            exponents,
            stored.reals("storage", (terms, order, order)),
            stored.reals("interconnection", square),
            stored.reals("dissipation", square),
            stored.reals("mixing", (ports, ports)),
            floor,
            entry["representation"],
        )

    def pack(self) -> tuple[Json, Arrays]:
        entry = {"scale_hz": float(self.scale_hz), "floor": float(self.floor)}
        names = ("exponents", "storage", "interconnection", "dissipation", "mixing")
        arrays = {name: getattr(self, name) for name in names}
        return entry | {"representation": self.representation}, arrays

    @property
    def kind(self) -> str:
        return "network"

    @property
    def ports(self) -> int:
        return len(self.mixing)

    @property
    def order(self) -> int:
        return int(self.storage.shape[-1])

    def on_terms(self, exponents: Integers, weights: Reals) -> "Network":
        """On T' other terms over a whole box, with `weights`, (T', T), times these coefficients."""
        f, j, w = self.matrices(weights)
        return replace(
            self,
            box=Box.whole(exponents.shape[1]),
            exponents=exponents,
            storage=f,
            interconnection=(j - j.mT) / 2,
            dissipation=w,
        )

    def amplified(self, gains: Reals | float) -> "Network":
        """With the wave that leaves each port multiplied by its gain."""
        return replace(self, mixing=np.reshape(gains, (-1, 1)) * self.mixing)

    def terms(self, t: Reals) -> Reals:
        """The polynomial terms at B points, (B, T)."""
        return chebyshev.vandermonde(self.box.local(t), self.exponents)

    def matrices(self, terms: Reals) -> tuple[Reals, Reals, Reals]:
        """F, J and W for these values of the terms, (..., T)."""
        f, j, w = (
            (terms @ part.reshape(len(part), -1)).reshape(*terms.shape[:-1], *part.shape[1:])
            for part in (self.storage, self.interconnection, self.dissipation)
        )
        return f, j, w

    def response(self, freq_hz: Reals, t: Reals) -> Complexes:
        result = np.empty((len(t), freq_hz.shape[-1], self.ports, self.ports), dtype=complex)
        for rows, s in self._passes(freq_hz, t, self.order + self.ports**2):
            pencil = self._pencil(*self.matrices(self.terms(t[rows])))
            result[rows] = self._scattering(pencil.inverse(s, pencil.ports, pencil.ports))
        return from_s(result, self.representation)

    def gradient(self, freq_hz: Reals, t: Reals) -> Complexes:
        """dH/dt, (q, B, K, P, P), from dX = -X (s dE + dJ + dR) X."""
        result = np.empty((*t.T.shape, freq_hz.shape[-1], self.ports, self.ports), dtype=complex)
        states = slice(self.order)
        for rows, s in self._passes(freq_hz, t, self.ports * (self.order + self.ports)):
            f, j, w = self.matrices(self.terms(t[rows]))
            left, right = self._sides(self._pencil(f, j, w), s)
            slopes = chebyshev.slopes(self.box.local(t[rows]), self.exponents)
            df, dj, dw = self.matrices(slopes / self.box.radius[:, None, None])
            storage, loss = df @ f.mT, dw @ w.mT
            for out, de, da in zip(result, storage + storage.mT, dj + loss + loss.mT, strict=True):
                pushed = _times(da, right)
                pushed[:, states] += s[:, None, :, None] * _times(de, right[:, states])
                out[rows] = left @ pushed.swapaxes(1, 2)
        return result

    def frequency_slope(self, freq_hz: Reals, t: Reals) -> Complexes:
        result = np.empty((len(t), freq_hz.shape[-1], self.ports, self.ports), dtype=complex)
        for rows, s in self._passes(freq_hz, t, self.ports * (self.order + self.ports)):
            pencil = self._pencil(*self.matrices(self.terms(t[rows])))
            left, right = self._sides(pencil, s)
            result[rows] = s[..., None, None] * (
                left @ _times(pencil.storage, right).swapaxes(1, 2)
            )
        return result

    def root(self, t: Reals) -> RootModel:
        poles, residues, constant = self._fractions(t)
        return RootModel.from_residues(poles, residues, constant[None], self.scale_hz)

    def state_space(self, t: Reals) -> StateSpace:
        """The states are L' x, for E = L L', so that their squared length is the stored energy."""
        pencil = self._pencil(*self.matrices(self.terms(t[None])))
        states, ports, static = pencil.states, pencil.ports, pencil.static[0]
        inverse = np.linalg.inv(pencil.factor[0])
        through = np.linalg.inv(static[ports, ports])
        drive = inverse @ static[states, ports]
        sense = through @ static[ports, states] @ inverse.T
        a = drive @ sense - inverse @ static[states, states] @ inverse.T
        b = -drive @ through
        c = -2 * self.mixing @ sense
        d = self.mixing @ (2 * through - np.eye(self.ports))
        a, b, c, d = self._cayley(a, b, c, d)
        omega = 2 * np.pi * self.scale_hz
        return StateSpace(omega * a, np.sqrt(omega) * b, np.sqrt(omega) * c, d, np.zeros_like(d))

    def delays(self, t: Reals) -> Reals:
        return np.empty(0)

    def poles_hz(self, t: Reals) -> Complexes:
        return self._fractions(t)[0] * self.scale_hz

    def fixed_poles_hz(self) -> Complexes:
        return np.empty(0, dtype=complex)

    def _passes(self, freq_hz: Reals, t: Reals, width: int) -> Iterator[tuple[slice, Complexes]]:
        """Rows of a batch and their s, (B, K), for work that takes `width` numbers a frequency."""
        s = np.broadcast_to(1j * freq_hz / self.scale_hz, (len(t), freq_hz.shape[-1]))
        step = BLOCK // (s.shape[1] * width + self.dissipation[0].size) + 1
        for start in range(0, len(t), step):
            yield slice(start, start + step), s[start : start + step]

    def _pencil(self, f: Reals, j: Reals, w: Reals) -> Pencil:
        # By QR, since a Cholesky factorisation would lose the floor where F is singular.
        floor = np.broadcast_to(math.sqrt(self.floor) * np.eye(self.order), f.shape)
        upper = np.asarray(
            np.linalg.qr(np.concatenate([f.mT, floor], axis=1), mode="r"), dtype=float
        )
        diagonal = self.floor + np.repeat([0, 1], [self.order, self.ports])
        return Pencil(upper.mT, j + w @ w.mT + np.diag(diagonal))

    def _scattering(self, x: Complexes) -> Complexes:
        """S from P' X P, (..., P, P), as one product."""
        flat = x.reshape(-1, self.ports**2) @ np.kron(2 * self.mixing.T, np.eye(self.ports))
        return np.asarray(flat.reshape(x.shape) - self.mixing)

    def _sides(self, pencil: Pencil, s: Complexes) -> tuple[Complexes, Complexes]:
        """U, (B, K, P, N), and V, (B, N, K, P), for which dH = U d(s E + J + R) V."""
        left = -2 * self.mixing @ pencil.inverse(s, pencil.ports, ALL)
        right = pencil.inverse(s, ALL, pencil.ports)
        if self.representation != "S":
            sign = _sign(self.representation)
            scattering = self._scattering(right[:, :, pencil.ports])
            inverse = np.linalg.inv(np.eye(self.ports) + sign * scattering)
            left = -2 * sign * inverse @ left
            right = right @ inverse
        return left, np.ascontiguousarray(right.swapaxes(1, 2))

    def _cayley(self, a: Reals, b: Reals, c: Reals, d: Reals) -> tuple[Reals, Reals, Reals, Reals]:
        """A realisation of H = 2 (I +- S)^-1 - I, from one of S."""
        if self.representation == "S":
            return a, b, c, d
        sign, eye = _sign(self.representation), np.eye(self.ports)
        inverse = np.linalg.inv(eye + sign * d)
        return a - sign * b @ inverse @ c, b @ inverse, -2 * sign * inverse @ c, 2 * inverse - eye

    def _fractions(self, t: Reals) -> tuple[Complexes, Complexes, Reals]:
        """The poles, residues and constant of H at one point.

        They are found in z = 1 / (s - 1), where a pole far above the band spoils none within it.
        """
        pencil = self._pencil(*self.matrices(self.terms(t[None])))
        g, inputs, outputs, inverse = (part[0] for part in pencil.expansion)
        ports = pencil.ports
        at_one = self.mixing @ (2 * inverse[ports, ports] - np.eye(self.ports))
        sense = -2 * self.mixing @ outputs[ports]
        return partial_fractions(*self._cayley(-g, inputs[:, ports], sense, at_one))


def partial_fractions(a: Reals, b: Reals, c: Reals, d: Reals) -> tuple[Complexes, Complexes, Reals]:
    """The poles, residues and constant in s of a stable system that is given in z = 1 / (s - 1)."""
    modes = _simple_modes(a)
    z = np.where(modes.values[0] == 0, -EPS, modes.values[0])
    weights = (c @ modes.right[0]).T[:, :, None] * (modes.left[0] @ b)[:, None]
    # Only one of a pair is kept, so they are made conjugate. They come upper first.
    partner = np.arange(len(z)) + np.sign(z.imag).astype(int)
    weights = (weights + weights[partner].conj()) / 2
    steps = weights / z[:, None, None]
    poles = np.asarray(1 + 1 / z, dtype=complex)
    poles.real = -np.maximum(abs(poles.real), EPS)  # they are stable, whatever the rounding
    return poles, -steps / z[:, None, None], d - steps.sum(axis=0).real


def _sign(representation: Representation) -> int:
    return 1 if representation == "Y" else -1


def _times(matrices: Reals, vectors: Complexes) -> Complexes:
    """The products of real matrices, (B, N, N), with complex vectors, (B, N, K, P)."""
    count, size, frequencies, ports = vectors.shape
    flat = vectors.reshape(count, size, frequencies * ports).view(float)
    return np.asarray(matrices @ flat).view(complex).reshape(vectors.shape)


def _simple_modes(a: Reals) -> Modes:
    """The modes of a matrix, which is perturbed only if they are too nearly parallel to sum."""
    for parting in PARTINGS:
        direction = np.random.default_rng(0).standard_normal(a.shape) if parting else 0
        modes = Modes.of((a + parting * direction)[None])
        if EPS * modes.conditions.max(initial=0) < 100 * max(parting, PARTINGS[1]):
            break
    return modes
