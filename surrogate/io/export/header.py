"""The comment that opens a circuit's file, and says how far to trust it."""

import textwrap
from collections.abc import Iterator, Mapping

from surrogate.io.export.names import printable
from surrogate.models.model import Surrogate


def usage(model: Surrogate, names: Mapping[str, str]) -> dict[str, str]:
    """The ports, and the ranges and names of the parameters, as labelled phrases."""
    ports = ", ".join(f"p{k} {z0:g} ohm" for k, z0 in enumerate(model.z0, 1))
    phrases = {"Ports": f"{ports}; each is measured against ref"}
    if names:
        ranges = "; ".join(f"{names[p.name]} {p.min:.12g} to {p.max:.12g}" for p in model.space)
        phrases["Ranges"] = f"in SI units: {ranges}"
    if renamed := [f"{old} is {new}" for old, new in names.items() if old != new]:
        phrases["Renamed"] = "; ".join(renamed)
    return phrases


def comments(mark: str, facts: Mapping[str, str]) -> Iterator[str]:
    """Lines that start with a language's comment mark."""
    yield f"{mark} A rational model of a network, written by rootgrid"
    for label, text in facts.items():
        for number, line in enumerate(textwrap.wrap(printable(text), 86)):
            yield f"{mark} {'' if number else label:<12}{line}"
