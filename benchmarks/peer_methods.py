"""Each method behind one interface: samples at scaled points go in, and a `Model` comes out."""

import inspect
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import reduce

import numpy as np
import skrf
from scipy.interpolate import NdBSpline, RBFInterpolator, make_interp_spline
from skrf.networkSet import NetworkSet
from skrf.vectorFitting import VectorFittingParametric

# p-AAA loops over its data in Python, so it gets this many frequencies: twice the orders needed.
AAA_FREQUENCIES = 28


@dataclass(frozen=True)
class Model:
    """S as a function of frequencies and of scaled points.

    Attributes:
        at: for one point, (q,), called as the method's own users would.
        batch: for many points, (B, q), in the fastest way there is.
        rational: false if it knows only the frequencies of its samples.
    """

    at: Callable
    batch: Callable
    rational: bool = True


def ours(surrogate) -> Model:
    names, low, high = surrogate.space.names, surrogate.space.low, surrogate.space.high
    centre, radius = (high + low) / 2, (high - low) / 2

    def evaluate(freq_hz, t):
        return surrogate.evaluate(freq_hz, dict(zip(names, (centre + radius * t).T, strict=True)))

    return Model(evaluate, evaluate)


def vector_fitting(case, nodes, s, *, pairs: int, enforce: bool = False) -> Model:
    """scikit-rf: a vector fit at each node of a grid, with N and D interpolated linearly."""

    def named(t):
        return dict(zip(case.space.names, t, strict=True))

    networks = [
        skrf.Network(f=case.freq_hz, f_unit="Hz", s=values, params=named(t))
        for t, values in zip(nodes, s, strict=True)
    ]
    fit = VectorFittingParametric(NetworkSet(networks), n_poles_real=0, n_poles_cmplx=pairs)
    with warnings.catch_warnings(record=True):  # it also resets the process's warning filters
        fit.auto_fit(enforce_passivity=enforce)

    def at(freq_hz, t):
        return fit.get_model_response(named(t), freq_hz)

    return Model(at, lambda freq_hz, points: np.array([at(freq_hz, t) for t in points]))


def parametric_aaa(case, nodes, s, *, conjugate: bool, spare: int) -> Model:
    """pyMOR's p-AAA on a grid. On each axis, `spare` lines are fitted and not interpolated."""
    from pymor.core.logger import set_log_levels
    from pymor.reductors.aaa import PAAAReductor

    set_log_levels({"pymor": "ERROR"})
    lines, grid = _on_grid(nodes, s)
    top, kept = case.freq_hz[-1], np.linspace(0, s.shape[1] - 1, AAA_FREQUENCIES).astype(int)
    variables = [1j * case.freq_hz[kept] / top, *lines]
    data = np.moveaxis(grid, len(lines), 0)[kept]
    reductor = PAAAReductor(variables, data, conjugate=conjugate, post_process=False)
    most = [20 if conjugate else 14, *(max(len(line) - spare, 2) for line in lines)]
    rom = reductor.reduce(tol=1e-4, max_itpl=most)

    def at(freq_hz, t):
        mu = rom.parameters.parse(t)
        return np.array([rom.tf(1j * f / top, mu).reshape(s.shape[2:]) for f in freq_hz])

    # pyMOR evaluates one frequency at a time, so batches are made here from its coefficients.
    form = inspect.getclosurevars(inspect.getclosurevars(rom.tf).nonlocals["bary_func"]).nonlocals
    parts = form["itpl_nodes"], form["itpl_vals"], form["coefs"]
    return Model(at, lambda freq_hz, t: _barycentric(*parts, 1j * freq_hz / top, t))


def cubic(case, nodes, s) -> Model:
    """SciPy's tensor-product not-a-knot spline through the raw S."""
    lines, values = _on_grid(nodes, s.view(float))
    knots, degrees = [], [min(len(line) - 1, 3) for line in lines]
    for axis, (line, degree) in enumerate(zip(lines, degrees, strict=True)):
        spline = make_interp_spline(line, values, k=degree, axis=axis)
        knots.append(spline.t)
        values = np.moveaxis(spline.c, 0, axis)
    whole = NdBSpline(tuple(knots), values, tuple(degrees))

    def evaluate(_, t):
        return whole(t).view(complex)

    return Model(evaluate, evaluate, rational=False)


def radial(case, nodes, s, *, kernel: str, epsilon: float) -> Model:
    """SciPy's radial basis functions through the raw S."""
    whole = RBFInterpolator(nodes, s, kernel=kernel, epsilon=epsilon)
    return Model(lambda _, t: whole(t[None])[0], lambda _, t: whole(t), rational=False)


def _on_grid(nodes, s):
    lines = [np.unique(column) for column in nodes.T]
    return lines, s.reshape(*map(len, lines), *s.shape[1:])


def _barycentric(supports, values, weights, s, t):
    """The multivariate barycentric formula at K values of s and B points, (B, K, P, P)."""

    def cauchy(x, support):
        offsets = x[:, None] - support
        return 1 / np.where(offsets == 0, 1e-30, offsets)  # on a support point, it alone counts

    def rowwise_kron(a, b):
        return (a[:, :, None] * b[:, None]).reshape(len(t), -1)

    mixes = reduce(rowwise_kron, map(cauchy, t.T, supports[1:]))
    columns = np.column_stack([values.reshape(len(weights), -1), np.ones(len(weights))])
    terms = (weights[:, None] * columns).reshape(len(supports[0]), mixes.shape[1], -1)
    sums = cauchy(s, supports[0]) @ np.tensordot(mixes, terms, axes=(1, 1))
    return (sums[..., :-1] / sums[..., -1:]).reshape(len(t), len(s), *values.shape[1:])
