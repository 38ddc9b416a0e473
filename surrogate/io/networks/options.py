"""The option line of Touchstone and MDIF files, such as `# GHz S MA R 50`."""

import cmath
import re
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from surrogate.core.arrays import Complexes, Reals
from surrogate.core.errors import InputError
from surrogate.io.text.numerals import Line, split_numbers, to_float
from surrogate.io.text.readings import DEFAULT_OHMS, FREQUENCY_POWERS, Kind

_FIELDS = {
    **dict.fromkeys(map(str.upper, FREQUENCY_POWERS), "unit"),
    **dict.fromkeys(("S", "Y", "Z", "G", "H"), "kind"),
    **dict.fromkeys(("RI", "MA", "DB"), "form"),
}
_FILLERS = ("R", "OHM", "OHMS")
# As in (50+10j) and 50 - j1.5e1. No specification allows these, but tools write them.
_SIZE = r"(?:\d{1,30}(?:\.\d{0,30})?|\.\d{1,30})(?:E[-+]?\d{1,3})?"
_COMPLEX = re.compile(rf"\(?({_SIZE}) ?([-+]) ?(?:({_SIZE})[IJ]|[IJ]({_SIZE}))\)?")


@dataclass(frozen=True)
class Options:
    """The defaults are those of the Touchstone specification."""

    unit: str = "GHZ"
    kind: Kind = "S"
    form: str = "MA"
    references: tuple[complex, ...] = (DEFAULT_OHMS,)

    @property
    def is_complex(self) -> bool:
        return any(value.imag for value in self.references)

    def impedances(self, ports: int) -> Complexes:
        """The references as the file gives them, (P,)."""
        if len(self.references) not in (1, ports):
            raise InputError(f"it gives {len(self.references)} references for {ports} ports.")
        return np.full(ports, self.references, dtype=complex)

    def z0(self, ports: int) -> Reals:
        """The real references at which the network is given back, (P,)."""
        impedances = self.impedances(ports)
        return np.full(ports, DEFAULT_OHMS) if self.is_complex else impedances.real.copy()

    def check_normalisable(self) -> None:
        if self.is_complex and self.kind != "S":
            raise InputError(
                f"{self.kind} cannot be normalised to a complex reference in one agreed way. "
                "Export S, or use a real reference."
            )


def parse_options(line: Line) -> Options:
    """The options on a line, in any order and letter case."""
    chosen: dict[str, Any] = {}
    references = []
    for word in _words(re.sub(r'["#]|(?<!\d),|(?<=R)=?(?=[\d(])', " ", line.text.upper())):
        if word in _FIELDS:
            if chosen.setdefault(_FIELDS[word], word) != word:
                raise line.error(f"the option line has both {chosen[_FIELDS[word]]} and {word}.")
        elif not cmath.isnan(value := _impedance(word)):
            references.append(value)
        elif word not in _FILLERS:
            raise line.error(f"{word[:40]!r} is no option. Write the line like # GHz S MA R 50.")
    options = Options(**chosen)
    return _with_references(options, references, line) if references else options


def with_reference_line(options: Options, line: Line) -> Options:
    """The options, with the references that Touchstone 2 gives under [Reference]."""
    return _with_references(options, list(map(_impedance, _words(line.text.upper()))), line)


def _with_references(options: Options, references: list[complex], line: Line) -> Options:
    if not all(cmath.isfinite(value) and value.real > 0 for value in references):
        raise line.error("a reference must be a positive resistance, or have one as its real part.")
    return replace(options, references=tuple(references))


def _words(text: str) -> list[str]:
    """The words of a line, with each complex number as one, in Python's spelling."""
    return split_numbers(_COMPLEX.sub(r" \1\2\3\4J ", text))


def _impedance(word: str) -> complex:
    return complex(word) if re.fullmatch(rf"{_SIZE}[-+]{_SIZE}J", word) else to_float(word)
