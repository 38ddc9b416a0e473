"""Sampled waveforms passed through the basis functions, by recursive convolution."""

import numpy as np
from scipy.interpolate import BarycentricInterpolator
from scipy.signal import firwin, kaiserord, lfilter, upfirdn

from surrogate.core.arrays import Reals
from surrogate.models.rational.basis import Basis

# Within a step, a waveform is the polynomial through this many samples on each side. At five
# samples a period that errs by 4e-5, where the usual straight line errs by 0.13.
REACH = 8
LEAST_SAMPLES_PER_PERIOD = 5
# Waveforms are thinned to about this many samples in a period of the top frequency.
SAMPLES_PER_PERIOD = 10
# The filter before thinning passes the band, and is this many dB down at three times its top.
STOP_DB = 100
# Its delay is lost from the end of the record. So in a record of fewer periods than this, it stops
# only what thinning would fold into the band.
SHORT_PERIODS = 40
# Quadrature over a step holds up to this |pole| * step. A faster pole is slowed to it.
FASTEST = 50.0

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(32)
_AGES = (1 - _NODES) / 2  # of each node at the end of the step, in steps
_LAGRANGE = BarycentricInterpolator(np.arange(1 - REACH, REACH + 1), np.eye(2 * REACH), rng=0)(
    _AGES
)


def convolved(basis: Basis, step_s: float, waves: Reals) -> Reals:
    """The response of each basis function to waves, (T, R), from rest: (T', basis.size, R).

    This is Grivet-Talocia et al. (2004), equation 10. T' = T - REACH + 1 samples can be given.
    """
    step, count = 2 * np.pi * basis.scale_hz * step_s, len(waves) - REACH + 1
    filtered = np.empty((len(basis.poles), count, waves.shape[1]), dtype=complex)
    for index, pole in enumerate(basis.poles):
        taps = np.sqrt(-pole.real) * step / 2 * (_WEIGHTS * np.exp(pole * step * _AGES)) @ _LAGRANGE
        filtered[index] = lfilter(taps, [1, -np.exp(pole * step)], waves, axis=0)[REACH - 1 :]
    real, pairs = np.split(filtered, [basis.real_count])
    parts = [waves[None, :count], real.real, 2 * pairs.real, -2 * pairs.imag]
    return np.concatenate(parts).swapaxes(0, 1)


def resolvable(basis: Basis, step_s: float) -> Basis:
    """The basis with no pole too fast for `convolved`."""
    speed = np.abs(basis.poles) * (2 * np.pi * basis.scale_hz * step_s)
    return Basis.of(basis.poles / np.maximum(speed / FASTEST, 1), basis.scale_hz)


def thinned(waves: Reals, step_s: float, top_hz: float) -> tuple[Reals, float]:
    """Waves with little above the band and no more samples than it needs, and their step.

    One causal filter acts on inputs and outputs alike, so it leaves their relation as it was.
    """
    rate = 1 / (step_s * top_hz)  # samples a period
    every, short = int(rate / SAMPLES_PER_PERIOD), len(waves) < SHORT_PERIODS * rate
    if every <= short:
        return waves, step_s
    stop = SAMPLES_PER_PERIOD - 1 if short else 3
    count, beta = kaiserord(STOP_DB, (stop - 1) / (rate / 2))
    taps = firwin(count, (stop + 1) / 2, window=("kaiser", beta), fs=rate)
    return upfirdn(taps, waves, down=every, axis=0)[: (len(waves) - 1) // every + 1], every * step_s
