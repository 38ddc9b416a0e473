"""A model as one Verilog-A module: the elements of the subcircuit, as contributions."""

import textwrap
from collections.abc import Iterable, Iterator, Mapping

from surrogate.core.parameters import EDGE_SLACK, Parameter
from surrogate.io.export.circuit.assembly import Listing, assemble
from surrogate.io.export.circuit.elements import Declarations
from surrogate.io.export.header import comments, usage
from surrogate.io.export.names import VERILOG_RESERVED, identifier, parameter_names
from surrogate.models.model import Surrogate

LINE_WIDTH = 120
INDENT = "    "


def module(
    model: Surrogate, name: str, point: Mapping[str, float], facts: Mapping[str, str]
) -> Listing:
    """A plain module if `point` is whole, or else one for which it gives default values."""
    free = model.space.names if len(point) < len(model.space) else ()
    names = parameter_names(free, VERILOG_RESERVED)
    circuit = assemble(model, point, names)
    name = _own_name(name)
    pins = ", ".join([*(f"p{k}" for k in range(1, model.ports + 1)), "ref"])
    declared = Declarations()
    statements = [f"{key} = {expression};" for key, expression in circuit.definitions.items()]
    statements += [element.verilog(declared) for element in circuit.elements]

    declarations = [f"inout {pins};", f"electrical {pins};"]
    declarations += [
        _parameter(model.space[old], new, circuit.defaults[new]) for old, new in names.items()
    ]
    declarations.append(f"electrical {', '.join(declared.nodes)};")
    declarations += [f"branch ({ends}) {branch};" for branch, ends in declared.branches.items()]
    if circuit.definitions:
        declarations.append(f"real {', '.join(circuit.definitions)};")

    values = ", ".join(f".{key}({value})" for key, value in circuit.defaults.items())
    instance = f"{name} #({values}) X1 ({pins});" if names else f"{name} X1 ({pins});"
    lines = [
        *comments("//", {**facts, **usage(model, names), "Use": instance}),
        '`include "disciplines.vams"',
        "",
        f"module {name}({pins});",
        *_indented(1, [*declarations, "analog begin"]),
        *_indented(2, statements),
        *_indented(1, ["end"]),
        "endmodule",
        "",
    ]
    return Listing("\n".join(lines), names, instance)


def _own_name(wanted: str) -> str:
    name = identifier(wanted) or "model"
    if name[0].isdigit():
        return f"x_{name}"
    return f"{name}_model" if {name, name.lower()} & VERILOG_RESERVED else name


def _parameter(parameter: Parameter, name: str, default: float) -> str:
    """The range has the slack of `evaluate`, since a simulator may read 12n as above 1.2e-8."""
    slack = EDGE_SLACK * (parameter.max - parameter.min)
    low, high = (float(f"{end:.15g}") for end in (parameter.min - slack, parameter.max + slack))
    ends = f"{min(low, parameter.min, default)}:{max(high, parameter.max, default)}"
    return f'(* type="instance" *) parameter real {name} = {default} from [{ends}];'


def _indented(depth: int, statements: Iterable[str]) -> Iterator[str]:
    for statement in statements:
        if len(statement) <= LINE_WIDTH - depth * len(INDENT):
            yield depth * INDENT + statement
        else:
            yield from textwrap.wrap(
                statement,
                LINE_WIDTH,
                initial_indent=depth * INDENT,
                subsequent_indent=(depth + 1) * INDENT,
                break_long_words=False,
                break_on_hyphens=False,
            )
