"""A causal, passive line from tabulated matrices.

Interpolating R and L over frequency, each by itself, would break causality. So at each node of the
parameter grid Z and Y are fitted in Foster's form, M0 + s M1 + sum of Mk s / (s + pk), with real
poles and positive semidefinite M. The M are then interpolated over the parameters.
"""

import warnings
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from itertools import combinations

import numpy as np

from adaptive_sampling.simulators.fingerprints import digest
from adaptive_sampling.simulators.structures.formula import Formula
from adaptive_sampling.simulators.structures.inputs import Value
from adaptive_sampling.simulators.structures.lines import line_scattering
from adaptive_sampling.simulators.structures.rlgc_file import RlgcTable
from surrogate.core.arrays import Complexes, Reals
from surrogate.core.errors import InputError
from surrogate.core.parameters import EDGE_SLACK
from surrogate.core.units import format_si

# Enough to follow a root-frequency or constant-tangent loss to about 1e-4 of itself.
POLES_PER_DECADE = 3
# The poles reach this factor beyond the table, for the loss that goes on rising there.
POLE_REACH = 30
# The fit is relative to the loss, but not to a loss below this part of the whole immittance.
LOSS_FLOOR = 1e-2
# Spreads the fit over neighbouring poles, so that it is smooth between few frequencies.
RIDGE = 1e-3
# A fit that departs from the table by more than this, relatively, is reported.
NOTABLE_MISFIT = 1e-2


@dataclass(frozen=True, eq=False)
class Tabulated(Formula):
    """`terms` holds the M of Z and of Y, (*grid, 2, T, N, N). No poles means constant matrices."""

    axes: Mapping[str, Reals]
    poles: Reals
    terms: Reals
    top_hz: float
    table_digest: str

    @property
    def fingerprint(self) -> str:
        # The last bits of a fit differ between machines, and those of its table do not.
        settings = {name: asdict(value) for name, value in self.settings.items()}
        return f"Tabulated:{self.revision}:{digest(settings, self.table_digest)}"

    def scattering(
        self, s: Complexes, values: Mapping[str, float], point: Mapping[str, float]
    ) -> Complexes:
        if (highest := np.abs(s).max() / (2 * np.pi)) > self.top_hz * (1 + EDGE_SLACK):
            asked, top = format_si(highest, "Hz"), format_si(self.top_hz, "Hz")
            raise InputError(f"[frequency] reaches {asked}, but the RLGC table ends at {top}.")
        terms = self.terms
        for name, axis in self.axes.items():
            terms = np.tensordot(_weights(axis, point[name]), terms, 1)
        z, y = np.einsum("kt,ztij->zkij", _basis(s, self.poles), _semidefinite(terms))
        return line_scattering(z, y, values["length"], values["z0"])


def tabulate(table: RlgcTable, settings: Mapping[str, Value], source: str) -> Tabulated:
    """The line of a table. It warns if the table is far from any causal line."""
    m, freq_hz = table.matrices, table.freq_hz
    identity = digest(table.axes, freq_hz, m)
    loss, storage = np.stack([m["R"], m["G"]], -4), np.stack([m["L"], m["C"]], -4)
    if len(freq_hz) == 1:
        terms = np.concatenate([loss, storage], axis=-3)
        return Tabulated(settings, table.axes, np.empty(0), terms, np.inf, identity)
    s = np.asarray(2j * np.pi * freq_hz, dtype=complex)
    low, high = np.abs(s[s != 0][[0, -1]]) * [1 / POLE_REACH, POLE_REACH]
    poles = np.geomspace(low, high, round(POLES_PER_DECADE * np.log10(high / low)) + 1)
    data = np.asarray(loss + s[:, None, None] * storage, dtype=complex)  # (*grid, 2, F, N, N)
    basis = _basis(s, poles)
    terms = np.array([_foster(basis, node) for node in data.reshape(-1, *data.shape[-3:])])
    terms = terms.reshape(*data.shape[:-3], *terms.shape[1:])
    _report_misfit(np.einsum("ft,...tij->...fij", basis, terms), data, freq_hz, source)
    return Tabulated(settings, table.axes, poles, terms, float(freq_hz[-1]), identity)


def _basis(s: Complexes, poles: Reals) -> Complexes:
    return np.column_stack([np.ones_like(s), s, s[:, None] / (s[:, None] + poles)])


def _foster(basis: Complexes, data: Complexes) -> Reals:
    """The M, (T, N, N), for data (F, N, N): non-negative sums of fixed rank-one matrices."""
    from scipy.optimize import nnls

    scale = _size(data.real) + LOSS_FLOOR * _size(data)
    scale = np.maximum(scale, scale[scale > 0].min())  # a lossless line is 0 at 0 Hz
    upper = np.triu_indices(data.shape[-1])
    shapes = _rank_ones(data)
    system = np.kron(basis / scale[:, None], shapes[:, *upper].T)
    target = (data[:, *upper] / scale[:, None]).ravel()
    norms = np.linalg.norm(system, axis=0)
    # The two terms without a pole carry most of the data, and must not be held back.
    ridge = np.diag(np.repeat(np.arange(basis.shape[1]) >= 2, len(shapes)) * RIDGE)
    rows = np.vstack([system.real / norms, system.imag / norms, ridge])
    amounts, _ = nnls(rows, np.r_[target.real, target.imag, 0 * norms], maxiter=30 * len(norms))
    return np.tensordot((amounts / norms).reshape(-1, len(shapes)), shapes, 1)


def _rank_ones(data: Complexes) -> Reals:
    """Matrices v v^T, (D, N, N), of which matrices like the data's are non-negative sums."""
    eye = np.eye(data.shape[-1])
    pairs = [a + sign * b for a, b in combinations(eye, 2) for sign in (1, -1)]
    vectors = [np.array([*eye, *pairs])]
    if pairs:
        vectors += [np.linalg.eigh(m)[1].T for m in (data[0].real, data[-1].real, data[-1].imag)]
    stacked = np.vstack(vectors)
    return np.asarray(stacked[:, :, None] * stacked[:, None, :])


def _size(matrices: Reals | Complexes) -> Reals:
    return np.asarray(np.abs(matrices).max(axis=(-2, -1)))


def _report_misfit(fitted: Complexes, data: Complexes, freq_hz: Reals, source: str) -> None:
    misfit = _size(fitted - data) / np.where(_size(data) > 0, _size(data), np.inf)
    *_, side, k = np.unravel_index(misfit.argmax(), misfit.shape)
    if misfit.max() > NOTABLE_MISFIT:
        warnings.warn(
            f"{source}: {('R and L', 'G and C')[side]} are not those of a causal line. The nearest "
            f"one is used, and differs by {misfit.max():.1%} at {format_si(freq_hz[k], 'Hz')}.",
            stacklevel=2,
        )


def _weights(axis: Reals, value: float) -> Reals:
    """The weight of each node in a cubic spline, or one of lower degree through fewer nodes."""
    from scipy.interpolate import make_interp_spline

    return np.asarray(make_interp_spline(axis, np.eye(len(axis)), min(3, len(axis) - 1))(value))


def _semidefinite(matrices: Reals) -> Reals:
    """The nearest matrices with no negative eigenvalue, since a spline can undershoot."""
    values, vectors = np.linalg.eigh(matrices)
    return np.asarray(vectors * values.clip(0)[..., None, :] @ vectors.mT)
