"""Structures that are many wavelengths long."""

import numpy as np

from benchmarks.structures import Structure, chain, line, series, shunt

FREQ_HZ = np.linspace(2e7, 20e9, 400)


def padded_line(freq_hz, length, z=1.15):
    """A lossy line between two pads of 50 fF."""
    s = 2j * np.pi * np.asarray(freq_hz)
    pad = shunt(s * 2.5e-12)
    return chain(pad, line(s, z, length, 1.0), pad)


def two_lines(freq_hz, first, second, via):
    """Unlike lines with a via between them: a capacitance in farads, and 100 pH."""
    s = 2j * np.pi * np.asarray(freq_hz)
    between = shunt(50 * s * via), series(s * 2e-12)
    return chain(line(s, 1.1, first, 1.0), *between, line(s, 0.9, second, 1.0))


TWO_LINES = Structure(
    "two lines and a via",
    two_lines,
    FREQ_HZ,
    {"first": (0.02, 0.08), "second": (0.03, 0.1), "via": (50e-15, 150e-15)},
)
