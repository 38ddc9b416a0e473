"""Tables of text, as spreadsheets save and open them."""

import csv
import io
import os
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice, zip_longest

import numpy as np

from surrogate.core.arrays import Reals
from surrogate.core.atomic import write_text
from surrogate.core.errors import InputError
from surrogate.io.text.decoding import located, read_text
from surrogate.io.text.numerals import mixed_marks, to_floats, ungrouped
from surrogate.io.text.readings import NotNetworkData, listed
from surrogate.io.text.variables import unit_symbol

# The delimiter and the width of a table are judged from this many lines, far more than any title.
TRIAL_LINES = 500

# In order of trust: a file parted by semicolons has commas too, and any may have blanks.
_DELIMITERS = ("\t", ";", ",", "|", " ")
# A heading may start with a digit too, if it is an expression such as 2*mag(S(1,1)).
_STARTS_AS_NUMBER = re.compile(r"'?[-+\N{MINUS SIGN}]?[.,]?\d(?!.*\w\()")
_HEADING = re.compile(r"(.*?)(?:\[([^\[\]]*)\]|\(([^()]*)\))")

# A spreadsheet runs a cell that starts with one of these.
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


@dataclass(frozen=True, eq=False)
class Table:
    """Rows of text cells under a header, each as wide as it, with the line that each row is on."""

    header: list[str]
    rows: list[list[str]]
    lines: list[int]
    notes: tuple[str, ...] = ()

    def cells(self, column: int) -> list[str]:
        return [row[column] for row in self.rows]

    def numbers(self, columns: Sequence[int] | None = None) -> Reals:
        """The values in some columns, or in all, (rows, columns), with either decimal mark.

        All are finite or minus infinity, which is how a zero is written in dB.
        """
        chosen = range(len(self.header)) if columns is None else columns
        values = np.empty((len(self.rows), len(chosen)))
        comma_line = point_line = 0
        for k, (row, line) in enumerate(zip(self.rows, self.lines, strict=True)):
            cells = [row[column] for column in chosen]
            text = "".join(cells)
            comma_line = comma_line or line * ("," in text)
            point_line = point_line or line * ("." in text)
            if comma_line and point_line:
                raise mixed_marks(comma_line, point_line)
            values[k] = to_floats(cells, line)
        return values


def read_table(path: str | os.PathLike[str]) -> Table:
    """The table in a file, as `split_table` finds it."""
    text = read_text(path)
    with located(path):
        return split_table(text)


def split_table(text: str) -> Table:
    """The table in a text, whatever its delimiter, titles, units row and closing remarks."""
    lines = unicodedata.normalize("NFKC", text).split("\n")
    delimiter, width = _layout(lines)
    rows = list(_rows(lines, delimiter))
    header, start = _header([cells for _, cells in rows], width)
    header_line, body = rows[start - 1][0], rows[start:]
    remarks: list[str] = []
    while body and _is_remark(body[-1][1], width):
        remarks.insert(0, str(body.pop()[0]))
    body = [(line, cells) for line, cells in body if cells != header]
    for line, cells in body:
        if len(cells) > len(header):
            cause = " Decimal commas need semicolons between cells." if delimiter == "," else ""
            counts = f"{len(cells)} cells, but the header on line {header_line} has {len(header)}"
            raise InputError(f"line {line}: this row has {counts}.{cause}")
        cells += [""] * (len(header) - len(cells))
    notes = (f"Text below the table was left out: line {listed(remarks)}.",) if remarks else ()
    header = [header[0].lstrip("#%! "), *header[1:]]
    return Table(header, [cells for _, cells in body], [line for line, _ in body], notes)


def split_heading(heading: str) -> tuple[str, str]:
    """The name and the unit in a heading such as `W [mm]` or `W (mm)`. The unit may be ""."""
    found = _HEADING.fullmatch(heading)
    return (found[1].rstrip(), (found[2] or found[3] or "").strip()) if found else (heading, "")


def starts_as_number(cell: str) -> bool:
    return _STARTS_AS_NUMBER.match(cell) is not None


def with_unit(cell: str, unit: str) -> str:
    """A cell as a quantity: in its column's unit, unless it has one of its own."""
    return f"{ungrouped(cell)} {unit}".strip() if cell[-1:].isdigit() else cell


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


def _layout(lines: list[str]) -> tuple[str, int]:
    """The first delimiter that parts most of the rows with digits, and their usual width."""
    trial = list(islice(filter(re.compile(r"\d").search, lines), TRIAL_LINES))
    for delimiter in _DELIMITERS:
        rows = [cells for _, cells in _rows(trial, delimiter)]
        widths = Counter(len(cells) for cells in rows if len(cells) > 1 and _has_number(cells))
        if 2 * widths.total() > len(rows) or (widths and len(rows[-1]) > 1):
            return delimiter, max(widths, key=lambda width: (widths[width], width))
    raise NotNetworkData("it holds no table: no rows of numbers were found.")


def _rows(lines: list[str], delimiter: str) -> Iterator[tuple[int, list[str]]]:
    """The rows that are not empty, with their lines, less the empty cells that end them."""
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    try:
        for row in reader:
            cells = [cell.strip() for cell in row]
            while cells and not cells[-1]:
                cells.pop()
            if cells:
                bracketed = re.search(r"[(\[]", "".join(cells))
                yield reader.line_num, _rejoined(cells, delimiter) if bracketed else cells
    except csv.Error as error:
        raise NotNetworkData(f"line {reader.line_num}: it holds no table: {error}.") from None


def _rejoined(pieces: list[str], delimiter: str) -> list[str]:
    """Cells that were parted for want of quotes, as in `S(1,2)` and `Freq [GHz]`, made whole."""
    cells: list[str] = []
    depth = 0
    for piece in pieces:
        if cells and (depth > 0 or (delimiter == " " and piece.startswith(("[", "(")))):
            cells[-1] += delimiter + piece
        else:
            cells.append(piece)
        depth += sum(map(piece.count, "([")) - sum(map(piece.count, ")]"))
    return pieces if depth else cells


def _header(rows: list[list[str]], width: int) -> tuple[list[str], int]:
    """The full row of headings that numbers first follow, and the place of those numbers."""
    for place in range(1, len(rows)):
        if not _has_number(rows[place]):
            continue
        above = rows[place - 1]
        if place > 1 and len(rows[place - 2]) >= width and all(map(_is_unit, above)):
            columns = zip_longest(rows[place - 2], above, fillvalue="")
            above = [_headed(name, unit.strip("[]()-")) for name, unit in columns]
        full = sum(map(bool, above)) > 1 and max(len(above), len(rows[place])) >= width
        if full and not _has_number(above):
            return above, place
    raise NotNetworkData("no row of headings comes before its numbers, so they cannot be named.")


def _is_unit(cell: str) -> bool:
    return unit_symbol(cell.strip("[]()-")) is not None


def _headed(name: str, unit: str) -> str:
    return f"{name} [{unit}]" if unit and not split_heading(name)[1] else name


def _has_number(cells: list[str]) -> bool:
    return any(map(starts_as_number, cells))


def _is_remark(cells: list[str], width: int) -> bool:
    return len(cells) < width and not _has_number(cells)
