"""Patches in a subcircuit. They share one bank, and one angle for each parameter."""

from collections.abc import Sequence

from surrogate.core.arrays import Reals
from surrogate.io.export.spice.banks import Body, Definitions, Ratio
from surrogate.io.export.spice.syntax import product
from surrogate.models.box import Box
from surrogate.models.patch import Patch


def add(body: Body, patches: Sequence[tuple[Patch, str]], t: Sequence[str]) -> None:
    boxes = [(patch.box, on) for patch, on in patches]
    angles = [_angle(boxes, axis, name, body.known) for axis, name in enumerate(t)]
    for patch, on in patches:
        terms = [_term(degrees, angles, body.known) for degrees in patch.exponents.tolist()]
        body.share([[Ratio(patch.basis, terms, patch.numerator, patch.denominator, on)]])


def add_at(body: Body, patch: Patch, t: Reals) -> None:
    """It stays N / D, since that is what was certified."""
    body.share([[Ratio(patch.basis, ["1"], *patch.coefficients(t[None]))]])


def _angle(patches: Sequence[tuple[Box, str]], axis: int, t: str, known: Definitions) -> str:
    """arccos(u) along one axis, where u is the local coordinate of the patch that is in use."""
    u = known.total(
        [product([on, f"({t} {-box.centre[axis]:+})/{box.radius[axis]}"]) for box, on in patches]
    )
    return known.define("angle", f"acos(max(-1,min(1,{u})))")


def _term(degrees: Sequence[int], angles: Sequence[str], known: Definitions) -> str:
    """A product of Chebyshev polynomials, T_n(u) = cos(n arccos u)."""
    pairs = zip(degrees, angles, strict=True)
    factors = [known.define("t", f"cos({n}*{angle})") for n, angle in pairs if n]
    return known.define("t", product(factors))
