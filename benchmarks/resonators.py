"""Seeded random filters of coupled resonators, whose resonances move by many of their widths."""

import numpy as np

from benchmarks.structures import LIGHT, POINTS, Structure, chain, line, series, shunt

CENTRE_HZ = 3e9


def detuned(name, rng, nominal, reach, response, width):
    """Two to four of the values are parameters. `reach` is the most that each kind may move."""
    chosen = map(str, rng.choice(list(nominal), rng.integers(2, 5), replace=False))
    shares = {key: reach[key[0]] * rng.uniform(0.4, 1) for key in chosen}
    ranges = {key: (nominal[key] * (1 - x), nominal[key] * (1 + x)) for key, x in shares.items()}
    freq_hz = CENTRE_HZ * np.linspace(1 - 2.5 * width, 1 + 2.5 * width, POINTS)

    def function(freq_hz, **point):
        return response(2j * np.pi * np.asarray(freq_hz), nominal | point)

    return Structure(name, function, freq_hz, ranges)


def inverters(count, width):
    """Those of a Butterworth filter of half-wave resonators, normalised."""
    g = 2 * np.sin((2 * np.arange(count) + 1) * np.pi / (2 * count))
    slope = np.pi * width / 2
    return np.r_[np.sqrt(slope / g[0]), slope / np.sqrt(g[1:] * g[:-1]), np.sqrt(slope / g[-1])]


def direct_coupled(rng, name, element):
    """Half-wave lines between reactances."""
    count, width, loss = rng.integers(2, 5), rng.uniform(0.02, 0.08), rng.choice([0.01, 0.1])
    k = inverters(count, width)
    reactances = k / (1 - k**2)
    shortening = np.arctan(2 * reactances) / 2
    angles = np.pi - (shortening[1:] + shortening[:-1])
    nominal = {f"l{i}": x * LIGHT / (1.7 * 2 * np.pi * CENTRE_HZ) for i, x in enumerate(angles)}
    nominal |= {f"x{i}": x for i, x in enumerate(reactances)}

    def response(s, v):
        couplings = [element(2 * np.pi * CENTRE_HZ / (s * v[f"x{i}"])) for i in range(count + 1)]
        lines = [line(s, 1, v[f"l{i}"], loss) for i in range(count)]
        return chain(
            *(x for pair in zip(couplings, lines, strict=False) for x in pair), couplings[-1]
        )

    return detuned(name, rng, nominal, {"l": width, "x": 0.4}, response, width)


def posts(rng):
    return direct_coupled(rng, "shunt posts", shunt)


def gaps(rng):
    return direct_coupled(rng, "series gaps", series)


def tanks(rng, name, count, cross):
    """LC tanks joined by capacitors. An inductor may join the first to the last."""
    width, loss = rng.uniform(0.02, 0.1), rng.choice([0, 1e-3])
    nominal = {f"c{i}": 1.0 for i in range(count)}
    nominal |= {f"k{i}": width * rng.uniform(0.6, 0.9) for i in range(count - 1)}
    nominal |= {"g0": width * rng.uniform(0.8, 1.2), "g1": width * rng.uniform(0.8, 1.2)}
    across = cross * width * rng.uniform(0.1, 0.3)

    def response(s, v):
        c = np.diag([v[f"c{i}"] for i in range(count)])
        c -= np.diag([v[f"k{i}"] for i in range(count - 1)], 1)
        c += np.triu(c, 1).T
        inverse_l = np.eye(count)
        inverse_l[0, -1] = inverse_l[-1, 0] = -across
        taps = np.eye(count)[:, [0, -1]] * np.sqrt([v["g0"], v["g1"]])
        x = s[:, None, None] / (2 * np.pi * CENTRE_HZ)
        y = x * c + inverse_l / x + loss * np.eye(count) + taps @ taps.T
        return 2 * taps.T @ np.linalg.solve(y, taps[None]) - np.eye(2)

    return detuned(name, rng, nominal, {"c": 2 * width, "k": 0.4, "g": 0.4}, response, width)


def inline(rng):
    return tanks(rng, "coupled tanks", rng.integers(2, 6), 0)


def cross_coupled(rng):
    return tanks(rng, "cross-coupled", rng.integers(3, 5), 1)


FAMILIES = (posts, gaps, inline, cross_coupled)


def random_filter(seed):
    return FAMILIES[seed % len(FAMILIES)](np.random.default_rng(seed))
