"""The option line of Touchstone and MDIF files, such as `# GHz S MA R 50`."""

import math
import re
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from surrogate.core.arrays import Reals
from surrogate.core.errors import InputError
from surrogate.core.representation import Representation
from surrogate.io.text.numerals import Line, split_numbers, to_float
from surrogate.io.text.readings import DEFAULT_OHMS, FREQUENCY_POWERS

_FIELDS = {
    **dict.fromkeys(map(str.upper, FREQUENCY_POWERS), "unit"),
    **dict.fromkeys(("S", "Y", "Z"), "kind"),
    **dict.fromkeys(("RI", "MA", "DB"), "form"),
}
_FILLERS = ("R", "OHM", "OHMS")


@dataclass(frozen=True)
class Options:
    """The defaults are those of the Touchstone specification."""

    unit: str = "GHZ"
    kind: Representation = "S"
    form: str = "MA"
    references: tuple[float, ...] = (DEFAULT_OHMS,)

    def z0(self, ports: int) -> Reals:
        if len(self.references) not in (1, ports):
            raise InputError(f"it gives {len(self.references)} references for {ports} ports.")
        return np.full(ports, self.references)


def parse_options(line: Line) -> Options:
    """The options on a line, in any order and letter case."""
    chosen: dict[str, Any] = {}
    references = []
    for word in split_numbers(re.sub(r'["#]|(?<!\d),|(?<=R)=?(?=\d)', " ", line.text.upper())):
        if word in _FIELDS:
            if chosen.setdefault(_FIELDS[word], word) != word:
                raise line.error(f"the option line has both {chosen[_FIELDS[word]]} and {word}.")
        elif word in ("G", "H"):
            raise line.error(f"{word} parameters are not read. Export S, Y or Z.")
        elif not math.isnan(value := to_float(word)):
            references.append(value)
        elif word not in _FILLERS:
            raise line.error(f"{word[:40]!r} is no option. Write the line like # GHz S MA R 50.")
    options = Options(**chosen)
    return with_references(options, references, line) if references else options


def with_references(options: Options, references: list[float], line: Line) -> Options:
    if not all(0 < value < math.inf for value in references):
        raise line.error("a reference must be a positive resistance.")
    return replace(options, references=tuple(references))
