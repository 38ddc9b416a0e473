"""Networks in closed form, for the tests of the grid forms."""

from itertools import product

import numpy as np

from surrogate.core.parameters import DesignSpace
from surrogate.core.samples import Response, Sample
from surrogate.core.settings import Settings
from surrogate.fitting.dataset import Dataset
from tests.models import FREQ

TUNING = DesignSpace.parse({"f0": ("1 GHz", "2 GHz")})
BIAS = DesignSpace.parse({"V": ("0.2 V", "1 V")})


def two_traps(freq_hz, f0):
    """A one-port of two series resonators and a resistor in parallel, tuned to f0 and 1.3 f0."""
    x = 1j * np.asarray(freq_hz)[:, None] / (f0 * np.array([1, 1.3]))
    y = 0.1 + (x / (0.5 * x + 15 * (1 + x**2))).sum(axis=1)
    return ((1 - y) / (1 + y))[:, None, None]


def amplifier(freq_hz, V):
    """A two-port with a gain of up to 8, whose bandwidth grows with its bias."""
    s = 1j * np.asarray(freq_hz) / (1e9 * (1 + V))
    lowpass = 1 / (1 + 1.2 * s + s**2)
    rows = [[0.3 * s * lowpass, 0.01 * s * lowpass], [8 * V**2 * lowpass, 0.2 * lowpass]]
    return np.transpose(rows, (2, 0, 1))


def even(*counts):
    """The scaled nodes of an even grid."""
    return np.array(list(product(*(np.linspace(-1, 1, count) for count in counts))))


def sample(network, point):
    return Sample(point, Response.checked(FREQ, network(FREQ, **point)))


def dataset(network, space, t, **settings):
    return Dataset.of(space, Settings(**settings), [sample(network, space.point(x)) for x in t])


def largest_gain(model, count=60):
    """By brute force, far beyond the band too."""
    freq_hz = np.r_[0, np.geomspace(1e6, 1e12, 300), FREQ]
    gains = []
    for region in model.regions:
        h = region.response(freq_hz, region.box.spread(max(count // len(model.regions), 2)))
        if model.representation != "S":
            h = np.linalg.solve(np.eye(model.ports) + h, np.eye(model.ports) - h)
        gains.append(np.linalg.norm(h, 2, axis=(2, 3)).max())
    return max(gains)
