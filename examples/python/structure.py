"""Put your own simulator here. It may import the modules beside it."""

import numpy as np


def low_pass(freq_hz, L, C, resistance):
    """S at 50 ohm, (frequencies, ports, ports). A skrf.Network may be returned instead."""
    s = 2j * np.pi * freq_hz
    coil = 1 / (resistance + s * L)
    y = 50 * np.array([[s * C + coil, -coil], [-coil, s * C + coil]]).transpose(2, 0, 1)
    return np.linalg.solve(np.eye(2) + y, np.eye(2) - y)
