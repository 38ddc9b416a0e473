"""What is asked of the measures: objectives, and requirements such as `loss >= -1 dB`."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, TypeAlias

from studies.measures.tables import amount, shown
from surrogate.core.errors import InputError

Sense: TypeAlias = Literal["minimize", "maximize", "target"]

_RELATION = re.compile("(<=?|>=?|\N{LESS-THAN OR EQUAL TO}|\N{GREATER-THAN OR EQUAL TO})")
_BELOW = "<\N{LESS-THAN OR EQUAL TO}"
_NUMBER = re.compile("[-+\N{MINUS SIGN}]?[.0-9]")


@dataclass(frozen=True)
class Objective:
    """A measure to make small, make large, or bring to `target`."""

    measure: str
    sense: Sense
    target: float = 0.0

    @property
    def signs(self) -> tuple[float, ...]:
        """The cost is the largest of sign (value - target)."""
        return {"minimize": (1.0,), "maximize": (-1.0,), "target": (1.0, -1.0)}[self.sense]


@dataclass(frozen=True)
class Requirement:
    """A limit on a measure. A value on the limit passes."""

    measure: str
    relation: Literal["<=", ">="]
    limit: float
    text: str

    @property
    def sign(self) -> float:
        """It holds where sign (value - limit) <= 0."""
        return 1.0 if self.relation == "<=" else -1.0

    def holds(self, value: float) -> bool:
        return self.sign * (value - self.limit) <= 0


def parse_requirements(text: object, unit_of: Callable[[str], str]) -> list[Requirement]:
    """The one or two limits in a comparison. `unit_of` refuses a name that it does not know."""
    parts = [part.strip() for part in _RELATION.split(str(text))]
    sides, relations = parts[::2], parts[1::2]
    names = [index for index, side in enumerate(sides) if not _NUMBER.match(side)]
    if not all(sides) or (len(sides), names) not in [(2, [0]), (2, [1]), (3, [1])]:
        hint = " For an exact value, use target." if "==" in str(text) else ""
        raise InputError(f'Write it like "loss >= -1" or "2 GHz <= notch <= 2.1 GHz".{hint}')
    place, found = names[0], []
    name, unit = sides[place], unit_of(sides[place])
    for index, written in enumerate(relations):
        name_first = index == place
        limit = amount(sides[index + name_first], unit)
        relation: Literal["<=", ">="] = "<=" if (written[0] in _BELOW) == name_first else ">="
        found.append(
            Requirement(name, relation, limit, f"{name} {relation} {shown(limit, unit, 9)}")
        )
    if len(found) == 2 and not (found[0].holds(found[1].limit) and found[1].holds(found[0].limit)):
        raise InputError('No range lies between these limits. Write "low <= name <= high".')
    return found
