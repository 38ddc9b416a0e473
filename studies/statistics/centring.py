"""Design centring: moving the nominal design to where the yield is highest."""

from typing import Any

import numpy as np
from scipy.optimize import minimize
from scipy.special import log_expit, logsumexp
from scipy.stats import qmc

from studies.optimization.freedom import Freedom
from studies.specification.subject import Subject
from studies.specification.variation import scatter
from surrogate.core.arrays import Reals

# Draws behind each value of the smoothed yield, where measures are vectorised and where not.
DRAWS = {True: 1024, False: 64}
# The widths of the smoothed step, in standard deviations of a measure: a blunt one finds the way
# from afar, and a sharp one has its optimum where the true yield has.
WIDTHS = (0.5, 0.1)
ITERATIONS = 20


def centred(subject: Subject, design: Reals, seed: int) -> Reals:
    """The design near this one, (q,), with the highest yield that its fixed values and steps allow.

    Pass or fail is a step, which has no slope to follow. So the same draws are used throughout,
    and each counts by a logistic function of its worst margin, that to the box's faces included.
    """
    model, spec, space = subject.model, subject.spec, subject.model.space
    freedom, correction = Freedom.of(model.space, spec), subject.correction(design)
    quantiles = qmc.Sobol(len(spec.variation), rng=seed).random(DRAWS[spec.vectorised])
    varied = np.isin(space.names, list(spec.variation))

    def excess(nominal: Reals) -> Reals:
        values = scatter(space, spec.variation, nominal, quantiles)
        measured = spec.measure(model, values.clip(space.low, space.high), correction)
        beyond = np.maximum(space.low - values, values - space.high)[:, varied]
        return np.hstack([spec.excess(measured), beyond, -space.margins(values)])

    def placed(u: Reals) -> Reals:
        return freedom.low + u * (freedom.high - freedom.low)

    def loss(u: Reals, widths: Reals) -> float:
        worst = np.nan_to_num(excess(placed(u)) / widths, nan=1e6).max(axis=1)
        return float(np.log(len(worst)) - logsumexp(log_expit(-worst)))

    ranges = np.where(freedom.high > freedom.low, freedom.high - freedom.low, 1)
    u = ((design - freedom.low) / ranges).clip(0, 1)
    for width in WIDTHS:
        widths = width * _deviations(excess(placed(u)))
        options: Any = {"maxiter": ITERATIONS, "eps": 1e-6, "ftol": 1e-6}
        u = minimize(loss, u, (widths,), "L-BFGS-B", bounds=[(0, 1)] * len(u), options=options).x
    return min(
        _roundings(freedom, placed(u)), key=lambda x: loss((x - freedom.low) / ranges, widths)
    )


def _deviations(excess: Reals) -> Reals:
    """The spread of each column. One that the variation leaves alone gets a sharp edge."""
    finite = np.ma.masked_invalid(excess)
    floor = 1e-3 * np.abs(finite).max(axis=0).filled(1) + 1e-300
    return np.asarray(np.maximum(finite.std(axis=0).filled(0), floor))


def _roundings(freedom: Freedom, design: Reals) -> list[Reals]:
    """The nearest allowed design, and those one step from it along each axis."""
    nearest = freedom.snap(design)
    moves = np.eye(len(design))[freedom.steps > 0]
    return [nearest, *freedom.moved(nearest, np.vstack([moves, -moves]))]
