"""Passivity enforcement for a root model, by alternating directions (Boyd et al. 2011).

On fixed poles the nearest passive model is a convex problem. Each step projects the response at
many frequencies onto the passive matrices, then fits the coefficients to those projections and to
the original response. A projection mends all directions at once, where a cut mends one, so the
number of steps does not grow with the number of ports.

The penalty at a frequency rises for as long as the model stays active there. The margin at a
frequency is in proportion to how freely the response can move there: wide outside the band, and
next to nothing where the weight is great, as at DC.
"""

from dataclasses import replace

import numpy as np
from scipy.linalg import solve_triangular

from surrogate.core.arrays import Complexes, Mask, Reals
from surrogate.core.least_squares import factorise
from surrogate.core.representation import Representation
from surrogate.models.patch import Patch
from surrogate.models.rational.entries import Entries
from surrogate.models.rational.root import RootModel
from surrogate.proof.certificate import certify
from surrogate.proof.margin import passivity_margin
from surrogate.proof.scan import scan_frequencies
from surrogate.proof.verdict import Certified, Verdict, Violated

MAX_ROUNDS = 150
# The penalties double once a round. Fewer steps in a round end sooner, at a higher cost.
STEPS = 5
# Penalties, relative to the stiffness of the response at their frequency.
FIRST_PENALTY, LAST_PENALTY = 0.3, 1e10
# A frequency that is still active this many rounds after its penalty was greatest will stay so.
PATIENCE = 10
RELAXATION = 1.6
# Margins, relative to the size of the response. The least is what the certificate can resolve.
LEAST_MARGIN, WIDEST_MARGIN = 1e-9, 3e-3
# The steps aim at the margin, and end with this share of it.
ENOUGH = 0.1
# The ridge on each coefficient's change, relative to the margin.
RIDGE = 1e-3
# The extra loss, in margins, that may be spent to clear the certificate's rounding.
PADDINGS = (0.0, 1e-2, 1e-1, 1.0, 10.0)


def project(
    root: RootModel, freq_hz: Reals, weights: Reals, representation: Representation, margin: float
) -> RootModel | None:
    """The certified passive model that is nearest at `freq_hz`, or None if none was found.

    `weights` are (K, P, P) or (K, 1, 1), and `margin` is the passivity margin typical of the band.
    """
    method = _Admm(root, freq_hz, weights, representation, margin)
    stuck = 0
    for _ in range(MAX_ROUNDS):
        margins = method.margins(method.rows)
        short = margins < ENOUGH * method.targets
        if short.any():
            stuck += int(method.penalties[short].max() >= LAST_PENALTY)
            if stuck > PATIENCE:
                return None
            method.advance(short)
            continue
        between = _minima(method.freq_hz, margins)
        active = between[method.margins(root.basis(between)) < 0]
        if not len(active):
            proven, verdict = prove(method.root, representation, margin)
            if not isinstance(verdict, Violated):
                return proven
            active = np.array([witness.freq_hz for witness in verdict.witnesses])
        method.watch(active, root.basis(active))
    return None


def prove(
    root: RootModel, representation: Representation, margin: float
) -> tuple[RootModel | None, Verdict]:
    """The model if it is certified, with a little more loss if only rounding stands in the way."""
    for padding in PADDINGS:
        coefficients = root.coefficients.copy()
        if representation == "S":
            coefficients *= 1 - padding * margin
        else:
            coefficients[0] += padding * margin * np.eye(root.ports)
        padded = replace(root, coefficients=coefficients)
        verdict = certify(Patch.of_root(padded), representation)
        if isinstance(verdict, Certified | Violated):
            break
    return padded if isinstance(verdict, Certified) else None, verdict


def nearest_passive(h: Complexes, margins: Reals, representation: Representation) -> Complexes:
    """The nearest matrices, (F, P, P), that are passive by `margins`, (F,)."""
    if representation != "S":
        values, vectors = np.linalg.eigh((h + h.conj().mT) / 2)
        lack = np.maximum(margins[:, None] - values, 0)
        return np.asarray(h + (vectors * lack[:, None]) @ vectors.conj().mT)
    power, result = h.conj().mT @ h, h.copy()
    doubtful = np.abs(power).sum(axis=2).max(axis=1) > (1 - margins) ** 2  # Gershgorin's bound
    values, vectors = np.linalg.eigh(power[doubtful])
    limit = 1 - margins[doubtful, None]
    excess = 1 - limit / np.sqrt(np.maximum(values, limit**2))
    result[doubtful] -= h[doubtful] @ (vectors * excess[:, None]) @ vectors.conj().mT
    return result


