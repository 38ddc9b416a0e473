"""A model as one SPICE subcircuit, in the syntax that ngspice, gnucap, LTspice and Xyce share."""

import re
from collections.abc import Iterator, Mapping

from surrogate.core.errors import InputError
from surrogate.io.export.circuit.assembly import Listing, assemble, whole_point
from surrogate.io.export.header import comments, usage
from surrogate.io.export.names import identifier, parameter_names
from surrogate.models.model import Surrogate

# ngspice 39 stops at this many parameters.
MOST_PARAMETERS = 10_000
LINE_WIDTH = 120


def subcircuit(
    model: Surrogate, name: str, point: Mapping[str, float], facts: Mapping[str, str]
) -> Listing:
    """A plain subcircuit if `point` is whole, or else one for which it gives default values."""
    names = parameter_names(model.space.names) if len(point) < len(model.space) else {}
    circuit = assemble(model, point, names)
    if len(circuit.definitions) + len(names) >= MOST_PARAMETERS:
        raise InputError(
            f"This model needs {len(circuit.definitions)} SPICE parameters, and ngspice takes "
            f"fewer than {MOST_PARAMETERS}. {whole_point(model)}."
        )
    name = _own_name(name, names)
    pins = " ".join(f"p{k}" for k in range(1, model.ports + 1))
    values = "".join(f" {key}={value}" for key, value in circuit.defaults.items())
    arguments = f" params:{values}" if names else ""
    lines = [f".subckt {name} {pins} ref{arguments}"]
    lines += [f".param {key}={{{expression}}}" for key, expression in circuit.definitions.items()]
    for key, inside in circuit.inside.items():
        lines += _guard(key, inside)
    lines += [line for element in circuit.elements for line in element.spice()]

    instance = f"X1 {pins} 0 {name}{arguments}"
    plain_instance = f"X1 {pins} 0 {name}{values}" if names else None
    header = comments("*", {**facts, **usage(model, names), **uses(instance, plain_instance)})
    folded = [part for line in lines for part in _folded(line)]
    text = "\n".join([*header, *folded, f".ends {name}", ""])
    return Listing(text, names, instance, plain_instance)


def uses(instance: str, plain_instance: str | None) -> dict[str, str]:
    """The lines that place a circuit, by label. Xyce documents `params:`, and gnucap rejects it."""
    if plain_instance is None:
        return {"Use": instance}
    return {"Use": plain_instance, "In Xyce": instance}


def _own_name(wanted: str, names: Mapping[str, str]) -> str:
    name = identifier(wanted) or "model"
    taken = {other.lower() for other in names.values()} | {"params", "gnd", "0"}
    while name.lower() in taken:
        name += "_model"
    return name


def _guard(name: str, inside: str) -> list[str]:
    """Outside the range, a resistance is 1 / 0, which stops ngspice.

    Should that be let through, the matrix is singular. gnucap takes even that, so an infinite gain
    from port 1 leaves it no numbers to print.
    """
    node = f"{name}_is_outside_its_range"
    return [
        f"* No simulation is possible if {name} is outside its range.",
        f"R_{node} {node} 0 {{1/{inside}}}",
        f"E_{node} {node} 0 {node} 0 {{1-{inside}}}",
        f"G_{node} {node} p1 p1 ref {{(1-{inside})/{inside}}}",
    ]


def _folded(line: str) -> Iterator[str]:
    """A long line, broken at spaces into continuation lines."""
    if len(line) <= LINE_WIDTH or line.startswith("*"):
        yield line
        return
    for number, part in enumerate(re.findall(rf"(\S.{{0,{LINE_WIDTH - 3}}}|\S+)(?: |$)", line)):
        yield f"+ {part}" if number else part
