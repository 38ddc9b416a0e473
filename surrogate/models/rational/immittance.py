"""The network that an S model describes, as Y, as Z, or as S at other references.

Each is passive as S is, however lossless the network. The price is P times as many poles.
"""

import numpy as np

from surrogate.core.arrays import Reals
from surrogate.core.representation import Representation, step
from surrogate.models.rational.root import RootModel


def immittance(root: RootModel, representation: Representation, scale_hz: float) -> RootModel:
    """The normalised Y or Z of a strictly passive S model: 2 (I +- S)^-1 - I."""
    sign, eye = (1 if representation == "Y" else -1), np.eye(root.ports)
    return _fed_back(root, -sign * eye, eye, -2 * sign * eye, eye, scale_hz)


def renormalised(root: RootModel, old_z0: Reals, new_z0: Reals) -> RootModel:
    """An S model at other references."""
    reflection, transmission = step(old_z0, new_z0)
    return _fed_back(root, reflection, -reflection, transmission, transmission, root.basis.scale_hz)


def _fed_back(
    root: RootModel, gain: Reals, direct: Reals, left: Reals, right: Reals, scale_hz: float
) -> RootModel:
    """direct + left S (I - gain S)^-1 right, for diagonal matrices that keep it reciprocal."""
    system, omega = root.state_space(), 2 * np.pi * scale_hz
    eye = np.eye(root.ports)
    inverse = np.linalg.inv(eye - gain @ system.D)
    poles, modes = np.linalg.eig((system.A + system.B @ inverse @ gain @ system.C) / omega)
    outputs = left @ np.linalg.solve(eye - system.D @ gain, system.C) @ modes  # (P, nP)
    inputs = np.linalg.solve(modes, system.B @ inverse @ right) / omega  # (nP, P)
    residues = np.einsum("ik,kj->kij", outputs, inputs).astype(complex)
    constant = (direct + left @ system.D @ inverse @ right)[None]
    if np.array_equal(root.coefficients, root.coefficients.mT):
        residues, constant = (residues + residues.mT) / 2, (constant + constant.mT) / 2
    return RootModel.from_residues(poles.astype(complex), residues, constant, scale_hz)
