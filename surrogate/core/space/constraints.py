"""What keeps designs out of a part of their box: a stated rule, or a simulator that fails there."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Protocol

import numpy as np

from surrogate.core.arrays import Reals
from surrogate.core.errors import InputError
from surrogate.core.space.inequalities import Comparison, evaluate, names_in, parse_comparisons

if TYPE_CHECKING:
    from surrogate.core.parameters import Parameter

# A margin within this of 0 is 0 but for rounding: it meets >=, and breaks >.
ROUNDING = 1e-10


class Constraint(Protocol):
    @property
    def text(self) -> str:
        """The rule, for the user."""

    @property
    def names(self) -> set[str]:
        """The parameters that it depends on."""

    @property
    def learnt(self) -> bool:
        """Whether it was inferred from failed simulations, and not stated."""

    def margins(self, values: Mapping[str, Reals]) -> Reals:
        """For B designs, (B, n): none is below 0 where it holds, and each varies by about 1."""


@dataclass(frozen=True)
class Inequality:
    """Comparisons that must all hold, each with the `size` by which it varies over the box."""

    text: str
    comparisons: tuple[Comparison, ...]
    sizes: tuple[float, ...]
    learnt: bool = False

    @classmethod
    def parse(
        cls, text: str, parameters: "Sequence[Parameter]", *, learnt: bool = False
    ) -> "Inequality":
        comparisons = parse_comparisons(text, {p.name: p.unit.dimension for p in parameters})
        if not all(names_in(comparison.difference) for comparison in comparisons):
            raise InputError("It compares numbers alone. Name a parameter in it.")
        rng = np.random.default_rng(0)
        values = {p.name: rng.uniform(p.min, p.max, 64) for p in parameters}
        with np.errstate(all="ignore"):
            sizes = tuple(_size(evaluate(each.difference, values)) for each in comparisons)
        return cls(" ".join(text.split()), comparisons, sizes, learnt)

    @property
    def names(self) -> set[str]:
        return {name for each in self.comparisons for name in names_in(each.difference)}

    def margins(self, values: Mapping[str, Reals]) -> Reals:
        with np.errstate(all="ignore"):
            columns = [
                evaluate(difference, values) / size + (-ROUNDING if strict else ROUNDING)
                for (difference, strict), size in zip(self.comparisons, self.sizes, strict=True)
            ]
        return np.nan_to_num(np.column_stack(columns), nan=-1.0, posinf=1.0, neginf=-1.0)


@dataclass(frozen=True, eq=False)
class Pocket:
    """Where the two nearest simulations both failed. One alone may have been bad luck.

    `worked`, (M, q), and `failed`, (F, q), are SI values of the `parameters`.
    """

    parameters: "tuple[Parameter, ...]"
    worked: Reals
    failed: Reals
    text = "away from the points at which the simulator failed"
    learnt = True

    @property
    def names(self) -> set[str]:
        return {p.name for p in self.parameters}

    def margins(self, values: Mapping[str, Reals]) -> Reals:
        designs = np.column_stack([values[p.name] for p in self.parameters])
        second_failure = np.partition(self._distances(designs, self.failed), 1, axis=1)[:, 1]
        first_success = self._distances(designs, self.worked).min(axis=1)
        return np.reshape(second_failure - first_success, (-1, 1))

    def _distances(self, designs: Reals, others: Reals) -> Reals:
        axes = zip(self.parameters, designs.T, others.T, strict=True)
        return np.asarray(np.sqrt(sum((p.scale(x)[:, None] - p.scale(y)) ** 2 for p, x, y in axes)))


def breach(constraint: Constraint) -> str:
    """What to say of a design that does not keep to it."""
    return "is where the simulator fails" if constraint.learnt else f"breaks {constraint.text}"


def _size(differences: Reals) -> float:
    finite = differences[np.isfinite(differences)]
    return float(np.ptp(np.percentile(finite, [10, 90])) if finite.size else 0) or 1.0
