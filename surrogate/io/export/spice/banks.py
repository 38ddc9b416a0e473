"""A model as a sum of banks of states, whose values are expressions in the design parameters.

Ratios N / D that are never in use at the same point share one bank, and the parameters choose
among them. So any number of patches simulates as fast as one, and a blend on a grid as 2^q roots.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import zip_longest
from typing import TypeAlias

import numpy as np

from surrogate.core.arrays import Reals
from surrogate.io.export.spice.syntax import PREFIX, product, step
from surrogate.models.blend import SHEPARD_POWER, Blend
from surrogate.models.box import FACE_SLACK, Box
from surrogate.models.patch import Patch
from surrogate.models.rational.basis import Basis
from surrogate.models.rational.root import RootModel
from surrogate.models.tiling import Region

# The least squared distance from a node of Shepard's kernel, which keeps its weight finite.
NEAREST = 1e-20
# ngspice 39 hangs on a `.param` that names 100 others, so long sums are made in parts.
LONGEST_SUM = 32


@dataclass(frozen=True, eq=False)
class Ratio:
    """N / D as in a `Patch`, with an expression for each term. It is in use where `on` is 1."""

    basis: Basis
    terms: Sequence[str]
    numerator: Reals
    denominator: Reals
    on: str = "1"

    @classmethod
    def of_root(cls, root: RootModel, weight: str = "1", on: str = "1") -> "Ratio":
        numerator = np.stack([np.zeros_like(root.coefficients), root.coefficients])
        denominator = np.zeros((2, root.basis.order + 1))
        denominator[0, 0] = 1
        return cls(root.basis, ("1", weight), numerator, denominator, on)


Bank: TypeAlias = list[Ratio]


@dataclass
class Definitions:
    """The `.param` lines of a subcircuit, in order. Each expression is defined once."""

    names: dict[str, str] = field(default_factory=dict)

    def define(self, kind: str, expression: str) -> str:
        """A name that stands for the expression."""
        if expression == "1" or expression.isidentifier():
            return expression
        return self.names.setdefault(expression, f"{PREFIX}{kind}{len(self.names) + 1}")

    def total(self, summands: Sequence[str]) -> str:
        """A name for the sum of one or more expressions."""
        starts = range(0, len(summands), LONGEST_SUM)
        parts = [self.define("sum", " +".join(summands[k : k + LONGEST_SUM])) for k in starts]
        return self.total(parts) if len(parts) > 1 else parts[0]

    def lines(self) -> list[str]:
        return [f".param {name}={{{expression}}}" for expression, name in self.names.items()]


def banks(regions: Sequence[Region], t: Sequence[str], known: Definitions) -> list[Bank]:
    """The banks whose sum is the model, at the scaled coordinates named `t`."""
    chosen = _selectors([region.box for region in regions], t, known)
    patches = [(r.box, on) for r, on in zip(regions, chosen, strict=True) if isinstance(r, Patch)]
    angles = [_angle(patches, axis, name, known) for axis, name in enumerate(t) if patches]
    parts = [
        [[_patch(region, on, angles, known)]]
        if isinstance(region, Patch)
        else _blend(region, on, t, known)
        for region, on in zip(regions, chosen, strict=True)
    ]
    merged = [[ratio for part in row if part for ratio in part] for row in zip_longest(*parts)]
    return [_complete(bank, known) for bank in merged]


def _selectors(boxes: Sequence[Box], t: Sequence[str], known: Definitions) -> list[str]:
    """For each box, 1 where it is the first to hold the point, as in `tiling.locate`."""
    holds = [known.define("in", _holds(box, t)) for box in boxes]
    selectors = []
    for index, box in enumerate(boxes):
        own, earlier = holds[index], [holds[k] for k in range(index) if _touch(box, boxes[k])]
        first = known.define("on", step(f"{own} -{known.total(earlier)}")) if earlier else own
        selectors.append(first)
    return selectors


def _holds(box: Box, t: Sequence[str]) -> str:
    ends = list(zip(t, box.low.tolist(), box.high.tolist(), strict=True))
    above = [step(f"{name} {FACE_SLACK - low:+}") for name, low, _ in ends if low > -1]
    below = [step(f"{high + FACE_SLACK} -{name}") for name, _, high in ends if high < 1]
    return product(above + below)


def _touch(one: Box, other: Box) -> bool:
    gap = np.maximum(one.low, other.low) - np.minimum(one.high, other.high)
    return bool((gap <= 4 * FACE_SLACK).all())


def _angle(patches: Sequence[tuple[Box, str]], axis: int, t: str, known: Definitions) -> str:
    """arccos(u) along one axis, where u is the local coordinate of the patch that is in use."""
    u = known.total(
        [product([on, f"({t} {-box.centre[axis]:+})/{box.radius[axis]}"]) for box, on in patches]
    )
    return known.define("angle", f"acos(max(-1,min(1,{u})))")


def _patch(patch: Patch, on: str, angles: Sequence[str], known: Definitions) -> Ratio:
    def term(degrees: Sequence[int]) -> str:
        pairs = zip(degrees, angles, strict=True)
        return product(known.define("t", f"cos({n}*{angle})") for n, angle in pairs if n)

    terms = [known.define("t", term(degrees)) for degrees in patch.exponents.tolist()]
    return Ratio(patch.basis, terms, patch.numerator, patch.denominator, on)


def _blend(blend: Blend, on: str, t: Sequence[str], known: Definitions) -> list[Bank]:
    if blend.kernel == "shepard":
        kernels = [known.define("k", _shepard(node, t)) for node in blend.nodes]
        total = known.total(kernels)
        weights = [known.define("w", f"{kernel}/{total}") for kernel in kernels]
        return [[Ratio.of_root(r, w, on)] for r, w in zip(blend.roots, weights, strict=True)]
    # The corners of a cell differ in the parity of their place, so nodes of one parity take turns.
    by_parity = defaultdict(list)
    for node, root in zip(blend.nodes, blend.roots, strict=True):
        places = [int(np.searchsorted(line, x)) for line, x in zip(blend.lines, node, strict=True)]
        hats = [known.define("hat", hat) for hat in map(_hat, blend.lines, places, t)]
        weight = known.define("w", product([on, *hats]))
        ratio = Ratio.of_root(root, weight, known.define("on", f"sgn({weight})"))
        by_parity[tuple(place % 2 for place in places)].append(ratio)
    return list(by_parity.values())


def _shepard(node: Reals, t: Sequence[str]) -> str:
    squared = " +".join(f"pow(abs({name} {-x:+}),2)" for name, x in zip(t, node, strict=True))
    return f"1/pow(max({NEAREST},{squared}),{SHEPARD_POWER / 2})"


def _hat(line: Reals, place: int, t: str) -> str:
    """1 at line[place], falling to exactly 0 at each neighbour."""
    hat = "1"
    for other in (place - 1, place + 1):
        if 0 <= other < len(line):
            hat = f"min({hat}, ({t} {-line[other]:+})/({line[place] - line[other]}))"
    return f"max(0,{hat})"


def _complete(bank: Bank, known: Definitions) -> Bank:
    """The bank, with a ratio of 0 / 1 for the points at which no other is in use."""
    if bank[0].on == "1":
        return bank
    idle = known.define("on", f"1 -{known.total([ratio.on for ratio in bank])}")
    nothing = Basis(np.empty(0, dtype=complex), bank[0].basis.scale_hz)
    return [*bank, Ratio.of_root(RootModel(nothing, 0 * bank[0].numerator[0, :1]), on=idle)]
