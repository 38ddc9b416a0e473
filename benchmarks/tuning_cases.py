"""Structures that a tune could find hard: transmission zeros, two channels, and many parameters.

The filters are networks of coupled LC resonators, solved by nodal analysis. Each box holds a design
that meets the limits, well away from its centre.
"""

from typing import NamedTuple

import numpy as np

CENTRE_HZ, QUALITY = 1e9, 3000.0
TAKES, RELATIONS = {1: "max", -1: "min"}, {1: "<=", -1: ">="}


class Case(NamedTuple):
    """A limit is (row, column, from Hz, to Hz, sign, dB), met where sign (level - dB) <= 0."""

    function: object
    freq_hz: np.ndarray
    ranges: dict
    limits: list
    passive: bool = True

    @property
    def measures(self):
        return {
            f"m{k}": {"of": f"S{i + 1}{j + 1}", "as": "dB", "band": band, "take": TAKES[sign]}
            for k, (i, j, *band, sign, _) in enumerate(self.limits)
        }

    @property
    def require(self):
        return [
            f"m{k} {RELATIONS[sign]} {level}" for k, (*_, sign, level) in enumerate(self.limits)
        ]

    def excess(self, s):
        """In dB over each limit, at each frequency of its band."""
        parts = []
        for i, j, low, high, sign, level in self.limits:
            inside = abs(self.freq_hz - (low + high) / 2) < (high - low) / 2 + 1e3
            parts.append(sign * (20 * np.log10(abs(s[inside, i, j])) - level))
        return np.concatenate(parts)


def coupled(freq_hz, ports, point):
    """S of nodes that are joined by capacitors. Names say what each value is.

    fN is the frequency to which node N is tuned, and kM_N the coupling of two nodes. A name that
    begins with x is a cross coupling, of the opposite sign. The first nodes are the ports.
    """
    links = {name: tuple(map(int, name[1:].split("_"))) for name in point}
    size = 1 + max(max(nodes) for nodes in links.values())
    s = 1j * freq_hz[:, None, None] / CENTRE_HZ
    capacitance, reluctance = (
        np.diag([0.0] * ports + [1.0] * (size - ports)),
        np.zeros((size, size)),
    )
    inverters = np.zeros((size, size))
    for name, nodes in links.items():
        value = point[name]
        if name[0] == "f":
            reluctance[nodes * 2] = (value / CENTRE_HZ) ** 2
        elif min(nodes) < ports:
            inverters[nodes] = inverters[nodes[::-1]] = value
        else:
            capacitance[nodes] = capacitance[nodes[::-1]] = -value if name[0] == "x" else value
    # A port drives its resonator through an ideal transformer, as a tap or a loop does.
    taps = inverters[ports:, :ports]
    inner = slice(ports, None)
    y = (s * capacitance + reluctance / s)[:, inner, inner] + np.eye(size - ports) / QUALITY
    return 2 * taps.T @ np.linalg.solve(y + taps @ taps.T, taps[None]) - np.eye(ports)


def chebyshev(order, return_loss_db):
    """The low-pass prototype's g_0 to g_(n+1) (Matthaei, Young and Jones 1964, section 4.05)."""
    beta = 2 * np.arcsinh(np.sqrt(10 ** (return_loss_db / 10) - 1))
    gamma, k = np.sinh(beta / (2 * order)), np.arange(1, order + 1)
    a, b = np.sin((2 * k - 1) * np.pi / (2 * order)), gamma**2 + np.sin(k * np.pi / order) ** 2
    g = [1, 2 * a[0] / gamma]
    for i in range(1, order):
        g.append(4 * a[i - 1] * a[i] / (b[i - 1] * g[-1]))
    return np.array([*g, 1 if order % 2 else 1 / np.tanh(beta / 4) ** 2])


def chain(nodes, centre_hz, width):
    """The nominal values of a Chebyshev filter from a port, through resonators, to a port."""
    g = chebyshev(len(nodes) - 2, 24)
    couplings = width / np.sqrt(g[:-1] * g[1:])
    couplings[[0, -1]] /= np.sqrt(width)
    links = {f"k{a}_{b}": k for a, b, k in zip(nodes, nodes[1:], couplings, strict=False)}
    return {f"f{node}": centre_hz for node in nodes[1:-1]} | links


