"""The Y or Z model of the network that an S model describes."""

import numpy as np

from surrogate.core.representation import Representation
from surrogate.models.rational.root import RootModel


def immittance(root: RootModel, representation: Representation, scale_hz: float) -> RootModel:
    """The normalised Y or Z of a strictly passive S model: 2 (I +- S)^-1 - I.

    It is passive as S is, however lossless the network. The price is P times as many poles.
    """
    sign, eye = (1 if representation == "Y" else -1), np.eye(root.ports)
    system, omega = root.state_space(), 2 * np.pi * scale_hz
    inverse = np.linalg.inv(eye + sign * system.D)
    poles, modes = np.linalg.eig((system.A - sign * system.B @ inverse @ system.C) / omega)
    outputs = -2 * sign * inverse @ system.C @ modes  # (P, nP)
    inputs = np.linalg.solve(modes, system.B @ inverse) / omega  # (nP, P)
    residues = np.einsum("ik,kj->kij", outputs, inputs).astype(complex)
    constant = 2 * inverse[None] - eye
    if np.array_equal(root.coefficients, root.coefficients.mT):
        residues, constant = (residues + residues.mT) / 2, (constant + constant.mT) / 2
    return RootModel.from_residues(poles.astype(complex), residues, constant, scale_hz)
