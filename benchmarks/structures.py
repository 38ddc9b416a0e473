"""Seeded random structures of several families, written apart from the built-in simulators.

Each family takes a random generator and returns a `Structure`, whose function gives S at 50 ohm.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

POINTS = 200
LIGHT = 299792458.0


@dataclass(frozen=True)
class Structure:
    name: str
    function: Callable
    freq_hz: np.ndarray
    ranges: dict


def chain(*sections):
    """S of two-ports in cascade, each given by its normalised (A, B, C, D)."""
    total = np.eye(2)
    for section in sections:
        total = total @ np.stack(np.broadcast_arrays(*section), axis=-1).reshape(-1, 2, 2)
    (a, b), (c, d) = total.transpose(1, 2, 0)
    s = np.array([[a + b - c - d, 2 + 0 * a], [2 + 0 * a, b + d - a - c]]) / (a + b + c + d)
    return s.transpose(2, 0, 1)


def series(z):
    return 1, z, 0, 1


def shunt(y):
    return 1, 0, y, 1


def phase(s, length, loss):
    """gamma l of a line whose loss goes as the root of frequency, which is causal."""
    return length * (1.7 * s / LIGHT + loss * np.sqrt(s / 1e10))


def line(s, z, length, loss):
    angle = phase(s, length, loss)
    return np.cosh(angle), z * np.sinh(angle), np.sinh(angle) / z, np.cosh(angle)


def loaded_line(freq_hz, length, c=2e-11):
    """A mismatched line with a capacitor at its end."""
    s = 2j * np.pi * freq_hz
    return chain(line(s, 1.4, length, 0.5), shunt(s * c))


def bump(freq_hz, x, y):
    """A series part whose resistance rises in one small place of the box."""
    resistance = 0.3 + 0.3 * np.exp(-((x - 0.3) ** 2 + (y + 0.4) ** 2) / 0.1)
    return chain(series(resistance + 2j * np.pi * freq_hz * 2e-11 * (1.5 + y)))


def varied(name, rng, nominal, response, freq_hz, spread, count=None):
    """A structure in which one to three of the nominal values are design parameters."""
    chosen = rng.choice(list(nominal), count or rng.integers(1, 4), replace=False)
    widths = rng.uniform(*spread, len(chosen)) / np.sqrt(len(chosen))
    ranges = {
        str(key): (nominal[key] * (1 - width), nominal[key] * (1 + width))
        for key, width in zip(chosen, widths, strict=True)
    }

    def function(freq_hz, **point):
        return response(2j * np.pi * np.asarray(freq_hz), nominal | point)

    return Structure(name, function, freq_hz, ranges)


def low_pass(rng):
    """An LC ladder, lossless half of the time, that reflects totally at infinity."""
    nominal = {f"x{i}": rng.uniform(0.8, 1.8) / 1.2e10 for i in range(rng.integers(3, 8))}
    loss = rng.choice([0, 0.02])

    def response(s, v):
        return chain(*((series, shunt)[i % 2](s * x + loss) for i, x in enumerate(v.values())))

    return varied("low-pass", rng, nominal, response, np.linspace(0, 5e9, POINTS), (0.2, 0.6))


def band_pass(rng):
    """Coupled LC resonators that reflect totally at DC and at infinity."""
    count, q, loss = rng.integers(2, 4), rng.uniform(3, 12), rng.choice([0, 0.03])
    nominal = {f"{kind}{i}": 1.0 for i in range(count) for kind in "LC"}

    def response(s, v):
        x = s / (2 * np.pi * 2e9)
        arms = (q * (x * v[f"L{i}"] + 1 / (x * v[f"C{i}"])) + loss for i in range(count))
        return chain(*((series, shunt)[i % 2](arm) for i, arm in enumerate(arms)))

    return varied("band-pass", rng, nominal, response, np.linspace(1e9, 3e9, POINTS), (0.05, 0.3))


def stepped(rng):
    """Line sections of high and low impedance."""
    count, loss = rng.integers(2, 5), rng.choice([0, 0.3, 1.0])
    nominal = {f"l{i}": rng.uniform(4e-3, 12e-3) for i in range(count)}
    nominal |= {f"z{i}": rng.uniform(1.2, 2.2) ** (-1) ** i for i in range(count)}

    def response(s, v):
        return chain(*(line(s, v[f"z{i}"], v[f"l{i}"], loss) for i in range(count)))

    return varied("stepped", rng, nominal, response, np.linspace(5e7, 8e9, POINTS), (0.15, 0.5))


def stubs(rng):
    """An open and a shorted stub, a line apart."""
    nominal = {key: rng.uniform(5e-3, 11e-3) for key in ("open", "short", "gap")}
    nominal |= {"z_open": rng.uniform(0.7, 1.5), "z_short": rng.uniform(0.7, 1.5)}
    loss = rng.uniform(0.2, 1.0)

    def response(s, v):
        first = np.tanh(phase(s, v["open"], loss)) / v["z_open"]
        second = 1 / (np.tanh(phase(s, v["short"], loss)) * v["z_short"])
        return chain(shunt(first), line(s, 1, v["gap"], loss), shunt(second))

    return varied("stubs", rng, nominal, response, np.linspace(1e8, 9e9, POINTS), (0.1, 0.35))


def antenna(rng):
    """A one-port: two resonances behind a feed line."""
    nominal = {"f1": 2.4e9, "f2": 5.2e9, "r": rng.uniform(0.6, 2), "feed": rng.uniform(2e-3, 2e-2)}
    q = rng.uniform(5, 30)

    def response(s, v):
        modes = (s / (2 * np.pi * v[key]) for key in ("f1", "f2"))
        z = s * 2e-11 + sum(v["r"] / (1 + q * (x + 1 / x)) for x in modes)
        return ((z - 1) / (z + 1) * np.exp(-2 * phase(s, v["feed"], 0.5)))[:, None, None]

    return varied("one-port", rng, nominal, response, np.linspace(1e9, 7e9, POINTS), (0.05, 0.25))


def circulator(rng):
    """A non-reciprocal three-port: a gyrator with a lossy tank at each port."""
    nominal = {"g": 1.0, "c": rng.uniform(1, 3), "l": rng.uniform(0.3, 1), "loss": 0.05}
    turn = np.roll(np.eye(3), 1, axis=0)

    def response(s, v):
        x = s[:, None, None] / (2 * np.pi * 3e9)
        tank = v["loss"] + x * v["c"] * np.diag([1, 1.1, 0.9]) + np.eye(3) / (x * v["l"] + 0.01)
        y = tank * np.eye(3) + v["g"] * (turn - turn.T)
        return np.linalg.solve(np.eye(3) + y, np.eye(3) - y)

    return varied("circulator", rng, nominal, response, np.linspace(5e8, 8e9, POINTS), (0.2, 0.6))


def idle(rng):
    """A mismatched line with a capacitor, and one parameter that has no effect."""
    nominal = {"length": rng.uniform(1e-2, 3e-2), "c": rng.uniform(5e-12, 3e-11), "unused": 1.0}

    def response(s, v):
        return chain(line(s, 1.4, v["length"], 0.5), shunt(s * v["c"]))

    return varied("idle", rng, nominal, response, np.linspace(1e7, 6e9, POINTS), (0.2, 0.6), 3)


FAMILIES = (low_pass, band_pass, stepped, stubs, antenna, circulator, idle)


def random_structure(seed):
    return FAMILIES[seed % len(FAMILIES)](np.random.default_rng(seed))