def detuned(nominal, tuning, coupling, seed):
    """Ranges of these shares for frequencies and couplings, each off centre by up to 60 %."""
    shifts = np.random.default_rng(seed).uniform(-0.6, 0.6, len(nominal))
    shares = [tuning if name[0] == "f" else coupling for name in nominal]
    return {
        name: (value * (1 + share * (shift - 1)), value * (1 + share * (shift + 1)))
        for (name, value), share, shift in zip(nominal.items(), shares, shifts, strict=True)
    }


def two_port(freq_hz, **point):
    return coupled(freq_hz, 2, point)


def three_port(freq_hz, **point):
    return coupled(freq_hz, 3, point)


def amplifier(freq_hz, C1, L1, L2, C2):
    """A transistor with feedback, between two L sections. It is active, and not reciprocal."""
    s = 2j * np.pi * freq_hz
    y = np.zeros((len(s), 4, 4), complex)
    gate = 1 / (5 + 1 / (s * 2e-12))
    between = [(0, 2, 1 / (s * L1 + 0.5)), (1, 3, 1 / (s * L2 + 0.5)), (2, 3, 1 / 900 + s * 5e-14)]
    for a, b, admittance in between:
        y[:, [a, b], [a, b]] += admittance[:, None]
        y[:, [a, b], [b, a]] -= admittance[:, None]
    y[:, range(4), range(4)] += np.column_stack([s * C1 + 0.02, 0.02 + 0 * s, gate, s * C2 + 0.004])
    y[:, 3, 2] += 0.06 * gate / (s * 2e-12)
    return np.linalg.inv(y)[:, :2, :2] / 25 - np.eye(2)


_SIX = chain([0, *range(2, 8), 1], 1e9, 0.04) | {"x3_6": 0.003}
_CHANNELS = chain([0, 3, 4, 5, 6, 1], 0.96e9, 0.03) | chain([0, 7, 8, 9, 10, 2], 1.04e9, 0.03)
_THIRTEEN = chain([0, *range(2, 15), 1], 1e9, 0.06)

HARD = {
    "amplifier": Case(
        amplifier,
        np.linspace(1e9, 4e9, 151),
        {"C1": (0.3e-12, 4e-12), "L1": (1e-9, 6e-9), "L2": (1e-9, 12e-9), "C2": (0.1e-12, 2e-12)},
        [
            (0, 0, 2.36e9, 2.44e9, 1, -20),
            (1, 1, 2.36e9, 2.44e9, 1, -20),
            (1, 0, 2.36e9, 2.44e9, -1, 11),
        ],
        passive=False,
    ),
    "deep_stop_band": Case(
        two_port,
        np.linspace(0.9e9, 1.1e9, 201),
        detuned(chain([0, *range(2, 7), 1], 1e9, 0.02), 0.008, 0.2, seed=4),
        [
            (0, 0, 990e6, 1010e6, 1, -23),
            (1, 0, 900e6, 940e6, 1, -81.8),
            (1, 0, 1060e6, 1100e6, 1, -75.1),
        ],
    ),
    "cross_coupled": Case(
        two_port,
        np.linspace(0.92e9, 1.08e9, 321),
        detuned(_SIX, 0.02, 0.3, seed=1),
        [
            (0, 0, 981e6, 1019e6, 1, -25),
            (1, 0, 920e6, 967e6, 1, -46),
            (1, 0, 1034e6, 1080e6, 1, -46),
        ],
    ),
    "diplexer": Case(
        three_port,
        np.linspace(0.88e9, 1.12e9, 241),
        detuned(_CHANNELS, 0.04, 0.3, seed=2),
        [
            (0, 0, 946e6, 974e6, 1, -24),
            (0, 0, 1025e6, 1055e6, 1, -24),
            (1, 0, 1025e6, 1055e6, 1, -49),
            (2, 0, 946e6, 974e6, 1, -49),
        ],
    ),
    "thirteen_poles": Case(
        two_port,
        np.linspace(0.94e9, 1.06e9, 301),
        detuned(_THIRTEEN, 0.015, 0.15, seed=3),
        [
            (0, 0, 971e6, 1029.5e6, 1, -24),
            (1, 0, 940e6, 960e6, 1, -64),
            (1, 0, 1042e6, 1060e6, 1, -64),
        ],
    ),
}
