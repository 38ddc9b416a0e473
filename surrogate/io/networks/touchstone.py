"""Touchstone 1.0 to 2.1, after the IBIS Open Forum's specification."""

import math
import re
from dataclasses import dataclass, field, replace

import numpy as np

from surrogate.core.arrays import Complexes, Integers, Reals
from surrogate.core.errors import InputError, suggestion
from surrogate.core.limits import MAX_PORTS, check_limit
from surrogate.io.networks.comments import port_impedances, stated_variables, wave_definition
from surrogate.io.networks.options import Options, parse_options, with_reference_line
from surrogate.io.networks.sparse import UNMAPPED, sparse_places
from surrogate.io.networks.unmeasured import Assumptions, Block, measured, port_numbers, whole_block
from surrogate.io.text import readings
from surrogate.io.text.numerals import (
    Line,
    Numbers,
    content_lines,
    read_numbers,
    share_of_numbers,
    split_numbers,
)
from surrogate.io.text.readings import Reading

SUFFIX = re.compile(r"\.([syzgh])(\d+)p", re.IGNORECASE)
NOISE_NOTE = "The noise parameters were left out."

# Frequency, least noise figure, magnitude and angle of the best source, and noise resistance.
NOISE_COLUMNS = 5

# The comment that marks a run's stored sample, which is given back just as it was stored.
STORED = "rootgrid sample "

_KEYWORD = re.compile(r"\[([^\]]*)\][\s;,]*(.*)")
_KEYWORDS = (
    *("version", "number of ports", "two-port data order", "number of frequencies"),
    *("number of noise frequencies", "reference", "matrix format", "mixed-mode order"),
    *("interconnect port groups", "begin information", "end information"),
    *("number of sparse labels", "sparse matrix mapping", "network data", "noise data", "end"),
)
_MODE = re.compile(r"([DC])(\d+),(\d+)|(S)(\d+)")


@dataclass
class _File:
    """A file's lines by their role. A section runs from its keyword; "" is what precedes any."""

    comments: list[Line] = field(default_factory=list)
    option_lines: list[Line] = field(default_factory=list)
    sections: dict[str, list[Line]] = field(default_factory=lambda: {"": []})
    notes: list[str] = field(default_factory=list)

    def value(self, keyword: str) -> Line | None:
        lines = self.sections.get(keyword)
        return Line(lines[0].number, " ".join(x.text for x in lines).strip()) if lines else None

    def choice(self, keyword: str, *choices: str) -> str | None:
        line = self.value(keyword)
        if line and line.text.lower() not in choices:
            raise line.error(f"[{keyword.title()}] must be {' or '.join(choices)}.")
        return line.text.lower() if line else None

    def count(self, keyword: str) -> int | None:
        line = self.value(keyword)
        if line and not re.fullmatch(r"0*[1-9][0-9]{0,17}", line.text):
            raise line.error(f"[{keyword.title()}] must be a whole number above 0.")
        return int(line.text) if line else None


def read_touchstone(text: str, suffix: str, assumptions: Assumptions) -> Reading:
    """The network in a Touchstone file. In version 1 its suffix, if `.sNp`, gives the ports."""
    file = _split(text)
    version_2 = "version" in file.sections or "network data" in file.sections
    data = _data_lines(file, version_2)
    options, numbers = _options(file, data), read_numbers(data)
    if version_2:
        rows, lines, z0, h = _version_2(file, numbers, options)
    else:
        rows, lines, z0, h = _version_1(file, numbers, options, suffix)
    s = readings.scattering(h, options.kind, lines)
    if options.form == "RI" and _looks_polar(rows):
        file.notes.append("The option line says RI, but the numbers look like MA. Check it.")
    block = Block(s, np.arange(len(z0)))
    if options.kind == "S":
        impedances, waves = _references(file, options, lines, len(z0))
        block = _measured_block(file, s, impedances, assumptions)
        s, z0 = readings.at_real_references(
            block.matrices, impedances[:, block.ports], z0[block.ports], waves, file.notes
        )
    freq_hz = readings.in_hertz(rows[:, 0], options.unit)
    response = readings.in_order(freq_hz, s, z0, lines, file.notes)
    variables = stated_variables(file.comments)
    return Reading(response, variables, tuple(file.notes), missing=block.missing)


