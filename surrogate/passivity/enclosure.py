"""Convex hulls that enclose the basis functions over whole intervals of frequency.

On an interval, each partial fraction is interpolated at Chebyshev points, and the polynomial is put
in Bernstein form. The basis then lies in the convex hull of a few control points, to within an
interpolation error that is known in closed form: for f = 1 / (a - x) it is f(x) T_m(x) / T_m(a).

Intervals are rows (low, high) of scaled frequency. One that ends at infinity is expanded in 1 / w.
"""

from typing import NamedTuple

import numpy as np

from surrogate.arrays import Complexes, Mask, Reals
from surrogate.passivity import bernstein
from surrogate.rational.basis import Basis

CONTROL_POINTS = 8
# An interval is first cut until the error is about 1e-4 of each partial fraction.
STARTING_DISTANCE = 1.9
# Narrower than this, relative to its position, an interval is lost in the rounding of its ends.
NARROWEST = 1e-13

_NODES = (1 - np.cos(np.pi * (np.arange(CONTROL_POINTS) + 0.5) / CONTROL_POINTS)) / 2
_TO_CONTROL = np.linalg.inv(bernstein.basis_values(CONTROL_POINTS - 1, _NODES))
# What one relative rounding error in each sampled value can become, with a factor of 8 to spare.
_ROUNDING = 8 * float(np.finfo(float).eps * np.abs(_TO_CONTROL).sum(axis=1).max())


class Hulls(NamedTuple):
    """For each of I intervals and each of the n + 1 basis functions."""

    control: Complexes  # (I, m, n + 1), the control points
    stray: Reals  # (I, n + 1), a bound on the interpolation error
    rounding: Reals  # (I, n + 1), a bound on the rounding error of the control points
    peak: Reals  # (I, n + 1), a bound on their size


def cover(basis: Basis) -> Reals:
    """Intervals from 0 to infinity, (I, 2), each short beside its distance from every pole."""
    top = 2 * float(np.abs(basis.poles).max(initial=0.5))
    pending, done = np.array([[0, top], [top, np.inf]]), []
    while len(pending):
        near = _distances(basis, pending).min(axis=1, initial=np.inf) < STARTING_DISTANCE
        near &= divisible(pending)
        done.append(pending[~near])
        pending = bisect(pending[near])
    return np.sort(np.concatenate(done), axis=0)


def middles(intervals: Reals) -> Reals:
    low, high = intervals.T
    return np.where(np.isinf(high), 2 * low, (low + high) / 2)


def bisect(intervals: Reals) -> Reals:
    middle = middles(intervals)
    return np.column_stack([intervals[:, 0], middle, middle, intervals[:, 1]]).reshape(-1, 2)


def divisible(intervals: Reals) -> Mask:
    low, high = intervals.T
    return np.asarray((high - low > NARROWEST * low) & (high > 1e-40) & (low < 1e40))


def hulls(basis: Basis, intervals: Reals) -> Hulls:
    low, high = intervals[:, :1], intervals[:, 1:]
    tail, poles = np.isinf(high), basis.all_poles
    omega = np.where(tail, low / _NODES, low + (np.where(tail, 0, high) - low) * _NODES)
    values = basis.at(1j * omega.ravel()).reshape(*omega.shape, basis.size)
    nearest = np.clip(poles.imag, low, high)
    gap = np.abs(1j * nearest - poles)
    peak = np.sqrt(-poles.real) / gap
    # In 1 / w a partial fraction is a constant plus another, which is larger by w / |p|.
    varying = peak * np.where(tail, low / np.abs(poles), 1)
    with np.errstate(over="ignore", divide="ignore"):
        stray = varying / np.sinh(CONTROL_POINTS * np.arccosh(_distances(basis, intervals)))
    # A node is rounded by eps w, which moves a partial fraction by eps w / gap of its size.
    rounding = _by_function(basis, _ROUNDING * peak * (1 + np.where(tail, low, high) / gap), 0)
    control = _TO_CONTROL @ values
    control[..., 0] = 1
    return Hulls(control, _by_function(basis, stray, 0), rounding, abs(control).max(axis=1))


def _distances(basis: Basis, intervals: Reals) -> Reals:
    """The semi-major axis of the Bernstein ellipse of each interval through each pole, (I, n)."""
    low, high, poles = intervals[:, :1], intervals[:, 1:], basis.all_poles
    tail = np.isinf(high)
    high = np.where(tail, 0, high)
    to_low = np.abs(1j * low - poles)
    finite = (to_low + np.abs(1j * high - poles)) / (high - low)
    return np.maximum(np.where(tail, (to_low + low) / np.abs(poles), finite), 1)


def _by_function(basis: Basis, by_pole: Reals, constant: float) -> Reals:
    real, upper, lower = np.split(by_pole, [basis.real_count, len(basis.poles)], axis=1)
    return np.hstack([np.full((len(by_pole), 1), constant), real, upper + lower, upper + lower])
