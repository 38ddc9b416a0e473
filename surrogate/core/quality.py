"""How sound data is, judged without fitting it: causality, noise, aliasing and outliers."""

from collections.abc import Iterable

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from surrogate.core.arrays import Complexes, Reals
from surrogate.core.samples import Response
from surrogate.core.units import format_si

# Differences of this order cancel a response that is smooth over seven points, and leave noise.
NOISE_ORDER = 6
# Noise turns both ways. Data runs backwards if this share of its turning is net counterclockwise.
BACKWARDS = 0.6

# A path is mostly one delay if its turns from step to step agree this well. A turn within this
# many radians of a whole cycle is rather a small lead.
COHERENT, LEAD = 0.9, 0.3
# The phase at DC is read from so many frequencies of a path of at least this size. It is real
# there, to within this many radians.
NEAR_DC, THROUGH, REAL_AT_DC = 12, 0.7, 0.5

# An outlier misses its neighbours' prediction by this many times more than any other sample does,
OUTLIER_RATIO = 3.0
# and by more than this in S, below which no usual tolerance would notice.
OUTLIER_FLOOR = 1e-3
# No more than this share of a sweep can be outliers: the rest must outvote them.
OUTLIER_SHARE = 0.2

# Smoothing weights to try, from exact interpolation to nearly a straight line.
_SMOOTHING = (1e-10, 1e-7, 1e-5, 1e-3, 1e-1, 10.0)


def causality(response: Response) -> float | None:
    """IEEE 370-2020's initial causality metric, in percent, or None below three frequencies.

    A causal response turns clockwise. This is the clockwise share of the worst entry's turning.
    """
    if len(response.freq_hz) < 3:
        return None
    turns = _turns(response)
    total = np.abs(turns).sum(axis=0)
    share = turns.clip(min=0).sum(axis=0) / np.where(total > 0, total, 1)
    return float(100 * np.where(np.diff(response.s, axis=0).any(axis=0), share, 1).min())


def noise(response: Response) -> float | None:
    """The RMS of the part of S that is random from one frequency to the next.

    It is read from divided differences scaled to unit length (Gasser, Sroka and Jennen-Steinmetz,
    1986), whose median ignores resonances. None if there are too few frequencies.
    """
    freq, s = response.freq_hz, response.s.reshape(len(response.s), -1)
    if len(freq) < 3 * NOISE_ORDER:
        return None
    # A long delay makes S rough on a coarse grid. Taking it out leaves the noise as it was.
    delay = np.median(np.angle(s[1:] * s[:-1].conj()) / np.diff(freq)[:, None], axis=0)
    powers = [
        np.median(_roughness(freq, x), axis=0) for x in (s, s * np.exp(-1j * np.outer(freq, delay)))
    ]
    # The median of |n|^2 is ln 2 times its mean, for complex Gaussian n.
    return float(np.sqrt(np.min(powers, axis=0).mean() / np.log(2)))


