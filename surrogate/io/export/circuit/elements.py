"""The elements of a circuit. Each writes itself in SPICE and in Verilog-A.

Ports, whose names start with p, return to `ref`. The other nodes return to ground, where no voltage
on `ref` can swamp them.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal, Protocol, TypeAlias

from surrogate.io.export.circuit.expressions import is_number, times
from surrogate.io.export.names import PREFIX

Value: TypeAlias = str | float

# gnucap gives each voltage source 10 micro-ohms. In series with a capacitor of 1 ohm that changes
# S by 1e-6, so the capacitor is this much smaller, and its current is amplified.
SENSE_GAIN = 16


class Element(Protocol):
    def spice(self) -> list[str]:
        """Its lines in a subcircuit."""

    def verilog(self, module: "Declarations") -> str:
        """Its statements in an analog block."""


class Declarations:
    """The inner nodes and the branches of a module, gathered as its statements name them."""

    def __init__(self) -> None:
        self.nodes: dict[str, None] = {}
        self.branches: dict[str, str] = {}

    def pins(self, node: str) -> str:
        """What V() and I() take for a node and its return. Nodes and parameters share names."""
        if _return(node) == "ref":
            return f"{node}, ref"
        self.nodes[f"{PREFIX}n_{node}"] = None
        return f"{PREFIX}n_{node}"

    def branch(self, node: str) -> str:
        """A branch of its own from a node to its return, which can then be a voltage source."""
        self.branches[f"{PREFIX}b_{node}"] = self.pins(node)
        return f"{PREFIX}b_{node}"


@dataclass(frozen=True)
class Remark:
    text: str

    def spice(self) -> list[str]:
        return [f"* {self.text}"]

    def verilog(self, module: Declarations) -> str:
        return f"// {self.text}"


@dataclass(frozen=True)
class Shunt:
    """A resistor, capacitor or inductor from a node to its return. `label` tells two apart."""

    kind: Literal["R", "C", "L"]
    node: str
    value: Value
    label: str = ""

    def spice(self) -> list[str]:
        name = f"{self.kind}{self.node}{self.label}"
        return [f"{name} {self.node} {_return(self.node)} {braced(self.value)}"]

    def verilog(self, module: Declarations) -> str:
        pins = module.pins(self.node)
        if self.kind == "R":
            return f"I({pins}) <+ V({pins})/({self.value});"
        if self.kind == "C":
            return f"I({pins}) <+ ddt(({self.value})*V({pins}));"
        branch = module.branch(self.node)
        return f"V({branch}) <+ ddt(({self.value})*I({branch}));"


@dataclass(frozen=True)
class Current:
    """A current of gain x V(control), which enters a node or leaves it."""

    node: str
    control: str
    gain: Value
    leaves: bool = False

    def spice(self) -> list[str]:
        ends = [self.node, _return(self.node)]
        path = " ".join(ends if self.leaves else ends[::-1])
        sensed = f"{self.control} {_return(self.control)}"
        return [f"G{self.node}_{self.control} {path} {sensed} {braced(self.gain)}"]

    def verilog(self, module: Declarations) -> str:
        gain = f"({self.gain})" if self.leaves else f"-({self.gain})"
        return f"I({module.pins(self.node)}) <+ {gain}*V({module.pins(self.control)});"


@dataclass(frozen=True)
class Derivative:
    """A current of s x farads x V(control) into an inner node."""

    node: str
    control: str
    farads: Value

    def spice(self) -> list[str]:
        """The current in a capacitor that has a copy of the control across it."""
        node = self.node
        farads = times(1 / SENSE_GAIN, self.farads)
        return [
            f"E{node} {node}a 0 {self.control} 0 1",
            f"C{node} {node}a {node}b {braced(farads)}",
            f"V{node} {node}b 0 0",
            f"F{node} 0 {node} V{node} {SENSE_GAIN}",
        ]

    def verilog(self, module: Declarations) -> str:
        charge = f"({self.farads})*V({module.pins(self.control)})"
        return f"I({module.pins(self.node)}) <+ -ddt({charge});"


@dataclass(frozen=True)
class Delay:
    """A current into an inner node, of V(control) as it was so many seconds ago."""

    node: str
    control: str
    seconds: Value

    def spice(self) -> list[str]:
        """An ideal line that is matched at both ends."""
        start, end = f"{self.node}s", f"{self.node}e"
        return [
            *Current(start, self.control, 2).spice(),
            *resistor(start, 1).spice(),
            f"T{self.node} {start} 0 {end} 0 Z0=1 TD={braced(self.seconds)}",
            *resistor(end, 1).spice(),
            *Current(self.node, end, 1).spice(),
        ]

    def verilog(self, module: Declarations) -> str:
        earlier = f"absdelay(V({module.pins(self.control)}), {self.seconds})"
        return f"I({module.pins(self.node)}) <+ -{earlier};"


def resistor(node: str, ohms: Value) -> Shunt:
    return Shunt("R", node, ohms)


def current(node: str, control: str, gain: Value) -> Iterator[Current]:
    """A current of gain x V(control) into a node, unless the gain is 0."""
    if gain:
        yield Current(node, control, gain)


def braced(value: Value) -> str:
    """For SPICE: a number as it is, and anything else in braces."""
    return str(value) if is_number(value) else f"{{{value}}}"


def _return(node: str) -> str:
    return "ref" if node.startswith("p") else "0"