def _references(
    file: _File, options: Options, lines: Integers, ports: int
) -> tuple[Complexes, str]:
    """The impedances at which S is given, (K, P), and the waves that it relates.

    HFSS's comments are of travelling waves. A complex option line is scikit-rf's, of power waves.
    """
    after_data = [comment for comment in file.comments if comment.number >= lines[0]]
    impedances = port_impedances(after_data, len(lines), ports, file.notes)
    if impedances is not None:
        return impedances, wave_definition(file.comments, "traveling")
    impedances = np.tile(options.impedances(ports), (len(lines), 1))
    return impedances, wave_definition(file.comments, "power")


def _measured_block(
    file: _File, s: Complexes, impedances: Complexes, assumptions: Assumptions
) -> Block:
    stored = any(comment.text.startswith(STORED) for comment in file.comments)
    if stored or "sparse matrix mapping" in file.sections or "mixed-mode order" in file.sections:
        assumptions = replace(assumptions, keep_zeros=True)
    known = measured(s, assumptions, file.notes)
    return whole_block(s, known, "S", port_numbers(len(known)), impedances, assumptions, file.notes)


def ports_by_layout(numbers: Numbers) -> int | None:
    """The port count that the lines imply: a frequency makes the count on its line odd."""
    starts = (np.cumsum(numbers.counts) - numbers.counts)[numbers.counts % 2 == 1]
    widths = np.diff(starts, append=len(numbers.values))
    if not widths.size or starts[0] or (widths != widths[0]).any():
        return None
    ports = math.isqrt(widths[0] // 2)
    return ports if ports and widths[0] == 1 + 2 * ports**2 else None


def _split(text: str) -> _File:
    file, section = _File(), ""
    for line in content_lines(text, file.comments):
        found = _KEYWORD.match(line.text)
        keyword = " ".join(found[1].lower().replace("_", " ").split()) if found else ""
        if section == "begin information" and keyword != "end information":
            continue
        if found:
            section = _known(keyword, line, file)
            file.sections[section] = [Line(line.number, found[2])]
        elif line.text.startswith("#"):
            file.option_lines.append(line)
        else:
            file.sections[section].append(line)
    return file


def _known(keyword: str, line: Line, file: _File) -> str:
    if keyword in file.sections:
        raise line.error(f"[{keyword.title()}] is given twice. A file holds one network.")
    if keyword not in _KEYWORDS:
        hint = suggestion(f"[{keyword}]", (f"[{known.title()}]" for known in _KEYWORDS))
        raise line.error(f"[{keyword.title()[:40]}] is not a keyword that can be read. {hint}")
    return keyword


def _data_lines(file: _File, version_2: bool) -> list[Line]:
    """The lines of network data. Titles above them, and text after [End], are noted."""
    lines = file.sections[""]
    header_end = file.option_lines[0].number if file.option_lines else 0
    titles = 0
    while titles < len(lines) and _is_title(lines[titles], header_end):
        titles += 1
    unread, lines = lines[:titles], lines[titles:]
    if version_2:
        if lines:
            raise lines[0].error("these numbers come before [Network Data].")
        unread += file.sections.get("end", [])[1:]
        lines = [line for line in file.sections.get("network data", []) if line.text]
    if not lines:
        place = max((line.number for line in file.comments + file.option_lines), default=1)
        raise InputError(f"line {place}: the file holds no network data, only a header.")
    if unread:
        places = readings.listed(str(line.number) for line in unread)
        file.notes.append(f"Text that is neither data nor comment was left out: line {places}.")
    return lines


def _is_title(line: Line, header_end: int) -> bool:
    share = share_of_numbers(split_numbers(line.text))
    return share == 0 or (share < 1 and line.number < header_end)


def _options(file: _File, data: list[Line]) -> Options:
    if not file.option_lines or file.option_lines[0].number > data[0].number:
        raise data[0].error(
            "no option line comes before the data, so its frequency unit and number format are "
            "unknown. Add one, such as # GHz S MA R 50."
        )
    first, *others = file.option_lines
    options = parse_options(first)
    for line in others:
        if line.text.upper().split() == first.text.upper().split():
            continue
        if data[0].number < line.number < data[-1].number and parse_options(line) != options:
            raise line.error(f"this option line contradicts the one on line {first.number}.")
        file.notes.append(f"Only the first option line counts; line {line.number} was left out.")
    if line_of_references := file.value("reference"):
        return with_reference_line(options, line_of_references)
    return options


def _version_1(
    file: _File, numbers: Numbers, options: Options, suffix: str
) -> tuple[Reals, Integers, Reals, Complexes]:
    """The rows, their lines, the references and the matrices, which version 1 holds normalised."""
    options.check_normalisable()
    named = int(found[2]) if (found := SUFFIX.fullmatch(suffix)) else None
    if named in (2, None):
        numbers = _without_noise(numbers, file.notes)
    implied = ports_by_layout(numbers)
    if named and implied and named != implied:
        raise InputError(
            f"line {numbers.lines[0]}: the rows are those of a {implied}-port, but the name ends "
            f"in {suffix}. If the file is whole, rename it to end in .s{implied}p."
        )
    if not (ports := named or implied):
        raise InputError("its rows do not show the number of ports. End its name in .sNp.")
    check_limit(ports, MAX_PORTS, "ports")
    rows, lines = numbers.rows(1 + 2 * ports**2)
    h = _values(rows, options).reshape(-1, ports, ports)
    return rows, lines, options.z0(ports), h.swapaxes(1, 2) if ports == 2 else h


def _without_noise(numbers: Numbers, notes: list[str]) -> Numbers:
    """A two-port's noise block is the short rows at the end, from where the frequency falls."""
    others = np.flatnonzero(numbers.counts != NOISE_COLUMNS)
    if not others.size or others[-1] + 1 == len(numbers.counts):
        return numbers
    network = numbers.first(int(others[-1]) + 1)
    size, width = len(network.values), 1 + 2 * 2**2
    if size % width or numbers.values[size] > network.values[::width].max():
        return numbers
    notes.append(NOISE_NOTE)
    return network


def _version_2(
    file: _File, numbers: Numbers, options: Options
) -> tuple[Reals, Integers, Reals, Complexes]:
    """As `_version_1`. Here Y, Z, G and H are in siemens and ohms, and keywords give the layout."""
    file.choice("version", "2.0", "2.1", "2", "2,0", "2,1")
    if not (ports := file.count("number of ports")):
        raise InputError("[Number of Ports] is missing.")
    check_limit(ports, MAX_PORTS, "ports")
    places, values = _places(file, ports)
    rows, lines = numbers.rows(1 + 2 * values)
    if (declared := file.count("number of frequencies")) not in (None, len(rows)):
        raise file.sections["number of frequencies"][0].error(
            f"[Number of Frequencies] is {declared}, but the data has {len(rows)}, "
            f"the last on line {lines[-1]}."
        )
    if "noise data" in file.sections:
        file.notes.append(NOISE_NOTE)
    readings.check_size(len(rows), ports)
    z0, matrices = options.z0(ports), _values(rows, options)[:, places]
    matrices[:, places == UNMAPPED] = 0
    if ports == 2 and "sparse matrix mapping" not in file.sections:
        matrices = _two_port_order(matrices, file)
    if order := file.value("mixed-mode order"):
        if options.kind == "S" and not matrices.any(axis=(0, 1)).all():
            file.notes.append("A mode has only zeros. If it was not excited, S is incomplete.")
        file.notes.append(f"Mixed-mode data was converted to single-ended ports 1 to {ports}.")
        return rows, lines, z0, _single_ended(matrices, order, options)
    return rows, lines, z0, readings.normalised(matrices, options.kind, z0)


def _values(rows: Reals, options: Options) -> Complexes:
    return readings.from_pairs(rows[:, 1::2], rows[:, 2::2], options.form)


def _places(file: _File, ports: int) -> tuple[Integers, int]:
    """The place of each entry among the complex values of a row, (P, P), and their number."""
    shape = file.choice("matrix format", "full", "lower", "upper") or "full"
    declared = file.count("number of sparse labels")
    if mapping := file.sections.get("sparse matrix mapping"):
        places, labels = sparse_places(mapping, ports, mirrored=shape != "full")
        if declared not in (None, labels):
            raise mapping[0].error(f"[Number of Sparse Labels] is {declared}, but {labels} follow.")
        return places, labels
    if declared:
        raise InputError("[Number of Sparse Labels] is given, but no [Sparse Matrix Mapping].")
    if shape == "full":
        return np.arange(ports**2).reshape(ports, ports), ports**2
    row, column = np.tril_indices(ports) if shape == "lower" else np.triu_indices(ports)
    places = np.empty((ports, ports), dtype=np.intp)
    places[row, column] = places[column, row] = np.arange(len(row))
    return places, len(row)


def _two_port_order(matrices: Complexes, file: _File) -> Complexes:
    order = file.choice("two-port data order", "12_21", "21_12")
    if not order and np.abs(matrices[:, 0, 1] - matrices[:, 1, 0]).max() > readings.SAME_VALUE:
        raise InputError(
            "[Two-Port Data Order] is missing, so S21 and S12 cannot be told apart. "
            "Add it, with 21_12 or 12_21."
        )
    return matrices.swapaxes(1, 2) if order == "21_12" else matrices


def _single_ended(matrices: Complexes, order: Line, options: Options) -> Complexes:
    """Normalised single-ended matrices from mixed-mode ones (Bockelman and Eisenstadt, 1995).

    A pair's modes are (a_i -+ a_j) / sqrt(2), at references 2R and R/2. That map M is orthogonal,
    so normalised S, Y and Z all transform as M^T h M.
    """
    if options.is_complex or options.kind in ("G", "H"):
        raise order.error("mixed-mode data must be S, Y or Z, at real references.")
    ports = matrices.shape[-1]
    z0, modes = options.z0(ports), _MODE.findall(re.sub(r"\s*,\s*", ",", order.text.upper()))
    unsound = order.error(f"[Mixed-Mode Order] must give each of {ports} ports an S, or a D and C.")
    if len(modes) != ports:
        raise unsound
    mixing, references = np.zeros((ports, ports)), np.empty(ports)
    for row, (mode, plus, minus, _, alone) in enumerate(modes):
        members = [int(port) - 1 for port in (plus, minus, alone) if port]
        if not all(0 <= member < ports for member in members):
            raise unsound
        if np.ptp(z0[members]):
            raise order.error(f"ports {plus} and {minus} are a pair, so need the same reference.")
        weights, ratio = {"D": ([1, -1], 2.0), "C": ([1, 1], 0.5), "": ([1], 1.0)}[mode]
        mixing[row, members] = np.divide(weights, math.sqrt(len(members)))
        references[row] = ratio * z0[members[0]]
    if not np.allclose(mixing @ mixing.T, np.eye(ports)):
        raise unsound
    return mixing.T @ readings.normalised(matrices, options.kind, references) @ mixing


def _looks_polar(rows: Reals) -> bool:
    """Whether no first of a pair is negative, and the seconds reach as far as angles do."""
    sizes, angles = rows[:, 1::2], np.abs(rows[:, 2::2])
    return bool(sizes.min() >= 0 and sizes.max() < 2 and 90 < angles.max() <= 360)
