"""Time responses of a model between linear terminations: step, TDR, TDT, pulse and eye."""

from studies.transient.eyes import Eye, eye
from studies.transient.figures import FIGURES, Figure
from studies.transient.responses import Waveform, pulse, step, tdr, tdt
from studies.transient.setup import Setup, Termination

__all__ = [
    "FIGURES",
    "Eye",
    "Figure",
    "Setup",
    "Termination",
    "Waveform",
    "eye",
    "pulse",
    "step",
    "tdr",
    "tdt",
]
