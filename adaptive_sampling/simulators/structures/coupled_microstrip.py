"""The `coupled_microstrip` backend: two equal strips side by side, quasi-TEM.

Closed forms lose their accuracy where thick strips are close, so the cross-section is solved by
the method of moments, with the substrate as a series of images (Silvester, 1968).
"""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from adaptive_sampling.simulators.structures.formula import Formula
from adaptive_sampling.simulators.structures.inputs import LENGTH, REFERENCE, Reader
from adaptive_sampling.simulators.structures.lines import line_scattering
from adaptive_sampling.simulators.structures.materials import (
    EPS0,
    MU0,
    permittivity,
    skin_impedance,
)
from adaptive_sampling.simulators.structures.microstrip import NEARLY_AIR, STRIP, check_materials
from adaptive_sampling.simulators.tables import with_known_keys
from surrogate.core.arrays import Complexes, Reals
from surrogate.core.parameters import DesignSpace

SETTINGS = {"S": LENGTH, **STRIP, "z0": REFERENCE}

# The mesh stretches with the strip and never changes its count, so S is smooth in the geometry.
PANELS_ACROSS, PANELS_UP = 28, 10
# The error of the image series at least halves with each image.
IMAGES = 16
# How far the surfaces recede, as a part of the least dimension, for the slope of the inductance.
RECESSION = 1e-4

# The conductors' matrix is the sum of each mode's value times its projector: even, then odd.
_PROJECTORS = np.array([[[1, 1], [1, 1]], [[1, -1], [-1, 1]]]) / 2


class CoupledMicrostrip(Formula):
    """Ports 1 and 2 are the near ends, and 3 and 4 the far ends."""

    def scattering(
        self, s: Complexes, values: Mapping[str, float], point: Mapping[str, float]
    ) -> Complexes:
        width, thickness, conductivity = values["W"], values["t"], values["conductivity"]
        shape = np.array([width, thickness, values["S"], values["h"]])
        er = max(values["er"], NEARLY_AIR)
        in_air = _capacitances(shape, 1.0)  # (2,)
        filling = (_capacitances(shape, er) / in_air - 1) / (er - 1)
        z = np.outer(s, MU0 / in_air)
        if math.isfinite(conductivity):
            dc = 1 / (conductivity * width * thickness)
            z += np.stack([skin_impedance(s, dc, g, conductivity) for g in _crowding(shape)], -1)
        y = np.outer(s, EPS0 * in_air) * (1 + np.outer(permittivity(s, values) - 1, filling))
        z, y = np.tensordot(z, _PROJECTORS, 1), np.tensordot(y, _PROJECTORS, 1)
        return line_scattering(z, y, values["length"], values["z0"])


def create(options: Mapping[str, Any], space: DesignSpace, folder: Path) -> CoupledMicrostrip:
    options = with_known_keys(options, SETTINGS)
    reader = Reader(space)
    settings = reader.table(options, SETTINGS)
    reader.check_all_used()
    reader.check_ratio(settings, "W", "h", 0.05, 20)
    reader.check_ratio(settings, "S", "W", 0.02, 1000)
    reader.check_ratio(settings, "t", "W", 0, 2)
    reader.check_ratio(settings, "t", "S", 0, 5)
    check_materials(reader, settings)
    return CoupledMicrostrip(settings)


def _crowding(shape: Reals) -> Reals:
    """R / (surface resistance) of each mode, by Wheeler's incremental inductance rule (1942)."""
    step = RECESSION * shape.min()
    recession = step * np.array([-1, -1, 1, 1])  # each surface recedes by half a step
    receded, advanced = _capacitances(shape + recession, 1.0), _capacitances(shape - recession, 1.0)
    return np.asarray((1 / receded - 1 / advanced) / step)


def _capacitances(shape: Reals, er: float) -> Reals:
    """C / epsilon_0 of one strip, even and odd, for a width, thickness, spacing and height."""
    width, thickness, spacing = shape[:3] / shape[3]
    nodes = spacing / 2 + _outline(width, thickness)
    middles = (nodes[1:] + nodes[:-1]) / 2
    targets = np.stack([middles, -middles.conj()])  # the other strip sees the mirror image
    potential = -_log_integrals(targets, nodes)
    for depth, weight in enumerate(_image_weights(er)):
        if weight:
            potential -= weight * _log_integrals(targets, nodes.conj() - 2j * depth)
    own, other = potential / (2 * np.pi)
    density = np.linalg.solve(np.stack([own + other, own - other]), np.ones(len(middles)))
    return np.asarray(density @ np.abs(np.diff(nodes)))


def _outline(width: float, thickness: float) -> Complexes:
    """The ends of the panels round a strip that lies on the real axis."""
    across, up = width * _graded(PANELS_ACROSS), 1j * thickness * _graded(PANELS_UP)
    sides = [across, width + up[1:], across[-2::-1] + up[-1], up[-2::-1]]
    return np.concatenate(sides if thickness else sides[:1]).astype(complex)


def _graded(count: int) -> Reals:
    """Nodes from 0 to 1 that crowd as the charge does, at both ends."""
    u = np.linspace(0, 1, count + 1)
    return np.asarray(u - np.sin(2 * np.pi * u) / (2 * np.pi))


def _image_weights(er: float) -> Reals:
    """The charges of the images at depths 0, 2h, 4h and so on below the mirror point."""
    k = (er - 1) / (er + 1)
    # The series alternates, and slowly if k is near 1. Euler's (E, k) means sum it at any k.
    chances = [math.comb(IMAGES, n) * k**n / (1 + k) ** IMAGES for n in range(IMAGES)]
    series = (-k) ** np.arange(IMAGES) * np.cumsum(chances)[::-1]
    return np.concatenate([[-k], -(1 - k**2) * series])


def _log_integrals(targets: Complexes, nodes: Complexes) -> Reals:
    """The integral of ln(distance) along each panel, from each target: (..., panels)."""
    lengths = np.abs(np.diff(nodes))
    local = (targets[..., None] - nodes[:-1]) * (np.diff(nodes) / lengths).conj()
    along, off = local.real, np.abs(local.imag)

    def primitive(x: Reals) -> Reals:
        return np.asarray(x * (np.log(x**2 + off**2) / 2 - 1) + off * np.arctan2(x, off))

    return primitive(along) - primitive(along - lengths)
