"""An index: a table with a row for each data file, and a column for each parameter."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Sequence
from pathlib import PurePosixPath

from surrogate.core.errors import InputError
from surrogate.io.sweeps.sources import Source
from surrogate.io.text.numerals import mixed_marks
from surrogate.io.text.spreadsheet import Table, split_heading, with_unit
from surrogate.io.text.variables import Values


def values_in_index(table: Table, sources: Sequence[Source]) -> dict[Source, Values]:
    """The values of the files that a table lists, by path or name, with or without the suffix."""
    known: dict[str, set[Source]] = defaultdict(set)
    for source in sources:
        for spelling in (str(source.name), source.stem):
            folded = unicodedata.normalize("NFKC", spelling).casefold()
            known[folded].add(source)
            known[PurePosixPath(folded).name].add(source)
    named = [[_named(cell, known) for cell in table.cells(c)] for c in range(len(table.header))]
    column = max(range(len(named)), key=lambda c: sum(map(bool, named[c])))
    if not any(named[column]):
        raise InputError(f"no column names the data files, such as {sources[-1].name}.")
    _check_marks(table, column)
    headings = {
        c: split_heading(text) for c, text in enumerate(table.header) if text and c != column
    }
    found: dict[Source, Values] = {}
    for line, row, matches in zip(table.lines, table.rows, named[column], strict=True):
        if len(matches) != 1 or matches <= found.keys():
            cause = "is listed twice" if len(matches) == 1 else f"names {len(matches)} of the files"
            raise InputError(f"line {line}: {row[column]!r} {cause}. Each row must name its own.")
        (source,) = matches
        found[source] = {name: with_unit(row[c], unit) for c, (name, unit) in headings.items()}
    return found


def _named(cell: str, known: dict[str, set[Source]]) -> set[Source]:
    """The files that the longest possible end of a path names."""
    parts = cell.casefold().replace("\\", "/").split("/")
    tails = ("/".join(parts[start:]) for start in range(len(parts)))
    return next((known[tail] for tail in tails if tail in known), set())


def _check_marks(table: Table, file_column: int) -> None:
    """Refuse commas that may group digits: those beside points, and those all placed like 1,200."""
    numbers = [
        (line, cell)
        for line, row in zip(table.lines, table.rows, strict=True)
        for column, cell in enumerate(row)
        if column != file_column and re.match(r"[-+]?\d", cell)
    ]
    commas, points = ([(line, cell) for line, cell in numbers if mark in cell] for mark in ",.")
    if commas and points:
        raise mixed_marks(commas[0][0], points[0][0])
    if commas and all(re.match(r"[-+]?[1-9]\d{0,2},\d{3}(?!\d)", cell) for _, cell in commas):
        line, cell = commas[0]
        raise InputError(
            f"line {line}: the comma in {cell} may be a decimal mark or may group digits. "
            "Write the number with a decimal point, or with no comma."
        )
