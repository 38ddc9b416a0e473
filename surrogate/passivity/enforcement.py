"""Passivity enforcement by cutting planes.

With D fixed, passivity at one frequency and point is a convex condition on N, and each singular
pair there gives an exact linear cut. The change in the response, measured over the whole box, is
minimised under the cuts that a scan and the certificate find, until the certificate holds.
"""

import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np

from surrogate.arrays import Complexes, Integers, Reals
from surrogate.parametric.kronecker import kronecker_sum, real_gram
from surrogate.parametric.patch import Patch
from surrogate.passivity.certificate import certify, unstable
from surrogate.passivity.headroom import TINY, directions, headroom
from surrogate.passivity.least_distance import LeastDistance
from surrogate.passivity.scan import Scan, scan_frequencies, scan_points
from surrogate.passivity.verdict import Undecided, Verdict, Violated
from surrogate.rational.entries import Entries
from surrogate.representation import Representation

# From the model's response at a point, (K, P, P), the weights of a change: that shape or (K, 1, 1).
Weigh: TypeAlias = Callable[[Complexes], Reals]

MAX_ROUNDS = 300
CUTS_PER_ROUND = 300
# A change outside the band counts this much, which only keeps the problem well posed.
OUTSIDE_WEIGHT = 1e-4
# Cuts aim at the margin; a scan is content with this share of it, and the certificate with less.
SCAN_SHARE, PROOF_SHARE = 0.5, 0.2


@dataclass(frozen=True, eq=False)
class Enforced:
    """The last patch tried, and the certificate's verdict on exactly its coefficients."""

    patch: Patch
    verdict: Verdict


def enforce(
    patch: Patch,
    freq_hz: Reals,
    representation: Representation = "S",
    *,
    margin: float,
    weigh: Weigh | None = None,
    seconds: float = np.inf,
) -> Enforced:
    """Change N as little as possible at `freq_hz` so that the patch has `margin` of headroom.

    A patch that is already passive is left alone, and an unstable one cannot be mended. With no
    `seconds` for the proof, the patch is made passive on the scan alone and stays undecided.
    """
    points = scan_points(patch.box)
    if witnesses := unstable(patch, points):
        return Enforced(patch, Violated(witnesses))
    planes = _CuttingPlanes(patch, freq_hz, representation, margin, weigh)
    planes.scans.append(Scan.of(patch, points, scan_frequencies(patch)))
    for _ in range(MAX_ROUNDS):
        if planes.cut():
            continue
        started, clearance = time.monotonic(), PROOF_SHARE * planes.margin
        verdict = certify(planes.patch, representation, seconds=seconds, clearance=clearance)
        seconds -= time.monotonic() - started
        match verdict:
            case Violated(witnesses) if not any(witness.unstable for witness in witnesses):
                t = np.array([witness.point for witness in witnesses])
                at = np.array([witness.freq_hz for witness in witnesses])
                planes.scans.append(Scan.of(patch, t, at[:, None]))
            case Undecided(out_of_resources=False) if planes.margin < 100 * margin:
                planes.margin *= 4  # lost in rounding
            case _:
                return Enforced(planes.patch, verdict)
    return Enforced(planes.patch, Undecided(f"enforcement did not end in {MAX_ROUNDS} rounds"))


class _CuttingPlanes:
    def __init__(
        self,
        patch: Patch,
        freq_hz: Reals,
        representation: Representation,
        margin: float,
        weigh: Weigh | None,
    ) -> None:
        self.original = self.patch = patch
        self.freq_hz, self.representation, self.margin = freq_hz, representation, margin
        self.weigh = weigh or (lambda h: np.ones((len(h), 1, 1)))
        self.entries = Entries(patch.ports, np.array_equal(patch.numerator, patch.numerator.mT))
        self.scans: list[Scan] = []
        self.problem: LeastDistance | None = None
        # Where Y or Z vanishes, as at DC, the margin is relative to its least size in the band.
        centre = patch.response(freq_hz, patch.box.centre[None])[0]
        self.floor = max(float(np.abs(centre).max(axis=2).min()), 1e-7 * abs(centre).max(), TINY)

    def cut(self) -> bool:
        """Cut off the worst violations that the scans show, if they show any."""
        found = [self._violations(scan) for scan in self.scans]
        room, terms, rows, h = (np.concatenate(part) for part in zip(*found, strict=True))
        if not (room < SCAN_SHARE * self.margin).any():
            return False
        worst = _varied(room, CUTS_PER_ROUND)
        rooms, slopes = directions(h[worst], self.representation, self.floor)
        place, direction = np.nonzero(rooms < self.margin)
        if len(place) > 2 * CUTS_PER_ROUND:
            keep = np.argsort(rooms[place, direction])[: 2 * CUTS_PER_ROUND]
            place, direction = place[keep], direction[keep]
        z = (terms[worst][place, :, None] * rows[worst][place, None, :]).reshape(len(place), -1)
        m = self.entries.pack(slopes[place, direction]) * self.entries.multiplicity
        so_far = self.entries.pack(self.patch.numerator - self.original.numerator)
        spent = ((z @ so_far.reshape(z.shape[1], -1)) * m).real.sum(axis=1)
        self.problem = self.problem or LeastDistance(self._grams(), self.entries.multiplicity)
        self.problem.add(z, m, spent + rooms[place, direction] - self.margin)
        change = self.entries.unpack(self.problem.solve().reshape(so_far.shape))
        self.patch = replace(self.original, numerator=self.original.numerator + change)
        return True

    def _violations(self, scan: Scan) -> tuple[Reals, Reals, Complexes, Complexes]:
        h = scan.response(self.patch.numerator)
        room = headroom(h, self.representation, self.floor)
        short = room < 0.9 * self.margin
        # With few points there are cuts to spare for the flanks of each dip.
        point, column = np.nonzero(short & (scan.dips(room) | (short.sum() <= CUTS_PER_ROUND)))
        return room[point, column], scan.terms[point], scan.rows[point, column], h[point, column]

    def _grams(self) -> list[Reals]:
        """For each group of entries, the Gram matrix of the weighted change over box and band."""
        patch, count = self.original, len(self.freq_hz)
        t = patch.box.spread(max(3 * len(patch.exponents), 32), seed=1)
        terms, phi = patch.terms(t), patch.basis(np.r_[self.freq_hz, scan_frequencies(patch)])
        blocks = []
        for point, x in zip(t, terms, strict=True):
            h = patch.response(self.freq_hz, point[None])[0]
            weights = self.entries.pack(self.weigh(h)).T
            outside = np.repeat(OUTSIDE_WEIGHT * weights.min(axis=1)[:, None], len(phi) - count, 1)
            rows = phi / (phi[:, : patch.order + 1] @ (x @ patch.denominator))[:, None]
            blocks.append(real_gram(rows, np.hstack([weights, outside]) ** 2, rows))
        grams = [kronecker_sum(terms, group) for group in np.swapaxes(blocks, 0, 1)]
        for gram in grams:
            gram[np.diag_indices_from(gram)] *= 1 + 1e-15 * (100 + len(gram))
        return grams


def _varied(room: Reals, count: int) -> Integers:
    """The indices of the very worst, and of an even selection from the rest."""
    order = np.argsort(room)
    rest = order[count // 3 :]
    return np.r_[order[: count // 3], rest[:: len(rest) // (count - count // 3) + 1]]
