"""Four LC resonators, coupled by capacitors. It stands in for a solver that takes an hour."""

import numpy as np

INDUCTANCE, QUALITY = 5e-9, 400.0


def band_pass(freq_hz, C1, C2, C3, C4, Cin, C12, C23, C34, Cout):
    """S at 50 ohm, by nodal analysis. Nodes 0 and 5 are the ports."""
    s = 2j * np.pi * freq_hz[:, None, None]
    capacitance = np.diag([0, C1, C2, C3, C4, 0])
    for node, coupling in enumerate([Cin, C12, C23, C34, Cout]):
        capacitance[node : node + 2, node : node + 2] += coupling * np.array([[1, -1], [-1, 1]])
    coil = 1 / (INDUCTANCE * (s + 2e9 * np.pi / QUALITY))
    y = s * capacitance + coil * np.diag([0, 1, 1, 1, 1, 0]) + np.diag([1, 0, 0, 0, 0, 1]) / 50
    return np.linalg.inv(y)[:, ::5, ::5] / 25 - np.eye(2)
