"""Patches in a circuit. They share one bank."""

from collections.abc import Sequence

from surrogate.core.arrays import Reals
from surrogate.io.export.circuit.banks import Body, Ratio
from surrogate.models.patch import Patch


def add(body: Body, patches: Sequence[tuple[Patch, str]], t: Sequence[str]) -> None:
    for patch, on in patches:
        u = body.known.local(patch.box, t)
        terms = [body.known.term(degrees, u) for degrees in patch.exponents.tolist()]
        body.share([[Ratio(patch.basis, terms, patch.numerator, patch.denominator, on)]])


def add_at(body: Body, patch: Patch, t: Reals) -> None:
    """It stays N / D, since that is what was certified."""
    body.share([[Ratio(patch.basis, ["1"], *patch.coefficients(t[None]))]])
