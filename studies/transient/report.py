"""Any one time response with the figures read off it, ready to show or to save."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from studies.transient.eyes import Eye, eye
from studies.transient.figures import FIGURES
from studies.transient.responses import Waveform, pulse, step, tdr, tdt
from studies.transient.setup import Setup
from surrogate.core.arrays import Reals
from surrogate.core.errors import InputError, suggestion
from surrogate.core.parameters import Point
from surrogate.io.text.spreadsheet import write_csv
from surrogate.models.model import Surrogate

_KINDS: Mapping[str, tuple[Callable[..., Waveform | Eye], tuple[str, ...]]] = {
    "step": (step, ("delay", "rise_time", "overshoot", "step_peak")),
    "tdr": (tdr, ("tdr_min", "tdr_max")),
    "tdt": (tdt, ("delay", "rise_time", "overshoot")),
    "pulse": (pulse, ("pulse_peak",)),
    "eye": (eye, ("eye_height", "eye_width")),
}


@dataclass(frozen=True, eq=False, kw_only=True)
class Report:
    """Traces, (1 or bits, T), in `unit` over `time`, and each figure as (value, unit)."""

    kind: str
    drive: tuple[int, ...]
    probe: tuple[int, ...]
    rise: float
    time: Reals
    traces: Reals
    unit: str
    figures: Mapping[str, tuple[float, str]]

    def save(self, path: Path) -> None:
        """Write a CSV file with a column for time and one for each trace."""
        if path.suffix.lower() != ".csv":
            raise InputError(f"{path}: a time response is written as CSV, so name it .csv.")
        many = [f"bit {k + 1}" for k in range(len(self.traces))]
        unit = f" ({self.unit})" if self.unit else ""
        header = ["time (s)", *(name + unit for name in (many if many[1:] else [self.kind]))]
        write_csv(path, header, np.vstack([self.time, self.traces]).T.tolist())


def report(model: Surrogate, point: Point | None, kind: str, **options: Any) -> Report:
    """The response of this kind. The options are those of `Setup`."""
    if kind.lower() not in _KINDS:
        raise InputError(f"There is no response called {kind}. {suggestion(kind, _KINDS)}")
    respond, names = _KINDS[kind.lower()]
    setup = Setup.parse(options)
    found = respond(model, point, **options)
    return Report(
        kind=kind.lower(),
        drive=setup.drive,
        probe=setup.drive if respond is tdr else setup.probed(model.ports),
        rise=found.rise,
        time=found.time,
        traces=found.traces if isinstance(found, Eye) else found.values[None],
        unit="V" if isinstance(found, Eye) else found.unit,
        figures={name: (float(FIGURES[name].read(found)), FIGURES[name].unit) for name in names},
    )
