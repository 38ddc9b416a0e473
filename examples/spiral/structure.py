"""A square spiral on silicon, as a pi network. The inductance is that of Mohan et al. (1999)."""

import numpy as np
from scipy.constants import epsilon_0, mu_0

THICKNESS, CONDUCTIVITY = 3e-6, 3e7
OXIDE, TO_UNDERPASS, TO_SILICON = 3.9 * epsilon_0, 1.5e-6, 6e-6
# The substrate, for each square metre of track.
SILICON_SIEMENS, SILICON_FARADS = 4e4, 1.6e-6


def spiral(freq_hz, D, W, N, gap):
    s = 2j * np.pi * freq_hz
    opening = D - 2 * N * W - 2 * (N - 1) * gap
    side = (D + opening) / 2
    fill = (D - opening) / (D + opening)
    length = 4 * N * side

    inductance = 2.34 * mu_0 * N**2 * side / (1 + 2.75 * fill)
    depths = np.sqrt(s * mu_0 * CONDUCTIVITY) * THICKNESS / 2
    metal = length / (CONDUCTIVITY * W * THICKNESS) * depths / np.tanh(depths)
    series = 1 / (metal + s * inductance) + s * OXIDE * N * W**2 / TO_UNDERPASS
    below = TO_SILICON / (s * OXIDE) + 1 / (SILICON_SIEMENS + s * SILICON_FARADS)
    shunt = length * W / 2 / below

    y = 50 * (series[:, None, None] * [[1, -1], [-1, 1]] + shunt[:, None, None] * np.eye(2))
    return np.linalg.solve(np.eye(2) + y, np.eye(2) - y), {"area_mm2": (D * 1e3) ** 2}
