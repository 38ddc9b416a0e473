"""Models for the tests of netlists and of time responses."""

from dataclasses import replace
from itertools import product

import numpy as np

from surrogate.core.parameters import DesignSpace
from surrogate.models.blend import Blend
from surrogate.models.box import Box
from surrogate.models.model import Surrogate
from surrogate.models.patch import Patch
from surrogate.models.rational.basis import Basis
from surrogate.models.rational.root import RootModel
from surrogate.models.record import Record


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


def random_patch(seed, box, ports, order, representation="S", degree=3, terms=10):
    """A stable patch in which every coefficient of N and of D moves with every term."""
    rng, root = np.random.default_rng(seed), random_root(seed, ports, order, representation)
    highest = degree * np.eye(box.dimensions, dtype=int)
    others = rng.integers(degree + 1, size=(terms, box.dimensions))
    exponents = np.unique(np.vstack([0 * highest[:1], highest, others]), axis=0)
    size = 0.02 / len(exponents) / order
    numerator = size * rng.standard_normal((len(exponents), *root.coefficients.shape))
    denominator = size * rng.standard_normal((len(exponents), order + 1))
    if root.basis.proportional:  # keep the term in s semidefinite
        numerator[:, -1] = numerator[:, -1, :1, :1] * root.coefficients[-1]
    numerator[0] += root.coefficients
    denominator[0, 0] += 1
    scale = (-1) ** seed * 10.0 ** rng.integers(-6, 7)
    return Patch(box, root.basis, exponents, scale * numerator, scale * denominator)


def random_blend(seed, box, ports, representation, kernel):
    """Roots of several orders, on an uneven grid or scattered."""
    lines = [[-1, -0.5, 0.1, 0.3, 1], [-1, 1], [-1, 0.4, 1]][: box.dimensions]
    scattered = np.random.default_rng(seed).uniform(-1, 1, (5, box.dimensions))
    nodes = box.place(scattered if kernel == "shepard" else np.array(list(product(*lines))))
    roots = [random_root(seed + m, ports, 2 + m % 4, representation) for m in range(len(nodes))]
    return Blend(box, nodes, tuple(roots), kernel)


def model_of(regions, representation="S", z0=50.0, names="abcdfghk"):
    """A model of these regions, whose parameters differ widely in size and sign."""
    ranges = [(1e-4, 6e-4), (-3, 40), (-2e9, -1e9), (1e-15, 3e-15)] * 2
    count, ports = regions[0].box.dimensions, regions[0].ports
    space = DesignSpace.parse(dict(zip(names[:count], ranges, strict=False)))
    plain = plain_model(root=random_root(0, ports, 2), representation=representation, z0=z0)
    return replace(plain, space=space, regions=tuple(regions), guarantee="stable")


def mixed_model(representation):
    """Patches and blends of different orders in one box, with unequal references."""
    left, right = Box.whole(2).split(0)
    a, rest = left.split(1, 0.3)
    (b, c), (d, e) = rest.split(0), right.split(1, -0.4)
    regions = [
        random_blend(1, d, 3, representation, "multilinear"),
        random_patch(2, a, 3, 5, representation),
        random_patch(3, b, 3, 8, representation),
        random_blend(4, c, 3, representation, "shepard"),
        random_patch(5, e, 3, 1, representation),
    ]
    return model_of(regions, representation, [25.0, 50.0, 300.0])


def repeated_pole(numerator, denominator, scale_hz=1e9):
    """The one-port S = numerator / denominator, for polynomials in s, as N / D on other poles."""
    order = len(denominator) - 1
    basis = Basis.of(-np.geomspace(0.4, 3, order) + 0j, scale_hz)
    others = (basis.poles[:, None] - basis.poles + np.eye(order)).prod(axis=1)
    padded = np.pad(np.array(numerator, dtype=float), (order + 1 - len(numerator), 0))
    n, d = (
        np.r_[p[0], basis.fractions(np.polyval(p, basis.poles) / others)]
        for p in (padded, denominator)
    )
    patch = Patch(Box.whole(0), basis, np.zeros((1, 0), np.intp), n[None, :, None, None], d[None])
    return replace(plain_model(root=random_root(0, 1, 2, scale_hz=scale_hz)), regions=(patch,))
