"""Uniform multiconductor transmission lines: dV/dx = -Z I and dI/dx = -Y V (Paul, 2008)."""

import math

import numpy as np

from surrogate.core.arrays import Complexes


def line_scattering(z: Complexes, y: Complexes, length: float, z0: float) -> Complexes:
    """S, (K, 2N, 2N), of a line with symmetric Z and Y per metre, (K, N, N).

    Ports 1 to N are the near ends, and N + 1 to 2N the far ends in the same order. A short piece is
    solved by its matrix exponential and then doubled as a scattering matrix. That needs no modes,
    so it holds at 0 Hz and for equal modal speeds, and no loss can make it overflow.
    """
    series, shunt = z * length / z0, y * length * z0
    size = max(np.abs(series).sum(axis=-1).max(), np.abs(shunt).sum(axis=-1).max(), 1.0)
    doublings = math.ceil(math.log2(size))
    reflected, passed = _short_line(series / 2**doublings, shunt / 2**doublings)
    eye = np.eye(z.shape[-1])
    for _ in range(doublings):
        inner = np.linalg.solve(eye - reflected @ reflected, passed)
        reflected, passed = reflected + passed @ reflected @ inner, passed @ inner
    return np.block([[reflected, passed], [passed, reflected]])


def _short_line(series: Complexes, shunt: Complexes) -> tuple[Complexes, Complexes]:
    """Reflection and transmission, from the halves that end in an open and in a short."""
    from scipy.linalg import expm

    n, zero = series.shape[-1], np.zeros_like(series)
    chain = expm(np.block([[zero, series], [shunt, zero]]) / 2)
    voltage, current = chain[:, :n], chain[:, n:]  # (K, N, 2N): for an open, then for a short
    incident, returned = (voltage + current).mT, (voltage - current).mT
    even = np.linalg.solve(incident[:, :n], returned[:, :n])
    odd = np.linalg.solve(incident[:, n:], returned[:, n:])
    return (even + odd) / 2, (even - odd) / 2
