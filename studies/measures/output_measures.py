"""Measures of a simulation's further results, such as a gain or an area."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from difflib import get_close_matches

import numpy as np

from studies.measures.designs import Designs, Measure
from studies.measures.entries import FLOOR, Entry
from studies.measures.outputs import output_values
from studies.measures.parsing import parse_spectral
from studies.measures.spectral import Spectral
from studies.measures.tables import word
from studies.transient import FIGURES
from surrogate.core.arrays import Reals
from surrogate.core.errors import InputError, suggestion

# What is meant for an entry, even if it is mistyped.
_ENTRY = re.compile(r"[A-Z][DC]{0,2}\(?\d+([,_]\d+)?\)?", re.IGNORECASE)
_DECIBELS = re.compile(r"(?<![a-z])db[icmd]?$", re.IGNORECASE)
_NO_ENTRY = Entry("Z", 0, 0)


@dataclass(frozen=True)
class OutputNumber:
    """An output that is one number for each design."""

    name: str
    unit: str

    def table(self) -> dict[str, object]:
        return {"output": self.name}

    def __call__(self, designs: Designs) -> Reals:
        return output_values(designs, self.name, np.array([np.nan]))[:, 0]


@dataclass(frozen=True, kw_only=True)
class OutputCurve(Spectral):
    """An output over frequency, in place of an entry. In dB it is a ratio of powers, as gain is."""

    name: str
    own_unit: str

    @property
    def unit(self) -> str:
        if self.take in ("peak", "notch", "bandwidth"):
            return "Hz"
        return "dB" if self.view == "dB" else self.own_unit

    def table(self) -> dict[str, object]:
        options = {k: x for k, x in super().table().items() if k not in ("of", "name")}
        return {"output": self.name, **options}

    def _curves(self, designs: Designs) -> tuple[Reals, Reals]:
        freq = self.frequencies(designs.model)
        y = output_values(designs, self.name, freq)
        if self.view == "dB" and self.own_unit != "dB":
            return freq, 10 * np.log10(np.maximum(y, FLOOR))
        return freq, np.abs(y) if self.view == "magnitude" else y


def parse_output(table: object, outputs: Collection[str] | None) -> Measure | None:
    """The measure of a table of `[measures]`, if it is of an output.

    `outputs` are the names that there are; None, if only a simulation can tell.
    """
    if not (isinstance(table, Mapping) and _names_output(str(table.get("of", "")), outputs)):
        return None
    name = str(table["of"])
    unit = str(table.get("unit", ""))
    unit = "dB" if _DECIBELS.search(unit or name) else unit
    options = {key: value for key, value in table.items() if key not in ("of", "unit")}
    if not options:
        return OutputNumber(name, unit)
    view = word("as", options.get("as", "real"), ("real", "magnitude", "dB"))
    # The frequencies and the reduction are read as they are for an entry, which has no unit.
    alike = parse_spectral({**options, "of": "S11", "as": view})
    return OutputCurve(**vars(replace(alike, entry=_NO_ENTRY)), name=name, own_unit=unit)


def _names_output(name: str, outputs: Collection[str] | None) -> bool:
    if name in (outputs or ()):
        return True
    is_figure = name.casefold().replace(" ", "_") in FIGURES
    if not name or is_figure or _ENTRY.fullmatch(name.replace(" ", "")):
        return False
    if outputs is None:
        return True
    hint = suggestion(name, [*outputs, *FIGURES])
    if not (outputs or get_close_matches(name, FIGURES)):
        hint += " For a result of the solver's own, give [simulator] outputs."
    raise InputError(f"of = {name!r} is not known, and is not an entry such as S21. {hint}")
