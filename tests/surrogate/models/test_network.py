"""The network form, against its formula solved at each frequency."""

from dataclasses import replace

import numpy as np
import pytest

from surrogate.core.representation import from_s, slope_to_s
from surrogate.models.box import Box
from surrogate.models.network import Network
from tests.models import random_network

FREQ = np.linspace(0, 2e9, 41)


def by_solves(network, freq_hz, t):
    chebyshev = np.cos(network.exponents * np.arccos(network.box.local(t))).prod(axis=1)
    parts = (network.storage, network.interconnection, network.dissipation)
    f, j, w = (np.tensordot(chebyshev, part, axes=1) for part in parts)
    n, ports = network.order, network.ports
    e = np.pad(f @ f.T + network.floor * np.eye(n), (0, ports))
    p = np.eye(n + ports)[:, n:]
    a = j + w @ w.T + network.floor * np.eye(n + ports) + p @ p.T
    x = np.linalg.inv(1j * freq_hz[:, None, None] / network.scale_hz * e + a)
    return from_s(network.mixing @ (2 * p.T @ x @ p - np.eye(ports)), network.representation)


def multiple_pole(order):
    """A chain of one-way couplings, all of whose poles are at s = -1."""
    static = np.eye(order + 1) - np.eye(order + 1, k=-1)
    static[:-1, -1] = 0.2 * np.eye(order)[0]
    static[-1, -2:] = 0.2, 2
    static[:-1, :-1] += np.outer(static[:-1, -1], static[-1, :-1]) / 2  # what the port feeds back
    lower = np.linalg.cholesky((static + static.T) / 2 - np.diag(np.eye(order + 1)[-1]))
    j = (static - static.T) / 2
    exponents = np.zeros((1, 0), dtype=int)
    f = np.eye(order)[None]
    return Network(Box.whole(0), 1e9, exponents, f, j[None], lower[None], np.eye(1), 1e-300)


@pytest.mark.parametrize("representation", "SYZ")
@pytest.mark.parametrize(("order", "ports", "loss"), [(0, 2, 1), (7, 1, 0.3), (24, 3, 1e-3)])
def test_every_view_of_it_is_its_formula(representation, order, ports, loss):
    network = random_network(order, ports, parameters=3, terms=9, loss=loss)
    network = replace(network, representation=representation, box=Box.whole(3).split(1, 0.3)[0])
    t = network.box.place(np.random.default_rng(1).uniform(-0.9, 0.9, (5, 3)))
    expected = np.array([by_solves(network, FREQ, point) for point in t])
    size = abs(expected).max()
    assert abs(network.response(FREQ, t) - expected).max() < 1e-11 * size**2
    assert abs(network.root(t[0]).response(FREQ) - expected[0]).max() < 1e-9 * size
    assert abs(network.state_space(t[0]).response(FREQ) - expected[0]).max() < 1e-11 * size**2
    slopes = slope_to_s(expected[2], network.gradient(FREQ, t)[:, 2], representation)
    in_s = replace(network, representation="S")
    for step, slope in zip(1e-7 * np.eye(3), slopes, strict=True):
        change = by_solves(in_s, FREQ, t[2] + step) - by_solves(in_s, FREQ, t[2] - step)
        assert abs(slope - change / 2e-7).max() < 1e-6 * abs(slope).max()


def test_a_singular_storage_matrix_costs_no_accuracy():
    network = random_network(10, 2, parameters=1, terms=3)
    network.storage[:, :, :4] = 0
    t = np.array([[0.3]])
    expected = by_solves(network, FREQ, t[0])
    assert abs(network.response(FREQ, t)[0] - expected).max() < 1e-11
    assert abs(network.root(t[0]).response(FREQ) - expected).max() < 1e-9


@pytest.mark.parametrize("order", [2, 3, 8])
def test_a_multiple_pole_costs_no_accuracy(order):
    network, t = multiple_pole(order), np.empty((1, 0))
    expected = by_solves(network, FREQ, t[0])
    assert np.ptp(abs(expected)) > 1e-3
    assert abs(network.response(FREQ, t)[0] - expected).max() < 1e-11
    assert abs(network.root(t[0]).response(FREQ) - expected).max() < 1e-7
