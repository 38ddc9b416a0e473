"""The noise of measured data inside a simulator, such as an antenna's file behind a network.

It is the same in every sample, so a replicate does not show it and no sample averages it out. But
it is white along frequency, as no response is, and all samples are roughest at the same places.
"""

from dataclasses import replace

import numpy as np
from scipy.special import comb

from surrogate.core.arrays import Complexes, Reals
from surrogate.fitting.dataset import Dataset
from surrogate.fitting.outcome import Outcome

FEWEST_SAMPLES, FEWEST_FREQUENCIES = 4, 24
# Differences of these orders along frequency leave little of a response, and all of white noise.
ORDER, HIGHER_ORDER = 4, 6
# For noise, both give the same deviation within this factor,
WHITE = 1.25
# and the roughness of one sample has this correlation with that of the next.
SHARED = 0.7
# The largest of some hundred complex normal values, over their median size.
PEAK = 3.2
# A model is as good as it will get within this many times the noise's peak,
AT_FLOOR = 1.6
# and no better than this many times, since it follows the noise a little.
ABOVE_FLOOR = 1.4


def measured_noise(data: Dataset) -> float:
    """The largest error that noise which all samples share forces on a model; mostly 0.

    A design passes on more or less of the noise, and at each frequency the worst one counts.
    """
    responses = [target.sample.response for target in data.targets]
    if len(responses) < FEWEST_SAMPLES or data.settings.metric != "max":
        return 0.0
    freq_hz = responses[0].freq_hz
    if len(freq_hz) < FEWEST_FREQUENCIES or any(len(x.freq_hz) != len(freq_hz) for x in responses):
        return 0.0
    s = np.array([response.s for response in responses])
    rough, rougher = _roughness(s, ORDER), _roughness(s, HIGHER_ORDER)
    if not rough.min() > 0 or not 1 / WHITE < np.median(rougher) / np.median(rough) < WHITE:
        return 0.0
    jumps = np.diff(np.log(rough))
    with np.errstate(all="ignore"):
        if not np.median(np.diag(np.corrcoef(jumps), 1)) > SHARED:
            return 0.0
    return PEAK * float(np.median(rough.max(axis=0)))


def noted(data: Dataset, outcome: Outcome) -> Outcome:
    """The outcome with an error that allows for such noise, and a note if that matters."""
    noise, tolerance = measured_noise(data), data.settings.tolerance
    error = max(outcome.error, ABOVE_FLOOR * noise)
    if error <= tolerance or error > 2 * AT_FLOOR * noise:
        return replace(outcome, error=error)
    note = (
        f"Every sample has the same noise, of up to about {noise:.1e}, as from measured data "
        "inside the simulator. No further sample removes it: smooth that data, or accept it."
    )
    others = [x for x in outcome.notes if "noise" not in x and "too wide" not in x]
    return replace(outcome, error=error, stop="noise", notes=(note, *others))


def _roughness(s: Complexes, order: int) -> Reals:
    """The size of white noise that would give these differences along frequency, (M, K - order)."""
    differences = np.abs(np.diff(s, order, axis=1)).max(axis=(2, 3))
    return np.asarray(differences / np.sqrt(comb(2 * order, order)))