class _Admm:
    """The iteration, at F watched frequencies, for G groups of entries that share their weights.

    Coefficients are whitened, so that the cost of a change is its length. `state` is the
    response plus its scaled multiplier, which is all that the method needs to remember.
    """

    def __init__(
        self,
        root: RootModel,
        freq_hz: Reals,
        weights: Reals,
        representation: Representation,
        margin: float,
    ) -> None:
        self.original = self.root = root
        self.representation = representation
        self.entries = Entries.of(root.coefficients)
        scan, size = scan_frequencies(Patch.of_root(root)), root.basis.size
        self.rows = root.basis(scan)
        # A change anywhere, by the size of the response there, costs as much as the margin does.
        anywhere = margin * np.sqrt(len(freq_hz) / len(scan)) / _sizes(self.response(self.rows))
        phi = np.vstack([root.basis(freq_hz), self.rows])
        self.factors = [
            factorise(np.r_[weight, anywhere][:, None] * phi, RIDGE * margin)[1]
            for weight in self.entries.pack(weights).T
        ]
        self.unit = margin * np.sqrt(len(freq_hz) / size)
        self.freq_hz, self.targets, self.penalties, self.leverage = np.empty((4, 0))
        self.first, self.state = np.empty((2, 0, root.ports, root.ports), dtype=complex)
        self.z = np.empty((len(self.factors), 0, size))  # (G, 2F, size), real and imaginary in turn
        rows, self.rows = self.rows, self.rows[:0]
        self.watch(scan, rows)
        if root.basis.proportional:  # the term in s must be passive by itself
            self.watch(np.array([np.inf]), np.eye(size, dtype=complex)[-1:])

    def response(self, rows: Complexes) -> Complexes:
        return np.tensordot(rows, self.root.coefficients, axes=1)

    def margins(self, rows: Complexes) -> Reals:
        h = self.response(rows)
        if self.representation == "S":
            return passivity_margin(h, "S")
        return np.asarray(np.linalg.eigvalsh(h + h.conj().mT)[:, 0] / 2, dtype=float)

    def watch(self, freq_hz: Reals, rows: Complexes) -> None:
        """Add frequencies, with the penalties that their neighbours have reached."""
        parts = _interleaved(rows).T
        z = np.array([solve_triangular(r, parts, trans="T").T for r in self.factors])
        leverage = (z**2).sum(axis=2).mean(axis=0).reshape(-1, 2).sum(axis=1)
        h = self.response(rows)
        size = 1.0 if self.representation == "S" else _sizes(h)
        targets = np.clip(self.unit * np.sqrt(leverage), LEAST_MARGIN * size, WIDEST_MARGIN * size)
        penalties = np.full(len(rows), FIRST_PENALTY)
        if len(self.freq_hz):
            rising = np.argsort(self.freq_hz)[: np.isfinite(self.freq_hz).sum()]
            penalties = np.interp(freq_hz, self.freq_hz[rising], self.penalties[rising])
        self.freq_hz, self.targets = np.r_[self.freq_hz, freq_hz], np.r_[self.targets, targets]
        self.penalties = np.r_[self.penalties, penalties]
        self.leverage = np.r_[self.leverage, leverage]
        self.rows, self.z = np.vstack([self.rows, rows]), np.hstack([self.z, z])
        self.first = np.vstack([self.first, np.tensordot(rows, self.original.coefficients, axes=1)])
        self.state = np.vstack([self.state, h])

    def advance(self, short: Mask) -> None:
        """Double the penalties where the margin is short, and take a round of steps."""
        passive = nearest_passive(self.state, self.targets, self.representation)
        growth = np.where(short & (self.penalties < LAST_PENALTY), 2, 1)
        self.penalties *= growth
        self.state = passive + (self.state - passive) / growth[:, None, None]
        groups, count, size = self.z.shape
        pulls = self.z.mT * np.repeat(self.penalties / self.leverage, 2)
        inverse = np.linalg.inv(np.eye(size) + pulls @ self.z)
        for _ in range(STEPS):
            aims = _interleaved(self.entries.pack(2 * passive - self.state - self.first))
            change = inverse @ (pulls @ aims.reshape(count, groups, -1).swapaxes(0, 1))
            moved = (self.z @ change).swapaxes(0, 1).reshape(count, -1)
            h = self.first + self.entries.unpack(moved[::2] + 1j * moved[1::2])
            self.state += RELAXATION * (h - passive)
            passive = nearest_passive(self.state, self.targets, self.representation)
        change = self.entries.unpack(np.hstack(list(map(solve_triangular, self.factors, change))))
        self.root = replace(self.original, coefficients=self.original.coefficients + change)


def _minima(freq_hz: Reals, margins: Reals) -> Reals:
    """The vertices of the parabolas through each dip and its two neighbours."""
    rising = np.unique(freq_hz, return_index=True)[1][:-1]  # the last is infinity
    freq_hz, margins = freq_hz[rising], margins[rising]
    slope, middle = np.diff(margins) / np.diff(freq_hz), (freq_hz[1:] + freq_hz[:-1]) / 2
    k = np.flatnonzero((slope[:-1] < 0) & (slope[1:] > 0))
    return np.asarray(middle[k] + np.diff(middle)[k] * slope[k] / (slope[k] - slope[k + 1]))


def _sizes(h: Complexes) -> Reals:
    return np.asarray(np.abs(h).max(axis=(1, 2), initial=1))


def _interleaved(rows: Complexes) -> Reals:
    return np.stack([rows.real, rows.imag], axis=1).reshape(2 * len(rows), -1)
