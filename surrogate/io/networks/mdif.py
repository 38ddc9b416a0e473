"""MDIF: blocks of network data, each under the VAR lines that say where it was taken."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import product

from surrogate.io.networks.columns import PAIRS, Column, frequency_unit, parse_column, read_columns
from surrogate.io.networks.options import Options, parse_options
from surrogate.io.networks.touchstone import ports_by_layout
from surrogate.io.networks.unmeasured import Assumptions
from surrogate.io.text.numerals import Line, Numbers, content_lines, read_numbers, share_of_numbers
from surrogate.io.text.readings import NotNetworkData, Reading, in_hertz, listed

_VARIABLE = re.compile(r"VAR\s([^=(]+)(?:\(\s*\w+\s*\)\s*)?=(.*)", re.IGNORECASE)
_TYPED = re.compile(r"(.*?)(?:\((real|int|integer|complex|[013])\))?", re.IGNORECASE)
# ADS wraps its options as in `# AC ( GHZ S MA R 50 FC 1 0 )`, where FC converts frequencies.
_WRAPPING = re.compile(r"\bAC\b|\bFC\b.*|[()]", re.IGNORECASE)


@dataclass
class _Block:
    start: Line
    variables: dict[str, str] = field(default_factory=dict)
    option_line: Line | None = None
    labels: list[str] = field(default_factory=list)
    data: list[Line] = field(default_factory=list)

    @property
    def name(self) -> str:
        return self.start.text[len("BEGIN") :].strip()

    @property
    def holds_network(self) -> bool:
        named = (parse_column(_typed(label)[0]) for label in self.labels)
        return self.name.upper() == "ACDATA" or (self.name.upper() != "NDATA" and any(named))


def read_mdif(text: str, assumptions: Assumptions) -> list[Reading]:
    """The networks in an MDIF file, of the ACDATA kind or the generic kind."""
    blocks = list(_blocks(text))
    others = dict.fromkeys(block.name for block in blocks if not block.holds_network)
    notes = (f"Blocks with no network data were left out: {listed(others)}.",) if others else ()
    found = [_reading(block, assumptions) for block in blocks if block.holds_network]
    if not found:
        raise NotNetworkData("it holds no network data: no block has S, Y or Z columns.")
    return [replace(reading, notes=reading.notes + notes) for reading in found]


def _blocks(text: str) -> Iterator[_Block]:
    """The blocks. A variable keeps its value until another VAR line changes it."""
    variables: dict[str, str] = {}
    block: _Block | None = None
    for line in content_lines(text):
        word = line.text.split(maxsplit=1)[0].upper()
        if word == "VAR":
            if not (found := _VARIABLE.fullmatch(line.text)):
                raise line.error("write a variable like VAR W = 0.5.")
            variables[found[1].strip()] = found[2].strip(' \t"')
        elif word == "BEGIN":
            if block:
                break
            block = _Block(line)
        elif block and word == "END":
            yield replace(block, variables=dict(variables))
            block = None
        elif block and word != "REM":
            _add(block, line)
        elif word == "END" or (variables and re.match(r"[-+.\d%]", word)):
            raise line.error("this is outside any block. A BEGIN line is missing above it.")
    if block:
        raise block.start.error("this block has no END. The file seems to be cut short.")


def _add(block: _Block, line: Line) -> None:
    if line.text.startswith("#"):
        block.option_line = Line(line.number, _WRAPPING.sub(" ", line.text))
    elif line.text.startswith("%") or (block.labels and not block.data and _is_heading(line)):
        block.labels += re.sub(r",\s+", ",", line.text.removeprefix("%")).split()
    else:
        block.data.append(line)


def _is_heading(line: Line) -> bool:
    """AWR and scikit-rf wrap their labels onto lines that have no %."""
    return "(" in line.text or (line.text[0].isalpha() and not share_of_numbers(line.text.split()))


def _reading(block: _Block, assumptions: Assumptions) -> Reading:
    if not block.data:
        raise block.start.error("this block holds no network data.")
    options = parse_options(block.option_line) if block.option_line else None
    numbers = read_numbers(block.data)
    first, *labels = block.labels or _touchstone_labels(block, numbers)
    unit = frequency_unit(_typed(first)[0])
    if unit is None:
        raise block.start.error(f"this block's first column is {first}, and must be frequency.")
    columns = [column for label in labels for column in _columns(label, options, block.start)]
    rows, lines = numbers.rows(1 + len(columns))
    freq_hz = in_hertz(rows[:, 0], unit or (options.unit if options else "Hz"))
    named = [(column, rows[:, i]) for i, column in enumerate(columns, 1) if column]
    try:
        reading = read_columns(freq_hz, named, lines, assumptions, options)
    except NotNetworkData as error:
        raise block.start.error(str(error)) from None
    return replace(reading, variables=block.variables)


def _typed(label: str) -> tuple[str, str]:
    """A label such as `freq(real)` as its name, and "complex", "real" or no type."""
    found = _TYPED.fullmatch(label)
    name, kind = (found[1], (found[2] or "").lower()) if found else (label, "")
    return name, "complex" if kind in ("complex", "3") else kind and "real"


def _columns(label: str, options: Options | None, start: Line) -> list[Column] | list[None]:
    """The one or two columns of numbers under a label; None stands for one that is not used."""
    name, kind = _typed(label)
    if not (column := parse_column(name)):
        return [None, None] if kind == "complex" else [None]
    if column.kind == "N" or column.part in ("x", "y"):
        if not options:
            raise start.error(f"{name} needs an option line in its block, like # GHz S MA R 50.")
        part = dict(zip("xy", PAIRS[options.form], strict=True)).get(column.part, column.part)
        column = replace(column, kind=options.kind, part=part)
    if column.part or kind == "real":
        return [column]
    return column.pair(options.form if options else "RI")


def _touchstone_labels(block: _Block, numbers: Numbers) -> list[str]:
    """With no % line, the columns are in the order of a Touchstone 1 file."""
    if not (ports := ports_by_layout(numbers)):
        raise block.start.error("this block needs a % line of column names.")
    entries = product(range(1, ports + 1), repeat=2)
    return ["F", *(f"N{j}_{i}" if ports == 2 else f"N{i}_{j}" for i, j in entries)]
