"""What an engineer would run straight on a solver, until a design first meets its limits.

Each gives the worst margin in dB of every call. It is tried at a few settings, and the best counts.
"""

from contextlib import suppress
from functools import cache

import numpy as np
import optuna
from scipy.optimize import minimize

MOST_CALLS = 400


class Finished(Exception):
    """The limits are met, or the calls are used up."""


def counted(case, margins, most):
    """The excesses over the limits at scaled coordinates. A repeated point is not charged for."""
    low, high = np.transpose(list(case.ranges.values()))

    @cache
    def simulate(*t):
        values = low + (high - low) * (1 + np.clip(t, -1, 1)) / 2
        excess = case.excess(
            case.function(case.freq_hz, **dict(zip(case.ranges, values, strict=True)))
        )
        margins.append(-excess.max())
        if margins[-1] >= 0 or len(margins) >= most:
            raise Finished
        return excess

    return lambda t: simulate(*t)


def slsqp(excess, start, step):
    """Minimax with each frequency as a constraint, in magnitudes, which are smooth at a null."""

    def ratios(t):
        return 10 ** (excess(t) / 20)

    last = np.eye(len(start) + 1)[-1]
    minimize(
        last.dot,
        np.append(start, ratios(start).max()),
        jac=lambda _: last,
        method="SLSQP",
        bounds=[(-1, 1)] * len(start) + [(0, None)],
        constraints={"type": "ineq", "fun": lambda x: x[-1] - ratios(x[:-1])},
        options={"eps": step},
    )


def cobyqa(excess, start, radius):
    """Least squares of the excesses in magnitude, aimed half a decibel inside the limits."""

    def squares(t):
        return ((10 ** ((excess(t) + 0.5) / 20) - 1).clip(0) ** 2).sum()

    bounds = [(-1, 1)] * len(start)
    minimize(squares, start, method="COBYQA", bounds=bounds, options={"initial_tr_radius": radius})


def tpe(excess, start, multivariate):
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    study = optuna.create_study(
        sampler=optuna.samplers.TPESampler(seed=0, multivariate=multivariate)
    )
    study.enqueue_trial({str(axis): value for axis, value in enumerate(start)})
    while True:
        trial = study.ask()
        t = [trial.suggest_float(str(axis), -1, 1) for axis in range(len(start))]
        study.tell(trial, excess(t).max())


PEERS = {"SLSQP": (slsqp, [1e-6, 0.01, 0.04]), "COBYQA": (cobyqa, [0.3, 0.6]), "TPE": (tpe, [True])}


def margins_of(peer, case):
    """From the centre, and then from random points for as long as it stalls."""
    method, settings = PEERS[peer]
    best = None
    for setting in settings:
        margins, rng = [], np.random.default_rng(0)
        excess = counted(case, margins, len(best) if best else MOST_CALLS)
        with suppress(Finished):
            method(excess, np.zeros(len(case.ranges)), setting)
            while True:
                method(excess, rng.uniform(-1, 1, len(case.ranges)), setting)
        if best is None or min(max(margins), 0) >= min(max(best), 0):
            best = margins
    return best
