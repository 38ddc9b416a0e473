"""S, Y and Z.

Inside a model, Y and Z are normalised to the port references R, so that they have no unit:
y = R^(1/2) Y R^(1/2) and z = R^(-1/2) Z R^(-1/2). Each is then a Cayley transform of S.
"""

from typing import Literal, TypeAlias

import numpy as np

from surrogate.core.arrays import Complexes, Reals

Representation: TypeAlias = Literal["S", "Y", "Z"]


def from_s(s: Complexes, representation: Representation) -> Complexes:
    """The normalised matrices, (..., P, P), of the networks with scattering matrices `s`."""
    if representation == "S":
        return s
    return _cayley(s if representation == "Y" else -s)


def to_s(h: Complexes, representation: Representation) -> Complexes:
    """The inverse of `from_s`."""
    if representation == "S":
        return h
    return _cayley(h) if representation == "Y" else -_cayley(h)


def slope_to_s(h: Complexes, slope: Complexes, representation: Representation) -> Complexes:
    """The derivative of S, given the normalised matrices and their derivative."""
    if representation == "S":
        return slope
    inverse = np.linalg.inv(np.eye(h.shape[-1]) + h)
    result: Complexes = (-2 if representation == "Y" else 2) * inverse @ slope @ inverse
    return result


def port_scale(z0: Reals, representation: Representation) -> Reals:
    """The factors g, (P,), for which g_i h_ij g_j is in siemens or ohms."""
    return np.power(z0, {"S": 0.0, "Y": -0.5, "Z": 0.5}[representation])


def rereferenced(s: Complexes, old_z0: Reals, new_z0: Reals) -> Complexes:
    """S, (..., P, P), at other references: T S (I - G S)^-1 T - G, with G and T from `step`."""
    reflection, transmission = step(old_z0, new_z0)
    echoes = np.linalg.inv(np.eye(len(reflection)) - reflection @ s)
    return np.asarray(transmission @ s @ echoes @ transmission - reflection)


def step(old_z0: Reals, new_z0: Reals) -> tuple[Reals, Reals]:
    """The diagonal reflection and transmission, (P, P), of a step from old references to new."""
    reflection = (new_z0 - old_z0) / (new_z0 + old_z0)
    return np.diag(reflection), np.diag(np.sqrt(1 - reflection**2))


def _cayley(h: Complexes) -> Complexes:
    eye = np.eye(h.shape[-1])
    return np.asarray(np.linalg.solve(eye + h, eye - h), dtype=complex)
