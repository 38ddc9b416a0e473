"""Time-domain vector fitting (Grivet-Talocia et al. 2004), from waveforms that may be cut short."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import block_diag, lstsq

from surrogate.core.arrays import Complexes, Reals
from surrogate.fitting.rational.convolution import REACH, convolved, resolvable, thinned
from surrogate.fitting.rational.order import grown
from surrogate.fitting.rational.vector_fit import moved, starting_basis
from surrogate.models.rational.basis import Basis
from surrogate.models.rational.state_space import StateSpace

# Up to this many responses share their poles. Beyond it, each excitation is a subset by itself.
SUBSET_RESPONSES = 32
# The search for an order ends at this RMS miss, relative to the drive's, which is about what the
# interpolation between samples leaves.
EXACT = 3e-7
# Short of that, it ends when this many orders in a row are no better and the miss is below `FAIR`.
PATIENCE, FAIR = 2, 1e-2
# An order is better if it lowers the miss for each degree of freedom to this share.
PROGRESS = 0.8
# Each pole needs this many samples, and this many poles take about a minute to find.
SAMPLES_PER_POLE, MOST_POLES = 4, 400
ITERATIONS = 3
# The poles are moved to suit this many of the strongest mixes of a drive's responses.
MIXES = 8
# A pole that rings with less than this many times the miss has a damping that no data shows.
FAINT = 3.0
# The doubt about a model is how it changes when only this share of each record is used.
SHORTER = 0.85
# Columns of unit length are taken as dependent below this singular value.
RANK_CUTOFF = 1e-11


@dataclass(frozen=True, eq=False)
class Excitation:
    """A drive, (T,), and the R responses to it, (T, R), at equal steps from rest."""

    step_s: float
    drive: Reals
    responses: Reals

    def prepared(self, top_hz: float) -> "Excitation":
        """Thinned for a band, with a drive of unit RMS, and with some rest before it begins."""
        waves = np.column_stack([self.drive, self.responses])
        waves, step_s = thinned(waves, self.step_s, top_hz)
        waves = np.pad(waves, [(REACH, 0), (0, 0)]) / np.sqrt(np.mean(waves[:, 0] ** 2))
        return Excitation(step_s, waves[:, 0], waves[:, 1:])

    def first(self, share: float) -> "Excitation":
        count = int(share * len(self.drive))
        return Excitation(self.step_s, self.drive[:count], self.responses[:count])


@dataclass(frozen=True, eq=False)
class Tile:
    """The R transfer functions from one drive: coefficients, (basis.size, R), and time misses."""

    basis: Basis
    coefficients: Reals
    misses: Reals


@dataclass(frozen=True, eq=False)
class TiledModel:
    """A transfer matrix with a column for each drive. `shorter` is fitted to shorter records."""

    tiles: tuple[Tile, ...]
    shorter: "TiledModel | None" = None

    def response(self, freq_hz: Reals) -> Complexes:
        """H at K frequencies, (K, R, drives)."""
        return np.stack([tile.basis(freq_hz) @ tile.coefficients for tile in self.tiles], axis=-1)

    @property
    def poles_hz(self) -> Complexes:
        """The real and upper poles of every tile, over 2 pi."""
        return np.concatenate([tile.basis.poles * tile.basis.scale_hz for tile in self.tiles])

    def state_space(self) -> StateSpace:
        """The tiles as the blocks of one sparse system, in rad/s (equation 13)."""
        omega = 2 * np.pi * self.tiles[0].basis.scale_hz
        a, b = zip(*(tile.basis.realisation() for tile in self.tiles), strict=True)
        d = np.column_stack([tile.coefficients[0] for tile in self.tiles])
        c = np.hstack([tile.coefficients[1:].T for tile in self.tiles])
        inputs = block_diag(*b).T
        return StateSpace(omega * block_diag(*a), omega * inputs, c, d, np.zeros_like(d))


def fit_transients(excitations: Sequence[Excitation], band_hz: tuple[float, float]) -> TiledModel:
    """The model, of automatic order, that turns each drive into its responses within a band."""
    records = [excitation.prepared(band_hz[1]) for excitation in excitations]
    together = sum(record.responses.shape[1] for record in records) <= SUBSET_RESPONSES
    start = starting_basis(np.linspace(*band_hz, 64), 4)
    enough = EXACT
    tiles: list[Tile] = []
    shorter: list[Tile] = []
    for subset in [records] if together else [[record] for record in records]:
        tiles += _calmed(subset, _search(subset, start, enough))
        cut = [record.first(SHORTER) for record in subset]
        shorter += _calmed(cut, _iterate(cut, tiles[-1].basis))
        # The subsets of one structure have much the same poles, and much the same noise.
        start, enough = tiles[0].basis, max(EXACT, 2 * _miss(tiles[:1]))
    return TiledModel(tuple(tiles), TiledModel(tuple(shorter)))


def _search(records: Sequence[Excitation], basis: Basis, enough: float) -> list[Tile]:
    samples = min(len(record.drive) for record in records) - 2 * REACH
    most = min(int(SHORTER * samples) // SAMPLES_PER_POLE, MOST_POLES)
    best: list[Tile] = []
    least, idle = np.inf, 0
    while True:
        tiles = _iterate(records, basis)
        basis = tiles[0].basis
        miss = _miss(tiles) / np.sqrt(max(1 - 2 * basis.size / samples, 0.1))
        best, least, idle = (tiles, miss, 0) if miss < PROGRESS * least else (best, least, idle + 1)
        pairs = min(max(basis.order // 6, 2), (most - basis.order) // 2)
        if least <= enough or (idle >= PATIENCE and least < FAIR) or pairs < 1:
            return best
        worst = max(range(len(tiles)), key=lambda index: _miss([tiles[index]]))
        spectrum = np.fft.rfft(tiles[worst].misses, 2 * samples + 4 * REACH, axis=0)
        freq_hz = np.fft.rfftfreq(2 * samples + 4 * REACH, records[worst].step_s).astype(float)
        basis = grown(basis, freq_hz, spectrum, pairs)


def _iterate(records: Sequence[Excitation], basis: Basis) -> list[Tile]:
    """The best fit among a few relocations."""
    fits = []
    for _ in range(ITERATIONS):
        basis = _relocated(records, basis)
        fits.append([_tile(record, basis) for record in records])
    return min(fits, key=_miss)


def _relocated(records: Sequence[Excitation], basis: Basis) -> Basis:
    """Equation 9, with each response's own unknowns projected out, and sigma's constant relaxed."""
    blocks, overlap = [], np.zeros(basis.size)
    for record in records:
        left, sizes, _ = np.linalg.svd(record.responses, full_matrices=False)
        mixes = (left * sizes)[:, : np.clip(np.count_nonzero(sizes > EXACT * sizes[0]), 1, MIXES)]
        filtered = convolved(basis, record.step_s, np.column_stack([record.drive, mixes]))
        own = np.linalg.qr(filtered[..., 0])[0]
        for rows in np.moveaxis(filtered[..., 1:], -1, 0):
            blocks.append(np.linalg.qr(rows - own @ (own.T @ rows), mode="r"))
            overlap += rows[:, 0] @ rows
    if not overlap[0]:  # nothing responds
        return basis
    system = np.vstack([*blocks, overlap / np.sqrt(overlap[0])])
    sigma = _least_squares(system, np.sqrt(overlap[0]) * np.eye(1, len(system), len(system) - 1).T)
    return resolvable(moved(basis, sigma[:, 0]), max(record.step_s for record in records))


def _tile(record: Excitation, basis: Basis) -> Tile:
    """Equation 11: the residues on fixed poles."""
    rows = convolved(basis, record.step_s, record.drive[:, None])[..., 0]
    coefficients = _least_squares(rows, record.responses[: len(rows)])
    return Tile(basis, coefficients, record.responses[: len(rows)] - rows @ coefficients)


def _calmed(records: Sequence[Excitation], tiles: list[Tile]) -> list[Tile]:
    """The fit with each faint pole damped within the record, lest it make a peak of its own."""
    basis, ringing = tiles[0].basis, np.zeros(len(tiles[0].basis.poles))
    for record, tile in zip(records, tiles, strict=True):
        rows = convolved(basis, record.step_s, record.drive[:, None])[:, 1 : len(ringing) + 1, 0]
        residues = np.abs(basis.residues(tile.coefficients)[: len(ringing)]).max(axis=1)
        ringing = np.maximum(ringing, rows.std(axis=0) * residues / np.sqrt(-basis.poles.real))
    least = 1 / (basis.scale_hz * min(record.step_s * len(record.drive) for record in records))
    faint = (ringing < FAINT * _miss(tiles)) & (-basis.poles.real < least)
    poles = np.where(faint & (basis.poles.imag > 0), 1j * basis.poles.imag - least, basis.poles)
    return [_tile(record, replace(basis, poles=poles)) for record in records]


def _miss(tiles: Sequence[Tile]) -> float:
    """The RMS over time of the miss in all responses to a drive together."""
    return float(np.sqrt(np.mean([(tile.misses**2).sum(axis=1).mean() for tile in tiles])))


def _least_squares(matrix: Reals, right: Reals) -> Reals:
    norms = np.maximum(np.linalg.norm(matrix, axis=0), np.finfo(float).tiny)
    solution = lstsq(matrix / norms, right, cond=RANK_CUTOFF, lapack_driver="gelsy")[0]
    return np.asarray(solution / norms[:, None], dtype=float)
