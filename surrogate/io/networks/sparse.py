"""Touchstone's [Sparse Matrix Mapping], in which one column of data serves many entries.

Each label, such as `thru:`, is followed by the entries that take its value, such as `(2,1) (4,3)`.
The data has one value for each label, in their order. An entry under no label is 0.
"""

import re
from collections.abc import Sequence

import numpy as np

from surrogate.core.arrays import Integers
from surrogate.io.text.numerals import Line

UNMAPPED = -1

_TOKEN = re.compile(r"\(\s*(\d{1,9})\s*[,;\s]\s*(\d{1,9})\s*\)|([^\s:()]*\s?:)|[^\s,;\"]+")


def sparse_places(lines: Sequence[Line], ports: int, mirrored: bool) -> tuple[Integers, int]:
    """The place of each entry's label, (P, P), and the number of labels.

    Args:
        mirrored: whether the mapping is of one triangle of a symmetric matrix.
    """
    places = np.full((ports, ports), UNMAPPED)
    labels = 0
    for line in lines:
        for token in _TOKEN.finditer(line.text):
            if token[3]:
                labels += 1
                continue
            if not (token[1] and labels):
                raise line.error(f"{token[0][:40]!r} is out of place. Map like 1: (1,1) (2,2).")
            row, column = int(token[1]) - 1, int(token[2]) - 1
            if not (0 <= row < ports and 0 <= column < ports):
                raise line.error(f"{token[0]} is no entry of a {ports}-port.")
            if places[row, column] != UNMAPPED:
                raise line.error(f"{token[0]} is mapped twice.")
            places[row, column] = labels - 1
            if mirrored:
                places[column, row] = labels - 1
    if not labels:
        raise lines[0].error("[Sparse Matrix Mapping] is empty. Map like 1: (1,1) (2,2).")
    return places, labels
