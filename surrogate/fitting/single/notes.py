"""What the user is told about the fit of one network."""

import numpy as np

from surrogate.core import metrics
from surrogate.core.units import format_si
from surrogate.fitting.dataset import GROSS_RMS
from surrogate.fitting.rational.order import Limit, Stage
from surrogate.fitting.single.task import RootFit, RootTask

# Misses whose causality is below this are mostly of a response that comes before its cause.
ANTICAUSAL = -0.6
# The band that is named for the misses holds this share of their energy.
BULK = 0.8
# Activity or a cost below this share of the tolerance is not worth a note.
SLIGHT = 0.01
# A frequency whose weight an L1 fit cut below this share is an outlier.
KEPT = 0.1
# Mending that raises the error by less than this factor costs nothing to speak of.
FREE = 1.05
# Two measures of one fit's error that are this factor apart are both worth stating.
UNLIKE = 3.0

CONVERTED = (
    "The model was fitted in S and converted, which multiplies its poles by its ports, because no "
    "direct fit was both passive and as close."
)


def enforcement_notes(task: RootTask, fit: RootFit) -> list[str]:
    """What it cost to make the model passive, where that failed or the data is to blame."""
    settings, response = task.data.settings, task.target.sample.response
    if not settings.passive:
        return []
    if not fit.certified:
        ways = {
            'the default enforcer ("projection")': task.options.enforcer != "projection",
            "the S representation": settings.representation != "S",
            "another order": True,
        }
        way = next(way for way, is_open in ways.items() if is_open)
        return [f"The model could not be made passive, and is left as it was fitted. Try {way}."]
    before = task.measured(fit.raw).error
    cost = f"took the error at the given frequencies from {before:.1e} to {fit.error:.1e}."
    if (excess := response.gain.max() - 1) > SLIGHT * settings.tolerance:
        where = format_si(response.freq_hz[response.gain.argmax()], "Hz")
        active = f"The data is active: its gain is 1 + {excess:.1e} at {where}."
        if fit.raw is fit.root:
            return [active]
        return [f"{active} Mending it {cost if fit.error > FREE * before else 'cost little.'}"]
    dear = fit.error > max(2 * before, settings.tolerance)
    return [f"Making the model passive {cost}"] if dear else []


def relative_notes(task: RootTask, fit: RootFit) -> list[str]:
    """The error in S, where the relative error in Y or Z gives a false idea of it."""
    settings, response = task.data.settings, task.target.sample.response
    kind = settings.representation
    if settings.metric != "relative" or kind == "S":
        return []
    in_s = metrics.error(fit.root.response(response.freq_hz), response.s, "max", kind)
    low, high = sorted([in_s, fit.error])
    if high <= UNLIKE * max(low, settings.tolerance):
        return []
    return [
        f"The largest |dS| is {in_s:.1e}. It differs so from the relative error where {kind} is "
        "nearly singular, or S hardly depends on it. Try another representation or metric, or cut "
        "the band (--band)."
    ]


def outlier_notes(task: RootTask, fit: RootFit) -> list[str]:
    """Which frequencies an L1 fit set aside, and how well it matches the others."""
    freq_hz = task.target.freq_hz
    kept = (task.emphasis / task.options.emphasis(freq_hz, task.data.ports)).min(axis=(1, 2)) > KEPT
    if kept.all():
        return []
    h = np.where(kept[:, None, None], fit.root.response(freq_hz), task.target.h)
    return [
        f"{np.count_nonzero(~kept)} frequencies were taken as outliers, the first at "
        f"{format_si(freq_hz[~kept][0], 'Hz')}. Without them the error is "
        f"{task.data.miss(h, task.target):.1e}."
    ]


def limit_note(limit: Limit, stage: Stage, at_samples: float, between: float) -> str:
    """Why more poles would not meet the tolerance, and what would help."""
    freq_hz = stage.solution.problem.freq_hz
    energy = np.cumsum((np.abs(stage.misses) ** 2).sum(axis=1))
    ends = np.searchsorted(energy, energy[-1] * np.array([1 - BULK, 1 + BULK]) / 2)
    band = " and ".join(format_si(f, "Hz", 3) for f in freq_hz[ends])
    left = f"an RMS of {stage.rms:.1e}, mostly between {band}"
    if limit == "frequencies":
        return (
            f"The {len(freq_hz)} frequencies are too few for this response: the error is "
            f"{at_samples:.1e} at them, and may be {between:.1e} between them. Give more, "
            "or cut the band (--band)."
        )
    if limit == "order":
        return (
            f"Order {stage.order} leaves {left}. Without a set order, it is chosen from the data."
        )
    if limit == "work":
        return f"The search ran out of time, and leaves {left}. Cut the band (--band) to do better."
    if stage.causality < ANTICAUSAL and stage.rms > GROSS_RMS:
        return (
            f"The data is not causal, and a stable model leaves {left}. Is its phase of the wrong "
            "sign, as for exp(-iwt), or was too much delay removed from it?"
        )
    if stage.causality < ANTICAUSAL:
        return (
            f"The data's noise floor is {left}. Much of it is not causal, so no stable model can "
            "follow it; calibration, de-embedding and meshing leave such errors."
        )
    return f"The data's noise floor is {left}. More poles would only follow the noise."
