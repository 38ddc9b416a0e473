"""The frequency response that port waveforms describe, though they end before they have decayed."""

import os
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

import numpy as np

from surrogate.core.arrays import Complexes, Reals
from surrogate.core.errors import InputError
from surrogate.core.parameters import DesignSpace
from surrogate.core.samples import Response, Sample, Sweep
from surrogate.core.units import format_si
from surrogate.io.sweeps.waves import Run, holds_waves, read_runs
from surrogate.io.text.readings import listed

if TYPE_CHECKING:
    from surrogate.fitting.rational.time_domain import Excitation

__all__ = ["Transient", "fit_waveforms", "holds_waves", "read_waveforms", "waveform_files"]

Paths: TypeAlias = str | PathLike[str] | Sequence[str | PathLike[str]]

# The band is where the drive's spectrum is within 20 dB of its peak. Frequencies that are asked
# for may go on to 60 dB down.
STRONG, WEAK = 0.1, 1e-3
# A drive that ends above this share of its peak is a step, whose spectrum is that of its edge.
STEP = 0.5
# Incident waves at other ports that are below this share of the drive are left out.
MATCHED = 1e-6
# A port whose wave is below the first share of the drive has seen nothing, and a reflection above
# the second accounts for half of the power.
SILENT, RETURNED = 1e-4, 0.7
# The frequencies of a response: an even grid, and offsets in half-widths from each sharp resonance.
EVEN_POINTS = 401
AROUND = np.array([0.0, 0.5, 1.0, 2.0, 4.0, 8.0, 16.0, 48.0])
# A result that is doubtful by more than this is warned of, where no model's error can show it.
DOUBTFUL = 1e-3
# One that is doubtful by more than this is refused.
USELESS = 0.2

MIRRORED = (
    "Only port {} was driven, so the network is taken to be symmetric and reciprocal: S22 = S11 "
    "and S12 = S21. If it is not, give a run that drives the other port too."
)


UNREACHED = (
    "Nothing reached another port from port {}, and most of the wave did not come back. If it was "
    "still on its way when the record ended, S is wrong: let the solver run longer."
)


@dataclass(frozen=True, eq=False)
class Transient:
    """A response from waveforms. `doubt` is how far S moves if their last 15% is left out.

    `assumptions` are what the waveforms leave open, and no error estimate can show.
    """

    response: Response
    doubt: float
    assumptions: tuple[str, ...]
    notes: tuple[str, ...]

    def sweep(self, source: str) -> Sweep:
        """The response as the one sample of a sweep with no parameters."""
        sample = Sample({}, self.response, source)
        return Sweep(DesignSpace(()), (sample,), (*self.assumptions, *self.notes))


def read_waveforms(paths: Paths, freq_hz: Reals | None = None) -> Response:
    """The response that waveform files describe. What is assumed or doubtful is a warning."""
    result = fit_waveforms(paths, freq_hz)
    for assumption in result.assumptions:
        warnings.warn(assumption, stacklevel=2)
    if result.doubt > DOUBTFUL:
        message = (
            f"The waveforms fix S only to about {result.doubt:.0e}. Let the solver run longer."
        )
        warnings.warn(message, stacklevel=2)
    return result.response


def fit_waveforms(
    paths: Paths, freq_hz: Reals | None = None, band: tuple[float, float] = (0.0, np.inf)
) -> Transient:
    """Fit the runs in some files, and give S at `freq_hz`, or over the drive's part of `band`."""
    from surrogate.fitting.rational.time_domain import fit_transients

    files = [paths] if isinstance(paths, str | PathLike) else paths
    runs = sorted((run for file in files for run in read_runs(file)), key=lambda run: run.driven)
    ports = _ports(runs)
    low, high = _band(runs, band if freq_hz is None else (freq_hz[0], freq_hz[-1]), freq_hz is None)
    model = fit_transients([_excitation(run, ports) for run in runs], (low, high))
    freq_hz = _frequencies(low, high, model.poles_hz) if freq_hz is None else freq_hz
    s, rough = (_scattering(x.response(freq_hz), runs) for x in (model, model.shorter or model))
    doubt = float(np.abs(s - rough).max())
    length = format_si(min(run.step_s * len(run.outgoing[0]) for run in runs), "s", 3)
    if not doubt <= USELESS:
        raise InputError(
            f"{runs[0].source}: {length} of these waveforms do not determine S, which moves by "
            f"{doubt:.1g} if their end is left out. Let the solver run longer."
        )
    note = f"S was identified from {length} of waveforms, which fix it to about {doubt:.0e}."
    notes = dict.fromkeys([*(note for run in runs for note in run.notes), note])
    assumptions = [MIRRORED.format(runs[0].driven + 1)] * (len(runs) < ports)
    if unreached := [str(run.driven + 1) for run in runs if _vanished(run)]:
        assumptions.append(UNREACHED.format(listed(unreached)))
    response = Response.checked(freq_hz, s, runs[0].z0)
    return Transient(response, doubt, tuple(assumptions), tuple(notes))


def _vanished(run: Run) -> bool:
    """Whether the drive went into a network of several ports, and has not come out."""
    drive = np.linalg.norm(run.incident[run.driven])
    sizes = {port: np.linalg.norm(wave) / drive for port, wave in run.outgoing.items()}
    returned = sizes.pop(run.driven)
    return bool(sizes and max(sizes.values()) < SILENT and returned < RETURNED)


