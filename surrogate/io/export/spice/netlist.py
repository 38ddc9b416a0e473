"""A model as one subcircuit, under a header that says how far to trust it."""

import textwrap
import warnings
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from surrogate.core.errors import CoverageWarning, InputError
from surrogate.core.parameters import EDGE_SLACK
from surrogate.io.export.spice import circuit, syntax
from surrogate.io.export.spice.banks import Body, Ratio, selectors
from surrogate.models.model import Surrogate
from surrogate.models.regions import function

# ngspice 39 stops at this many parameters.
MOST_PARAMETERS = 10_000


@dataclass(frozen=True)
class Subcircuit:
    """A netlist, a line that places it, and the SPICE name of each design parameter."""

    text: str
    instance: str
    names: Mapping[str, str]


def subcircuit(
    model: Surrogate, name: str, point: Mapping[str, float], facts: Mapping[str, str]
) -> Subcircuit:
    """A plain subcircuit if `point` is whole, or else one for which it gives default values."""
    plain = len(point) == len(model.space)
    names = {} if plain else syntax.parameter_names(model.space.names)
    name = _own_name(name, names)
    pins = " ".join(f"p{k}" for k in range(1, model.ports + 1))
    defaults = [
        f"{names[p.name]}={point.get(p.name, float(f'{(p.min + p.max) / 2:.15g}'))}"
        for p in model.space
        if names
    ]
    arguments = " ".join([" params:", *defaults]) if names else ""
    instance = f"X1 {pins} 0 {name}{arguments}"
    preamble, body = ([], _at(model, point)) if plain else _parameterised(model, names)
    lines = [f".subckt {name} {pins} ref{arguments}", *preamble]
    for k, z0 in enumerate(model.z0.tolist(), 1):
        lines += [f"* Port {k}", *circuit.port(k, z0, model.representation)]
    lines += [*circuit.states(body.banks, body.stretch), *body.elements]
    folded = [part for line in lines for part in syntax.folded(line)]
    header = _comments({**facts, **_usage(model, names), "Use": instance})
    return Subcircuit("\n".join([*header, *folded, f".ends {name}", ""]), instance, names)


def _own_name(wanted: str, names: Mapping[str, str]) -> str:
    name = syntax.identifier(wanted) or "model"
    taken = {other.lower() for other in names.values()} | {"params", "gnd", "0"}
    while name.lower() in taken:
        name += "_model"
    return name


def _at(model: Surrogate, point: Mapping[str, float]) -> Body:
    """The model at one point."""
    body = Body()
    if model.guarantee == "pointwise":
        body.share([[Ratio.of_root(model.root(point))]])
    else:
        region, t = model.locate(point)
        if model.axes:
            body.stretch = str(model.stretch(t))
        function(region.kind, "netlist_at")(body, region, t)
    return body


def _parameterised(model: Surrogate, names: Mapping[str, str]) -> tuple[list[str], Body]:
    """The lines that define and guard the expressions, and the body that uses them."""
    whole = " ".join(f"{p.name}=..." for p in model.space)
    if model.guarantee == "pointwise":
        raise InputError(
            "This model is not proven passive over its box, so a subcircuit with parameters could "
            f"be active. Give a whole point, as in {whole}; it is checked and mended there."
        )
    if coverage := model.record.coverage:
        message = f"The subcircuit accepts points far from the samples. {coverage.caution}"
        warnings.warn(message, CoverageWarning, stacklevel=2)
    body, guards, t = Body(), [], []
    known = body.known
    formulas = model.coordinate_formulas(list(names.values()))
    for name, formula in zip(names.values(), formulas, strict=True):
        scaled = known.define("x", formula)
        inside = known.define("in", syntax.step(f"{1 + 2 * EDGE_SLACK} -abs({scaled})"))
        guards += _guard(name, inside)
        t.append(known.define("x", f"max(-1,min(1,{scaled}))"))
    if model.axes and (exponent := syntax.weighted(map(float, model.axes.frequency_slopes), t)):
        body.stretch = known.define("stretch", f"exp({exponent})")
    chosen = selectors([region.box for region in model.regions], t, known)
    by_kind = defaultdict(list)
    for region, on in zip(model.regions, chosen, strict=True):
        by_kind[region.kind].append((region, on))
    for kind, regions in by_kind.items():
        function(kind, "netlist")(body, regions, t)
    body.complete()
    if len(known.names) + len(names) >= MOST_PARAMETERS:
        raise InputError(
            f"This model needs {len(known.names)} SPICE parameters, and ngspice takes fewer than "
            f"{MOST_PARAMETERS}. Give a whole point, as in {whole}."
        )
    return [*known.lines(), "* A parameter outside its range stops the simulator.", *guards], body


def _guard(name: str, inside: str) -> list[str]:
    """Outside, a resistance is 1 / 0; and should that be let through, the matrix is singular."""
    node = f"{name}_is_outside_its_range"
    return [f"R_{node} {node} 0 {{1/{inside}}}", f"E_{node} {node} 0 {node} 0 {{1-{inside}}}"]


def _usage(model: Surrogate, names: Mapping[str, str]) -> dict[str, str]:
    ports = ", ".join(f"p{k} {z0:g} ohm" for k, z0 in enumerate(model.z0, 1))
    usage = {"Ports": f"{ports}; each is measured against ref"}
    if names:
        ranges = "; ".join(f"{names[p.name]} {p.min:.12g} to {p.max:.12g}" for p in model.space)
        usage["Ranges"] = f"in SI units: {ranges}"
    if renamed := [f"{old} is {new}" for old, new in names.items() if old != new]:
        usage["Renamed"] = "; ".join(renamed)
    return usage


def _comments(facts: Mapping[str, str]) -> Iterator[str]:
    yield "* A rational model of a network, written by rootgrid"
    for label, text in facts.items():
        for number, line in enumerate(textwrap.wrap(syntax.printable(text), 86)):
            yield f"* {'' if number else label:<12}{line}"