def local_noise(response: Response) -> Reals:
    """`noise` of each entry around each frequency, (K, P, P), for data above 0 Hz.

    Rounding shrinks with an entry, so it can be far less at one end of the band than at the other.
    """
    from scipy.ndimage import median_filter

    freq, s = response.freq_hz, response.s.reshape(len(response.s), -1)
    powers = [
        median_filter(_roughness(x, s), size=(2 * NOISE_ORDER + 1, 1), mode="mirror")
        for x in (freq, np.log(freq))
    ]
    power = np.pad(np.min(powers, axis=0), [(NOISE_ORDER // 2,) * 2, (0, 0)], mode="edge")
    return np.asarray(np.sqrt(power / np.log(2))).reshape(response.s.shape)


def runs_backwards(response: Response) -> bool:
    """Whether S turns counterclockwise, as it does in the time convention exp(-jwt)."""
    turns = _turns(response)
    return bool(turns.sum() < -BACKWARDS * np.abs(turns).sum())


def unresolved_delay(response: Response) -> float | None:
    """The least delay of a path whose phase turns by over half a cycle in each even step, if any.

    Whole cycles leave a trace only in the phase at DC, and none if the steps would land on 0 Hz.
    """
    freq, steps = response.freq_hz, np.diff(response.freq_hz)
    if len(steps) < NEAR_DC or np.ptp(steps) > 0.01 * steps[0]:
        return None
    step, least = float(steps.mean()), None
    paths = response.s[:, ~np.eye(response.ports, dtype=bool)]
    for path in paths[:, abs(paths).max(axis=0, initial=0) > THROUGH].T:
        turns = path[:-1] * path[1:].conj()
        if not abs(turns.sum()) > COHERENT * abs(turns).sum():
            continue
        turn = float(np.angle(turns.sum())) % (2 * np.pi)
        if np.pi < turn < 2 * np.pi - LEAD:
            least = max(least or 0, turn / (2 * np.pi * step))
        elif _has_hidden_cycles(freq[:NEAR_DC] / step, path[:NEAR_DC]):
            least = max(least or 0, (turn / (2 * np.pi) + (turn < np.pi)) / step)
    return least


def _has_hidden_cycles(steps: Reals, path: Complexes) -> bool:
    """Whether a path that is flat from near DC has a phase there that no real response has."""
    size = abs(path)
    if steps[0] > 2 or size.min() < THROUGH or size[0] < 0.98 * size.max():
        return False
    at_dc = np.polynomial.polynomial.polyfit(steps, np.unwrap(np.angle(path)), 1)[0]
    return bool(abs(np.sin(at_dc)) > np.sin(REAL_AT_DC))


def step_notes(responses: Iterable[Response]) -> list[str]:
    """A warning, if the frequency step of any of these is too coarse for its delay."""
    found = [(delay, x) for x in responses if (delay := unresolved_delay(x))]
    if not found:
        return []
    delay, response = max(found, key=lambda pair: pair[0])
    step = float(np.diff(response.freq_hz).mean())
    return [
        f"The frequency step, {format_si(step, 'Hz', 3)}, is too coarse for a delay of "
        f"{format_si(delay, 's', 3)} or more: delays that differ by {format_si(1 / step, 's', 3)} "
        "look alike, so a model may be wrong between the frequencies and in time. Use a step "
        f"below 1 / (2 delay), which is {format_si(0.5 / delay, 'Hz', 3)} at most."
    ]


def fewest_samples(parameters: int) -> int:
    """What `outliers` needs: a suspect, and twice as many others as a linear trend has terms."""
    return 1 + 2 * (parameters + 1)


def outliers(t: Reals, values: Complexes) -> dict[int, float]:
    """The samples that disagree with their neighbours, each with its largest miss in S.

    `t` is (M, q) and `values` is (M, N). Each sample is predicted by a spline through the others.
    An outlier spoils its neighbours' predictions too, so the worst are set aside one by one, and
    those count after which the rest agree far better.
    """
    samples, q = t.shape
    most = min(int(OUTLIER_SHARE * samples), samples - fewest_samples(q) + 1)
    splines = (_precision(t, weight) for weight in _SMOOTHING)
    precision = min(splines, key=lambda spline: _typical_miss(spline, values))
    residuals, rest = precision @ values, np.ones(samples, dtype=bool)
    suspects, scores = [], []
    for _ in range(most + 1):
        certainty = np.where(rest, precision.diagonal(), np.inf).clip(min=np.finfo(float).eps)
        score = np.linalg.norm(residuals, axis=1) / np.sqrt(certainty)
        worst = int(score.argmax())
        suspects.append((worst, float(np.abs(residuals[worst]).max() / certainty[worst])))
        scores.append(score[worst])
        share = precision[:, worst] / certainty[worst]
        residuals = residuals - np.outer(share, residuals[worst])
        precision = precision - np.outer(share, precision[worst])
        rest[worst] = False
    drops = [k for k in range(1, most + 1) if min(scores[:k]) > OUTLIER_RATIO * max(scores[k:])]
    return {k: miss for k, miss in suspects[: max(drops, default=0)] if miss > OUTLIER_FLOOR}


def _turns(response: Response) -> Reals:
    """The clockwise turn between each step of S and the next, (K - 2, P, P)."""
    steps = np.diff(response.s, axis=0)
    return np.asarray((steps[:-1] * steps[1:].conj()).imag)


def _roughness(x: Reals, s: Complexes) -> Reals:
    """The squares of the divided differences of s, (K, E), in x, scaled to unit length."""
    nodes = sliding_window_view(x, NOISE_ORDER + 1)
    nodes = (nodes - nodes[:, :1]) / np.ptp(nodes, axis=1, keepdims=True)
    gaps = nodes[:, :, None] - nodes[:, None, :] + np.eye(NOISE_ORDER + 1)
    weights = 1 / gaps.prod(axis=2)
    weights /= np.linalg.norm(weights, axis=1, keepdims=True)
    windows = sliding_window_view(s, NOISE_ORDER + 1, axis=0)
    return np.asarray(np.abs(np.einsum("kej,kj->ke", windows, weights)) ** 2)


def _precision(t: Reals, smoothing: float) -> Reals:
    """The matrix C, (M, M), for which leaving sample i out misses it by (C y)_i / C_ii.

    That is Rippa's formula (1999), here for the cubic polyharmonic spline.
    """
    samples, trend = len(t), np.column_stack([np.ones(len(t)), t])
    distance = np.linalg.norm(t[:, None] - t, axis=2)
    kernel = distance**3 + smoothing * np.eye(samples)
    system = np.block([[kernel, trend], [trend.T, np.zeros((trend.shape[1],) * 2)]])
    return np.asarray(np.linalg.inv(system)[:samples, :samples], dtype=float)


def _typical_miss(precision: Reals, values: Complexes) -> float:
    certainty = precision.diagonal().clip(min=np.finfo(float).eps)
    return float(np.median(np.linalg.norm(precision @ values, axis=1) / certainty))
