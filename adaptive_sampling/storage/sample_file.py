"""A stored sample: a Touchstone file whose comments say where it was taken, why, and by what."""

import json
import math
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, get_args

import numpy as np

from surrogate.core.errors import InputError
from surrogate.core.samples import Output, Sample
from surrogate.io.networks.reading import read_response
from surrogate.io.networks.writing import write_touchstone
from surrogate.models.record import Reason

STAMP = "rootgrid sample "


@dataclass(frozen=True)
class Entry:
    """A sample, with its place in the order of arrival and the digest of what simulated it."""

    sample: Sample
    reason: Reason
    order: int
    setup: str


def write_entry(path: Path, entry: Entry) -> None:
    """Write a sample, atomically. Other tools read its first comment, and a run its second."""
    point, response = dict(entry.sample.point), entry.sample.response
    values = "; ".join(f"{name}={value!r}" for name, value in point.items())
    stamp: dict[str, object] = {
        "order": entry.order,
        "reason": entry.reason,
        "setup": entry.setup,
        "frequencies": len(response.freq_hz),
        "point": point,
    }
    if response.outputs:
        stamp["outputs"] = {
            name: {"freq_hz": output.freq_hz.tolist(), "values": output.values.tolist()}
            for name, output in response.outputs.items()
        }
    write_touchstone(path, response, [f"Parameters = {{{values}}}", STAMP + json.dumps(stamp)])


def read_entry(path: Path) -> Entry:
    """The sample in a file. Raises `InputError` if the file is damaged."""
    try:
        stamp = _read_stamp(path)
        point = {str(name): float(value) for name, value in stamp["point"].items()}
        reason, order, setup = stamp["reason"], int(stamp["order"]), stamp["setup"]
        count = stamp["frequencies"]
        outputs = {
            name: Output.checked(name, x["values"], np.array(x["freq_hz"], dtype=float))
            for name, x in stamp.get("outputs", {}).items()
        }
        sound = reason in get_args(Reason) and setup.isalnum()
    except (ValueError, LookupError, TypeError, AttributeError):
        sound = False
    if not (sound and all(map(math.isfinite, point.values()))):
        raise InputError(f"{path}: the comment that describes the sample is missing or damaged.")
    response = read_response(path)
    if len(response.freq_hz) != count:
        raise InputError(f"{path}: it has {len(response.freq_hz)} of its {count} frequencies.")
    return Entry(Sample(point, replace(response, outputs=outputs), str(path)), reason, order, setup)


def with_stored_outputs(sample: Sample) -> Sample:
    """A sample that was read as a plain file, with its outputs if a run once stored it."""
    try:
        outputs = read_entry(Path(sample.source)).sample.response.outputs
    except (InputError, OSError):
        return sample
    return replace(sample, response=replace(sample.response, outputs=outputs))


def _read_stamp(path: Path) -> Any:
    lines = path.read_text(encoding="utf-8-sig").splitlines()
    stamps = [line.partition(STAMP)[2] for line in lines if line.lstrip("! ").startswith(STAMP)]
    return json.loads(stamps[0])