def waveform_files(paths: Sequence[str | PathLike[str]]) -> list[Path]:
    """The files, or all that are in the folders, if they hold waveforms and nothing else."""
    files: list[Path] = []
    for path in map(Path, paths):
        if os.path.isdir(path):  # noqa: PTH112 (pathlib raises for a name that is too long)
            files += sorted(path.glob("[!.]*"))
        else:
            files.append(path)
    return files if all(map(holds_waves, files)) else []


def _ports(runs: list[Run]) -> int:
    """The number of ports, once it is clear that the runs determine the whole matrix."""
    ports = 1 + max(port for run in runs for port in (*run.incident, *run.outgoing))
    for run, following in zip(runs, [*runs[1:], None], strict=True):
        if missing := [f"b{port + 1}" for port in range(ports) if port not in run.outgoing]:
            what = f"the run that drives port {run.driven + 1} has no {listed(missing)}"
            raise InputError(f"{run.source}: {what}.")
        if following and following.driven == run.driven:
            both = f"{run.source} and {following.source} both drive port {run.driven + 1}"
            raise InputError(f"{both}. Give one run for each port, all of one design.")
        if run.z0 != runs[0].z0:
            raise InputError(f"{run.source} and {runs[0].source} state different values of z0.")
    if len(runs) < ports and ports > 2:
        idle = sorted(set(range(ports)) - {run.driven for run in runs})
        raise InputError(
            f"{runs[0].source}: no run drives port {listed(str(port + 1) for port in idle)}, so "
            "part of S is unknown. Give a run for each port, or leave out those ports' columns."
        )
    return ports


def _band(runs: list[Run], wanted: tuple[float, float], may_shrink: bool) -> tuple[float, float]:
    """The band to fit. An end that was asked for must be one that every run can show."""
    from surrogate.fitting.rational.convolution import LEAST_SAMPLES_PER_PERIOD

    finest = 1 / (LEAST_SAMPLES_PER_PERIOD * max(run.step_s for run in runs))
    strong, weak = (
        (max(lows), min(*highs, finest))
        for level in (STRONG, WEAK)
        for lows, highs in [zip(*(_drive_band(run, level) for run in runs), strict=True)]
    )
    low = strong[0] if may_shrink and wanted[0] == 0 else wanted[0]
    high = strong[1] if np.isinf(wanted[1]) else wanted[1]
    if not weak[0] <= low < high <= weak[1]:
        has, needs = (" to ".join(format_si(f, "Hz", 3) for f in x) for x in (weak, (low, high)))
        raise InputError(
            f"{runs[0].source}: the drive and the time step cover only {has}, but {needs} is "
            "needed. Use a pulse that covers the band, and five or more samples a period."
        )
    return low, high


def _drive_band(run: Run, level: float) -> tuple[float, float]:
    """The frequencies around the peak of the drive's spectrum at which it stays above a level."""
    drive = _pulsed(run, run.incident[run.driven])
    spectrum = np.abs(np.fft.rfft(drive, 8 * len(drive)))
    weak, peak = np.flatnonzero(spectrum < level * spectrum.max()), spectrum.argmax()
    first, last = weak[weak < peak].max(initial=-1), weak[weak > peak].min(initial=len(spectrum))
    spacing = 1 / (8 * len(drive) * run.step_s)
    return float(first + 1) * spacing, float(last - 1) * spacing


def _pulsed(run: Run, waves: Reals) -> Reals:
    """Waves as they are, or their differences if the drive is a step. S relates those too."""
    drive = np.abs(run.incident[run.driven])
    return np.diff(waves, axis=0, prepend=0) if drive[-1] > STEP * drive.max() else waves


def _excitation(run: Run, ports: int) -> "Excitation":
    """The outgoing waves as responses to the drive, then the incident ones at the other ports."""
    from surrogate.fitting.rational.time_domain import Excitation

    drive = run.incident[run.driven]
    echoes = np.zeros((len(drive), ports))
    for port, wave in run.incident.items():
        if port != run.driven and np.abs(wave).max() > MATCHED * np.abs(drive).max():
            echoes[:, port] = wave
    responses = np.column_stack([*(run.outgoing[port] for port in range(ports)), echoes])
    return Excitation(run.step_s, _pulsed(run, drive), _pulsed(run, responses))


def _scattering(transfer: Complexes, runs: list[Run]) -> Complexes:
    """S = B A^-1, from the waves in each run for a unit drive, (K, 2P, runs)."""
    outgoing, incident = np.split(transfer, 2, axis=1)
    incident[:, [run.driven for run in runs], range(len(runs))] = 1
    if len(runs) < outgoing.shape[1]:  # the other run is this one with its ports swapped
        outgoing, incident = (np.concatenate([x, x[:, ::-1]], axis=2) for x in (outgoing, incident))
    return np.asarray(np.linalg.solve(incident.mT, outgoing.mT).mT, dtype=complex)


def _frequencies(low: float, high: float, poles_hz: Complexes) -> Reals:
    """An even grid, and more frequencies around each resonance that is too sharp for it."""
    distinct = np.unique(poles_hz[(poles_hz.imag > low) & (poles_hz.imag < high)])
    grid = np.linspace(low, high, EVEN_POINTS)
    for pole in distinct[::-1]:  # the sharpest first
        for offset in np.r_[AROUND, -AROUND[1:]]:
            at, reach = pole.imag - offset * pole.real, -pole.real * max(abs(offset), 1) / 3
            if low < at < high and np.abs(grid - at).min() > reach:
                grid = np.append(grid, at)
    return np.sort(grid)
