"""Numbers in lines of text, each traceable to its line."""

import math
import re
from array import array
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from surrogate.core.arrays import Integers, Reals
from surrogate.core.errors import InputError

# What Fortran prints, and what pasting and spreadsheets bring along.
_RESPELLED = str.maketrans("dD\N{MINUS SIGN}", "ee-", "'\"")
_SEPARATOR = re.compile(r"(?:[\s;]|,(?!\d))+")
_ONE_COMMA = re.compile(r"[^.,]*,[^.,]*")


class Line(NamedTuple):
    number: int
    text: str

    def error(self, cause: str) -> InputError:
        return InputError(f"line {self.number}: {cause}")


@dataclass(frozen=True, eq=False)
class Numbers:
    """The values on L lines in one flat array, with each line's number and count of them, (L,)."""

    values: Reals
    lines: Integers
    counts: Integers

    def first(self, lines: int) -> "Numbers":
        counts = self.counts[:lines]
        return Numbers(self.values[: counts.sum()], self.lines[:lines], counts)

    def rows(self, width: int) -> tuple[Reals, Integers]:
        """Rows of `width` values, which may wrap but end where lines do, and their first lines."""
        ends = np.cumsum(self.counts)
        starts = np.arange(0, len(self.values), width)
        first = np.searchsorted(ends, starts, side="right")
        whole = np.isin(starts + width, ends)
        if not whole.all():
            row = int(whole.argmin())
            raise InputError(self._broken(int(first[row]), width))
        return self.values.reshape(-1, width), self.lines[first]

    def _broken(self, first: int, width: int) -> str:
        totals = np.cumsum(self.counts[first:])
        found = totals[np.abs(totals - width).argmin()]
        cause = " The file seems to be cut short." if totals[-1] < width else ""
        return f"line {self.lines[first]}: this row has {found} numbers, but needs {width}.{cause}"


def content_lines(text: str, comments: list[Line] | None = None) -> Iterator[Line]:
    """The lines that hold more than a `!` comment or a spreadsheet's padding."""
    for number, whole in enumerate(text.split("\n"), 1):
        content, mark, comment = whole.partition("!")
        if mark and comments is not None:
            comments.append(Line(number, comment.strip().rstrip('",;\t')))
        if content := content.strip().strip('",;\t '):
            yield Line(number, content)


def read_numbers(lines: Sequence[Line]) -> Numbers:
    """The numbers on lines, parted by blanks, semicolons or commas, with either decimal mark."""
    values, counts = array("d"), array("q")
    with_comma: Line | None = None
    for line in lines:
        words = split_numbers(line.text)
        if "," in line.text and any("," in word for word in words):
            with_comma = with_comma or line
        values.extend(to_floats(words, line.number))
        counts.append(len(words))
    if with_comma and (with_point := next((line for line in lines if "." in line.text), None)):
        raise mixed_marks(with_comma.number, with_point.number)
    numbers = np.array([line.number for line in lines], dtype=np.intp)
    return Numbers(np.asarray(values), numbers, np.asarray(counts, dtype=np.intp))


def split_numbers(text: str) -> list[str]:
    """The words of a line. A comma stays in a word only where it can be a decimal mark."""
    if "," not in text:
        return text.replace(";", " ").split()
    words = _SEPARATOR.split(text)
    if len(words) > 1 and all(_ONE_COMMA.fullmatch(word) for word in words if "," in word):
        return list(filter(None, words))
    return text.replace(";", " ").replace(",", " ").split()


def to_floats(words: Sequence[str], line: int) -> list[float]:
    """Words as numbers. Minus infinity is one, for it is how a zero is written in dB."""
    try:
        values = list(map(float, words))
        if math.isfinite(sum(values)) and "_" not in "".join(words):
            return values
    except ValueError:
        pass
    for word in words:
        if not to_float(word) < math.inf:
            shown = repr(word[:40]) if word else "an empty cell"
            raise InputError(f"line {line}: {shown} is not a finite number.")
    return list(map(to_float, words))


def to_float(word: str) -> float:
    """The number that a word spells, with either decimal mark, or else NaN."""
    try:
        plain = ungrouped(word).translate(_RESPELLED).replace(",", ".")
        return math.nan if "_" in word else float(plain)
    except ValueError:
        return math.nan


def ungrouped(word: str) -> str:
    """A number without the blanks that group its digits, as in 1 200 000."""
    return re.sub(r"(?<=\d) (?=\d{3}(?!\d))", "", word) if " " in word else word


def share_of_numbers(words: Iterable[str]) -> float:
    numeric = [not math.isnan(to_float(word)) for word in words]
    return sum(numeric) / max(len(numeric), 1)


def mixed_marks(comma_line: int, point_line: int) -> InputError:
    return InputError(
        f"line {comma_line}: a number has a comma, and one on line {point_line} has a point, so "
        "either could be the decimal mark. Save the file with one mark and no digit grouping."
    )
