"""Models for the tests of netlists and of time responses."""

import numpy as np

from surrogate.model import Surrogate
from surrogate.parameters import DesignSpace
from surrogate.parametric.patch import Patch
from surrogate.rational.basis import Basis
from surrogate.rational.root import RootModel
from surrogate.record import Record


def plain_model(*fractions, root=None, representation="S", z0=50.0, guarantee="box"):
    """A model with no parameters, from a root or from (poles, residues, polynomial, scale_hz)."""
    root = root or RootModel.from_residues(*map(np.array, fractions[:3]), fractions[3])
    return Surrogate(
        space=DesignSpace(),
        regions=(Patch.of_root(root),),
        freq_hz=np.linspace(0, root.basis.scale_hz, 41),
        z0=np.full(root.ports, z0),
        form="polynomial",
        representation=representation,
        guarantee=guarantee,
        record=Record(error=0.0, tolerance=3e-3, stop="tolerance"),
    )


def random_root(seed, ports, order, representation="S", scale_hz=1e10):
    """A passive network that is not reciprocal. A Y or Z has a term in s, of rank one."""
    rng = np.random.default_rng(seed)
    pairs = 1j * rng.uniform(0.05, 1, order // 2) - rng.uniform(0.2, 1, order // 2) / order
    poles = np.concatenate([-rng.uniform(0.1, 1, order % 2), pairs])
    basis = Basis.of(poles, scale_hz)
    coefficients = rng.standard_normal((basis.size, ports, ports))
    freq = np.append(np.linspace(0, 2 * scale_hz, 40 * order), np.inf)
    gain = np.linalg.norm(RootModel(basis, coefficients).response(freq), 2, axis=(1, 2)).max()
    coefficients *= 0.95 / gain
    if representation == "S":
        return RootModel(basis, coefficients)
    coefficients[0] += np.eye(ports)
    column = rng.standard_normal(ports) / 2
    proportional = np.outer(column, column)[None]
    return RootModel(Basis.of(poles, scale_hz, True), np.vstack([coefficients, proportional]))
