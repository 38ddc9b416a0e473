"""Tables of text, as spreadsheets save and open them."""

import csv
import io
import os
from collections.abc import Iterable, Sequence

from surrogate.formats.atomic import write_text

# A spreadsheet runs a cell that starts with one of these.
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def write_csv(
    path: str | os.PathLike[str], header: Sequence[str], rows: Iterable[Sequence[object]]
) -> None:
    """Write a table atomically. Numbers keep every digit, and text cannot run as a formula."""
    stream = io.StringIO()
    csv.writer(stream, lineterminator="\n").writerows(map(_inert, row) for row in (header, *rows))
    write_text(path, stream.getvalue())


def _inert(cell: object) -> object:
    if not (isinstance(cell, str) and cell.lstrip(" ").startswith(_FORMULA_STARTS)):
        return cell
    try:
        float(cell)
    except ValueError:
        return f"'{cell}"
    return cell
