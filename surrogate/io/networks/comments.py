"""What tools and people say in comments: design variables and port impedances."""

import re
from collections.abc import Iterator, Sequence
from itertools import dropwhile, takewhile

import numpy as np

from surrogate.core.arrays import Complexes
from surrogate.core.errors import InputError
from surrogate.io.text.numerals import Line, read_numbers, share_of_numbers, split_numbers
from surrogate.io.text.variables import unit_symbol

# Values are looked for in this many characters at the head of a file, far more than any header.
HEADER_SIZE = 100_000

_ASSIGNMENT = re.compile(r"<?\s*([^\s=]+)\s*=(.*)")
_BLOCK_STARTS = re.compile(r"variables\s*:|<\s*params", re.IGNORECASE)
_BRACED = re.compile(r"^parameters\s*=\s*\{([^{}]*)\}", re.IGNORECASE | re.MULTILINE)
_PORT_IMPEDANCE = re.compile(r"port impedance(.*)", re.IGNORECASE)
_WAVES = re.compile(r"S-parameter uses the (power|pseudo|traveling) definition")
_COMMENT = re.compile(r"(?:!|^[ \t\"]{0,9}[#%])(.*)", re.MULTILINE)
_WORD = r"[^\W\d]\w{0,40}"
_PLAIN_VALUE = re.compile(
    rf"(?<![\w.-])(?P<name>{_WORD}(?: {_WORD}){{0,2}}) ?(?:[(\[](?P<heading>\w{{1,9}})[)\]])? ?"
    r"(?P<mark>[=:]) ?(?P<number>[-+\N{MINUS SIGN}]?(?:\d+(?:[.,]\d+)?|\.\d+)(?:[eE][-+]?\d+)?)"
    r"(?: ?[(\[]?(?P<unit>[^\W\d_]{1,9}|%)[)\]]?(?! ?[=:]))?(?=$|[ ;)}]|[,.](?!\d))"
)
# Comments on the run, and not on the design.
_BOOKKEEPING = re.compile(
    r"(?<![a-z])(?:date|time(?:stamp)?|(?:run|cpu|wall)time|elapsed|duration|created|generated|cpu"
    r"|memory|ram|mesh|cells|elements|tetrahedra|unknowns|pass(?:es)?|iterations|delta_?s|error"
    r"|residual|points|steps|ports?|version|serial|sn|id|pid|seed|run|job)(?![a-z])",
    re.IGNORECASE,
)


def stated_variables(comments: Sequence[Line]) -> dict[str, str]:
    """The values in HFSS's `Variables:`, Sonnet's `< PARAMS` and CST's `Parameters = {...}`."""
    texts = [comment.text for comment in comments]
    _, *block = [*dropwhile(lambda text: not _BLOCK_STARTS.fullmatch(text), texts)] or [""]
    pairs = [text.lstrip("< \t") for text in takewhile(_ASSIGNMENT.fullmatch, block)]
    if braced := _BRACED.search("\n".join(texts)):
        pairs = [*pairs, *re.split(r"[;\n]|,\s", braced[1])]
    parted = (pair.rpartition("=") for pair in pairs)
    return {name.strip(): value.strip() for name, _, value in parted if name.strip()}


def commented_values(text: str) -> dict[str, str]:
    """The numbers that plain comments name once, as in `! L = 4nH, W = 2 um` and `# Gap: 5 um`."""
    found: dict[str, set[str]] = {}
    for comment in _COMMENT.findall(text[:HEADER_SIZE]):
        words = " ".join(comment.strip('",; \t').split()).removeprefix("VAR ")
        for value in _PLAIN_VALUE.finditer(words):
            unit = value["unit"] or value["heading"] or ""
            # A colon is common in prose, as in "Saved: 3 May".
            prose = value["mark"] == ":" and unit_symbol(unit) is None
            if not (prose or _BOOKKEEPING.search(value["name"])):
                found.setdefault(_name(value["name"]), set()).add(f"{value['number']} {unit}")
    return {name: values.pop().strip() for name, values in found.items() if len(values) == 1}


def _name(phrase: str) -> str:
    """A symbol that ends a phrase, as in "coil with L", or else the whole of it, as one word."""
    words = phrase.split()
    return words[-1] if len(words[-1]) <= 2 else "_".join(words)


def port_impedances(
    comments: Sequence[Line], rows: int, ports: int, notes: list[str]
) -> Complexes | None:
    """The impedances, (K, P), that HFSS writes after each of K rows, if it did."""
    blocks = list(_impedance_blocks(comments))
    if not blocks:
        return None
    if len(blocks) != rows:
        cause = f"{len(blocks)} Port Impedance comments, but {rows} frequencies need one each."
        raise blocks[-1][0].error(f"the file has {cause}")
    width = len(read_numbers(blocks[0]).values)
    if width not in (2 * ports, 2 * ports**2):
        raise blocks[0][0].error(f"Port Impedance has {width} numbers, but needs {2 * ports}.")
    table, _ = read_numbers([line for block in blocks for line in block]).rows(width)
    if len(table) != rows:
        raise InputError("its Port Impedance comments differ in length.")
    values = table.view(complex)
    if width == 2 * ports:
        return values
    # A terminal solution gives a matrix.
    diagonal = values[:, :: ports + 1]
    if np.count_nonzero(values) > np.count_nonzero(diagonal):
        notes.append("The coupling terms of the port impedance matrix were left out.")
    return diagonal


def wave_definition(comments: Sequence[Line], default: str) -> str:
    """Which waves S relates at a complex impedance, if scikit-rf has said so."""
    stated = (found[1] for comment in comments if (found := _WAVES.search(comment.text)))
    return next(stated, default)


def _impedance_blocks(comments: Sequence[Line]) -> Iterator[list[Line]]:
    """Each `Port Impedance` comment that holds only numbers, with the lines that it wraps onto."""
    block: list[Line] = []
    for number, text in comments:
        if block and number == block[-1].number + 1 and _only_numbers(text):
            block.append(Line(number, text))
        elif (start := _PORT_IMPEDANCE.match(text)) and _only_numbers(start[1]):
            if block:
                yield block
            block = [Line(number, start[1])]
    if block:
        yield block


def _only_numbers(text: str) -> bool:
    return share_of_numbers(split_numbers(text)) == 1
