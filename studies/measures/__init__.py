"""Measures: the numbers by which a design is judged. docs/studies.md defines each."""

from studies.measures.designs import Correction, Designs, Measure
from studies.measures.parsing import parse_measure, parse_spectral
from studies.measures.spectral import Spectral

__all__ = ["Correction", "Designs", "Measure", "Spectral", "parse_measure", "parse_spectral"]
