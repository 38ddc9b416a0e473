"""Reading the file that a solver left."""

import warnings
from collections.abc import Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from adaptive_sampling.simulators.outputs import parted, with_outputs
from adaptive_sampling.simulators.remedies import reworded, rewording
from adaptive_sampling.simulators.tables import Table
from surrogate.core.arrays import Reals
from surrogate.core.errors import InputError
from surrogate.core.samples import Response
from surrogate.core.units import format_si
from surrogate.io.networks.reading import read_response
from surrogate.io.networks.unmeasured import REMEDY, Assumptions, completed
from surrogate.io.sweeps.waveforms import holds_waves, read_waveforms
from surrogate.io.text.decoding import located
from surrogate.io.text.readings import listed

# Solvers print frequencies to as few as five digits.
FREQUENCY_SLACK = 1e-4


class ResultKeys(Table):
    """The keys of a [simulator] table that say what its results leave unsaid."""

    reciprocal: bool = False
    symmetric: bool = False
    conjugate: bool = False
    keep_zeros: bool = False

    @property
    def assumptions(self) -> Assumptions:
        return Assumptions(**{key: getattr(self, key) for key in ResultKeys.model_fields})


def assumptions_of(simulator: object) -> Assumptions:
    """What the project states of a simulator's results, and so of any that are handed in."""
    found = getattr(simulator, "assumptions", None)
    return found if isinstance(found, Assumptions) else Assumptions()


def marked(fingerprint: str, assumptions: Assumptions) -> str:
    """A fingerprint with the assumptions, under which the same result is another sample."""
    return " ".join([fingerprint, *assumptions.stated])


@rewording()
def read_result(paths: Sequence[Path], freq_hz: Reals | None, assumptions: Assumptions) -> Response:
    """One simulation's response: a network file, or the waveforms of a run for each port."""
    if all(map(holds_waves, paths)):
        return read_waveforms(paths, freq_hz)
    if len(paths) > 1:
        raise InputError(
            f"{listed(map(str, paths))} are results of one point, and only waveforms may be "
            "spread over files."
        )
    response = read_response(paths[0], **assumptions.stated)
    with located(paths[0]):
        return in_band(response, freq_hz)


def as_response(result: Any, freq_hz: Reals | None, assumptions: Assumptions) -> Response:
    """A result that is a path, a network with its own frequencies, or S at the project's.

    It may be paired with outputs, or with the path of their file.
    """
    result, outputs = parted(result)
    if isinstance(result, str | PathLike):
        return with_outputs(read_result([Path(result)], freq_hz, assumptions), outputs)
    with located("The result"):
        if isinstance(result, Response):
            response = Response.checked(result.freq_hz, result.s, result.z0)
        elif hasattr(result, "renormalize"):
            response = Response.from_network(result)
        elif freq_hz is None:
            raise InputError("an array has no frequencies. Give freq_hz, or tell a skrf.Network.")
        else:
            response = Response.checked(freq_hz, result)
        return in_band(with_outputs(as_stated(response, assumptions), outputs), freq_hz)


@rewording()
def as_stated(response: Response, assumptions: Assumptions) -> Response:
    """A result in memory under the assumptions. A formula may mean its zeros, so they only warn."""
    notes: list[str] = []
    response = completed(response, replace(assumptions, keep_ports=True), notes)
    for note in notes:
        if note.endswith(REMEDY):
            warnings.warn(reworded(note), stacklevel=2)
    return response


def in_band(response: Response, freq_hz: Reals | None) -> Response:
    """A response cut to a band, which it must reach to within one of its own steps."""
    if freq_hz is None:
        return response
    low, high, own = freq_hz[0], freq_hz[-1], response.freq_hz
    steps = np.diff(own) if len(own) > 1 else np.zeros(1)
    # A whole step short means that a row is missing.
    reach = np.maximum((1 - FREQUENCY_SLACK) * steps[[0, -1]], FREQUENCY_SLACK * own[[0, -1]])
    if own[0] - low > reach[0] or high - own[-1] > reach[1]:
        raise InputError(f"it covers {_band(own)}, but the project needs {_band(freq_hz)}.")
    return response.within(low * (1 - FREQUENCY_SLACK), high * (1 + FREQUENCY_SLACK))


def _band(freq_hz: Reals) -> str:
    return f"{format_si(freq_hz[0], 'Hz')} to {format_si(freq_hz[-1], 'Hz')}"
