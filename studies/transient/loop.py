"""A model and its terminations, solved together as one circuit."""

import math
from collections.abc import Sequence

import numpy as np

from studies.transient.convolution import Transfer
from studies.transient.setup import Termination
from surrogate.core.arrays import Reals
from surrogate.core.errors import InputError
from surrogate.core.parameters import Point
from surrogate.core.representation import Representation, port_scale
from surrogate.models.model import Surrogate
from surrogate.models.rational.root import RootModel
from surrogate.models.rational.state_space import StateSpace

# A pole this many times above the band acts at once, so it joins the polynomial part.
INSTANT = 1e5

# What a model takes in and gives out, as weights of the normalised port voltage and current.
_SIGNALS = {"S": ((0.5, 0.5), (0.5, -0.5)), "Y": ((1, 0), (0, 1)), "Z": ((0, 1), (1, 0))}


def terminate(
    model: Surrogate, point: Point | None, loads: Sequence[Termination], drive: Reals, probe: Reals
) -> Transfer:
    """From a source u, as drive[k] u behind each load, to the port voltages weighted by probe."""
    z0, representation = model.z0, model.representation
    drive, probe = drive / np.sqrt(z0), probe * np.sqrt(z0)
    matched = all(load == Termination(r) for load, r in zip(loads, z0, strict=True))
    if matched and representation == "S":
        return _matched(model.root(point), drive, probe)
    omega = 2 * np.pi * (model.band[1] or 1.0)
    system = model.state_space(point).scaled(1 / port_scale(z0, representation))
    g, c = _equations(system, omega, representation, z0, loads)
    inputs, outputs = np.zeros((2, len(g)))
    inputs[-len(z0) :], outputs[: len(z0)] = drive, probe
    try:
        return _explicit(g, c, inputs, outputs, omega)
    except np.linalg.LinAlgError:
        raise InputError(
            "With these terminations the circuit has no one solution: a port floats, or an ideal "
            "source is shorted. Give those ports a resistance."
        ) from None


def _matched(root: RootModel, drive: Reals, probe: Reals) -> Transfer:
    """Nothing is reflected, so v = (I + S) u / 2, and one port's states serve for all."""
    omega = 2 * np.pi * root.basis.scale_hz
    a, b = root.basis.realisation()
    weights = root.coefficients @ drive @ probe / 2
    constant = weights[0] + probe @ drive / 2
    return Transfer(omega * a, omega * b, weights[1 : len(b) + 1], float(constant))


def _equations(
    system: StateSpace,
    omega: float,
    representation: Representation,
    z0: Reals,
    loads: Sequence[Termination],
) -> tuple[Reals, Reals]:
    """G and C of (G + sC) w = sources, with s in units of omega, normalised to the references.

    The unknowns w are the port voltages, the port currents, the model's states, and the currents
    in the loads' resistors. The last P equations hold the sources.
    """
    ports = len(z0)
    unknowns = np.eye(len(system.A) + 3 * ports)
    v, i, x, j = np.split(unknowns, [ports, 2 * ports, -ports])
    given, returned = (a * v + b * i for a, b in _SIGNALS[representation])
    r, inductance, capacitance = np.array(
        [[load.resistance, load.inductance, load.capacitance] for load in loads]
    ).T[..., None]
    is_open, z = r == math.inf, z0[:, None]
    rows = [
        (system.C @ x / np.sqrt(omega) + system.D @ given - returned, omega * system.E @ given),
        (i - j, omega * capacitance * z * v),
        (-system.A @ x / omega - system.B @ given / np.sqrt(omega), x),
        (np.where(is_open, j, v + np.where(is_open, 0, r) / z * j), omega * inductance / z * j),
    ]
    return np.vstack([g for g, _ in rows]), np.vstack([c for _, c in rows])


def _explicit(g: Reals, c: Reals, inputs: Reals, outputs: Reals, omega: float) -> Transfer:
    """outputs (G + sC)^-1 inputs, as state equations and a polynomial.

    With M = (G + C)^-1 C, which exists even though C is singular, the inverse is that of
    I + (s - 1) M. A Schur form and Sylvester's equation part M into a slow and an instant block.
    """
    from scipy.linalg import schur, solve_sylvester

    solved = np.linalg.solve(g + c, np.column_stack([c, inputs]))
    m, basis, count = schur(solved[:, :-1], sort=lambda x, y: math.hypot(x, y) > 1 / INSTANT)
    slow, instant = slice(count), slice(count, None)
    driven, seen = solved[:, -1] @ basis, outputs @ basis
    coupling = solve_sylvester(m[slow, slow], -m[instant, instant], -m[slow, instant])
    driven[slow] -= coupling @ driven[instant]
    seen[instant] += seen[slow] @ coupling
    slope = -seen[instant] @ m[instant, instant] @ driven[instant]
    inverse = np.linalg.inv(m[slow, slow])
    return Transfer(
        a=omega * (np.eye(count) - inverse),
        b=omega * inverse @ driven[slow],
        c=seen[slow],
        constant=seen[instant] @ driven[instant] - slope,
        slope=slope / omega,
    )
