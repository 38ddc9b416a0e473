"""Reading a parameter sweep from the files that a tool saved."""

import re
from collections.abc import Sequence
from pathlib import Path

from surrogate.formats.networks import read_response
from surrogate.parameters import DesignSpace, Parameter
from surrogate.samples import Sample, Sweep
from surrogate.units import parse_quantity


def read_sweep(
    paths: Sequence[Path | str], *, pattern: str | None = None, index: Path | str | None = None
) -> Sweep:
    """The samples in files and folders, at the points that their names give."""
    files = [f for p in map(Path, paths) for f in (sorted(p.glob("*.s*p")) if p.is_dir() else [p])]
    found = [
        {k: parse_quantity(v) for k, v in re.findall(r"([A-Za-z0-9]+)=([^_]+)", f.stem)}
        for f in files
    ]
    values = {name: [point[name].value for point in found] for name in found[0]}
    space = DesignSpace(
        tuple(
            Parameter(name, min(column), max(column), found[0][name].unit)
            for name, column in values.items()
            if min(column) < max(column)
        )
    )
    samples = [
        Sample({name: point[name].value for name in space.names}, read_response(file), str(file))
        for file, point in zip(files, found, strict=True)
    ]
    return Sweep(space, tuple(sorted(samples, key=lambda sample: tuple(sample.point.values()))))
