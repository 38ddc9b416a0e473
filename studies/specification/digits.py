"""How many digits to show, so that whoever reads them off reaches the same verdict.

An optimum lies on its limits, so its fifth digit may decide whether it passes.
"""

import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager

import numpy as np

from studies.measures import Designs, Measure
from studies.measures.others import Dimension
from studies.measures.tables import amount, shown
from studies.specification.goals import Requirement
from surrogate.core.errors import ConstraintWarning, CoverageWarning
from surrogate.core.parameters import EDGE_SLACK
from surrogate.models.model import Surrogate

# What is shown where nothing hangs on it, and what gives a value back but for rounding.
USUAL, ALL = 5, 14


@contextmanager
def unvouched() -> Iterator[None]:
    """Look at a model, without a warning, where it has no data or is not allowed to be."""
    with warnings.catch_warnings():
        for category in (ConstraintWarning, CoverageWarning):
            warnings.simplefilter("ignore", category)
        yield


@unvouched()
def design_digits(
    model: Surrogate,
    measures: Mapping[str, Measure],
    requirements: Sequence[Requirement],
    point: Mapping[str, float],
    measured: Mapping[str, float],
) -> int:
    """The fewest at which a rounded design meets and breaks the same limits as the design itself.

    That holds on the model, and for the `measured` values moved by what the model says rounding
    does. The point may have further parameters, which the model holds fixed.
    """
    space = model.space
    held = {k for k, m in measures.items() if isinstance(m, Dimension) and k not in space.names}
    limits = [r for r in requirements if r.measure in measures.keys() - held]
    exact = np.array([point[name] for name in space.names], dtype=float)
    before = Designs(model, exact[None].clip(space.low, space.high))
    modelled = {r.measure: float(measures[r.measure](before)[0]) for r in limits}
    for digits in range(USUAL, ALL):
        rounded = [
            float(f"{point[p.name] / p.unit.factor:.{digits}g}") * p.unit.factor for p in space
        ]
        inside = np.clip(rounded, space.low, space.high)
        if (np.abs(inside - rounded) > EDGE_SLACK * (space.high - space.low)).any():
            continue
        after = Designs(model, inside[None])
        moves = {name: float(measures[name](after)[0]) - x for name, x in modelled.items()}
        if all(
            r.holds(value + moves[r.measure]) == r.holds(value)
            for r in limits
            for value in (modelled[r.measure], measured.get(r.measure, modelled[r.measure]))
        ):
            return digits
    return ALL


def telling(value: float, unit: str, limits: Sequence[Requirement]) -> str:
    """A value as text, in digits enough to see which of its limits it meets."""
    for digits in range(USUAL, ALL):
        text = shown(value, unit, digits)
        if not (limits and np.isfinite(value)):
            return text
        read = amount(text, unit)
        if all(r.holds(read) == r.holds(value) for r in limits):
            return text
    return shown(value, unit, ALL)
