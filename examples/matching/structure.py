"""A pi network in front of a measured load."""

from pathlib import Path

import numpy as np

import surrogate

ANTENNA = surrogate.read_network(Path(__file__).with_name("antenna.s1p"))
COIL_OHMS = 0.4


def matched(freq_hz, C1, L, C2):
    s = 2j * np.pi * freq_hz
    load = np.interp(freq_hz, ANTENNA.f, ANTENNA.z[:, 0, 0])
    behind_coil = 1 / (1 / load + s * C2)
    z = 1 / (1 / (behind_coil + s * L + COIL_OHMS) + s * C1)
    return (z - 50) / (z + 50)
