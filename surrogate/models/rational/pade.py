"""Lossless rational stand-ins for ideal lines."""

import math

import numpy as np

from surrogate.core.arrays import Reals
from surrogate.core.errors import InputError
from surrogate.models.rational.state_space import StateSpace

# Dense matrices of more states take minutes to use.
MOST_STATES = 4000


def lines(delays: Reals, top_hz: float) -> StateSpace:
    """The S of m lines, with their near ends first, within 1e-8 up to a frequency.

    Each wave has the diagonal Pade approximant of exp(-s tau) = (1 - y) / (1 + y). Lambert's
    continued fraction for y = tanh(s tau / 2) is an LC ladder, and the squared length of the states
    is the energy stored in it.
    """
    orders = [_order(np.pi * top_hz * delay) for delay in delays] * 2
    size, waves = sum(orders), len(orders)
    if size > MOST_STATES:
        raise InputError(
            f"A rational stand-in for these lines needs {size} states, and the limit is "
            f"{MOST_STATES}. Export a SPICE netlist, which has ideal lines."
        )
    a = np.zeros((size, size))
    b = np.zeros((size, waves))
    c = np.zeros((waves, size))
    d = np.zeros((waves, waves))
    ends = np.cumsum(orders)
    for wave, delay in enumerate(np.tile(delays, 2)):
        own = slice(ends[wave] - orders[wave], ends[wave])
        out = (wave + len(delays)) % waves
        a[own, own], b[own, wave], c[out, own], d[out, wave] = _all_pass(orders[wave], delay)
    return StateSpace(a, b, c, d, np.zeros_like(d))


def _all_pass(order: int, delay: float) -> tuple[Reals, Reals, Reals, float]:
    """A, B, C and D of 1 - 2 x e' (I + x M)^-1 e, for x = s tau / 2 and M = e e' + the ladder."""
    couplings = 1 / np.sqrt(4 * np.arange(1, order) ** 2 - 1)
    m = np.diag(couplings, 1) - np.diag(couplings, -1)
    m[0, 0] = 1
    inverse = np.linalg.inv(m)
    gain = 2 / math.sqrt(delay)
    return -2 / delay * inverse, gain * inverse[:, 0], gain * inverse[0], 1 - 2 * inverse[0, 0]


def _order(half_phase: float) -> int:
    """The error falls as a Bessel function does, once the order is past half the phase."""
    return math.ceil(half_phase + 4.5 * math.cbrt(half_phase)) + 2
