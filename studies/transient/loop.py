"""A model and its terminations, solved together for the poles of the whole circuit."""

import math
from collections.abc import Sequence

import numpy as np

from studies.transient.convolution import Transfer
from studies.transient.setup import Termination
from surrogate.core.arrays import Reals
from surrogate.core.errors import InputError
from surrogate.core.representation import Representation
from surrogate.models.rational.root import RootModel

# A pole this many times above the band acts at once, so it joins the polynomial part.
INSTANT = 1e5
# A repeated pole may have too few eigenvectors. A nudge of this size splits it.
NUDGE = 1e-13

# What a model takes in and gives out, as weights of the normalised port voltage and current.
_SIGNALS = {"S": ((0.5, 0.5), (0.5, -0.5)), "Y": ((1, 0), (0, 1)), "Z": ((0, 1), (1, 0))}


def terminate(
    root: RootModel,
    representation: Representation,
    z0: Reals,
    loads: Sequence[Termination],
    drive: Reals,
    probe: Reals,
) -> Transfer:
    """From a source u, as drive[k] u behind each load, to the port voltages weighted by probe."""
    omega = 2 * np.pi * root.basis.scale_hz
    drive, probe = drive / np.sqrt(z0), probe * np.sqrt(z0)
    matched = all(load == Termination(r) for load, r in zip(loads, z0, strict=True))
    if matched and representation == "S":  # nothing is reflected, so v = (I + S) u / 2
        constant = probe @ (np.eye(len(z0)) + root.coefficients[0]) @ drive / 2
        residues = omega * (root.residues @ drive @ probe) / 2
        return Transfer.folded(omega * root.basis.all_poles, residues, float(constant))
    g, c = _equations(root, representation, z0, loads)
    inputs, outputs = np.zeros((2, len(g)))
    inputs[-len(z0) :], outputs[: len(z0)] = drive, probe
    try:
        return _partial_fractions(g, c, inputs, outputs, omega)
    except np.linalg.LinAlgError:
        raise InputError(
            "With these terminations the circuit has no one solution: a port floats, or an ideal "
            "source is shorted. Give those ports a resistance."
        ) from None


def _equations(
    root: RootModel, representation: Representation, z0: Reals, loads: Sequence[Termination]
) -> tuple[Reals, Reals]:
    """G and C of (G + sC) w = sources, in scaled frequency and normalised to the references.

    The unknowns w are the port voltages, the port currents, the model's states, and the currents
    in the loads' resistors. The last P equations hold the sources.
    """
    system, omega, ports = root.state_space(), 2 * np.pi * root.basis.scale_hz, len(z0)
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


def _partial_fractions(g: Reals, c: Reals, inputs: Reals, outputs: Reals, omega: float) -> Transfer:
    """outputs (G + sC)^-1 inputs = sum_k share_k / (1 + (s - 1) mu_k).

    The mu are the eigenvalues of (G + C)^-1 C, which exists even though C is singular.
    """
    solved = np.linalg.solve(g + c, np.column_stack([c, inputs]))
    nudge = NUDGE * np.random.default_rng(0).standard_normal(g.shape) / np.sqrt(len(g))
    mu, modes = np.linalg.eig(solved[:, :-1] + nudge)
    shares = (outputs @ modes * np.linalg.solve(modes, solved[:, -1])).astype(complex)
    slow = np.abs(mu) > 1 / INSTANT
    slope = -(shares * mu)[~slow].sum().real
    return Transfer.folded(
        poles=omega * (1 - 1 / mu[slow].astype(complex)),
        residues=omega * shares[slow] / mu[slow],
        constant=shares[~slow].sum().real - slope,
        slope=slope / omega,
    )
