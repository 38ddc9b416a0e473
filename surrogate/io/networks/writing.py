"""Writing Touchstone files that read back to the last bit."""

import os
import re
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from surrogate.core.atomic import write_text
from surrogate.core.errors import InputError
from surrogate.core.samples import Response

# Touchstone 1 allows four complex values on a line.
NUMBERS_PER_LINE = 8


def write_touchstone(
    path: str | os.PathLike[str], response: Response, comments: Iterable[str] = ()
) -> None:
    """Write S atomically: as Touchstone 2 if references differ or the name is not `.sNp`."""
    file, z0 = Path(path), response.z0.tolist()
    named = re.fullmatch(r"\.([syzgh])(\d+)p", file.suffix.lower())
    if named and (named[1], int(named[2])) != ("s", response.ports):
        right = file.with_suffix(f".s{response.ports}p").name
        raise InputError(f"{file}: this is S of a {response.ports}-port. Name the file {right}.")
    remarks = [f"! {line}" for comment in comments for line in comment.splitlines()]
    options = f"# Hz S RI R {z0[0]!r}"
    if named and len(set(z0)) == 1:
        lines = [*remarks, options, *_rows(response)]
    else:
        lines = [
            *remarks,
            "[Version] 2.0",
            options,
            *_keywords(response),
            *_rows(response),
            "[End]",
        ]
    write_text(file, "\n".join(lines) + "\n")


def _keywords(response: Response) -> Iterator[str]:
    yield f"[Number of Ports] {response.ports}"
    if response.ports == 2:
        yield "[Two-Port Data Order] 21_12"
    yield f"[Number of Frequencies] {len(response.freq_hz)}"
    yield f"[Reference] {' '.join(map(repr, response.z0.tolist()))}"
    yield "[Network Data]"


def _rows(response: Response) -> Iterator[str]:
    """A two-port takes one line, by columns; any other matrix starts each row on a new line."""
    s = response.s.swapaxes(1, 2).reshape(-1, 1, 4) if response.ports == 2 else response.s
    pairs = np.ascontiguousarray(s, dtype=complex).view(float)
    for freq, matrix in zip(response.freq_hz.tolist(), pairs.tolist(), strict=True):
        yield f"{freq!r} " + "\n  ".join(
            " ".join(map(repr, row[start : start + NUMBERS_PER_LINE]))
            for row in matrix
            for start in range(0, len(row), NUMBERS_PER_LINE)
        )
