"""The part of its box in which a model has data, where a sweep does not fill the box."""

from dataclasses import dataclass

import numpy as np

from surrogate.core.arrays import Mask, Reals
from surrogate.core.parameters import DesignSpace, Parameter

# A point this share of each range from the data still counts as being at it.
MARGIN = 0.01


@dataclass(frozen=True, eq=False)
class Coverage:
    """A union of n boxes, from `low` to `high` in SI values, both (n, q). A box may be flat."""

    space: DesignSpace
    low: Reals
    high: Reals

    def holds(self, values: Reals) -> Mask:
        """Whether there is data around each of some points, (..., q), in SI values."""
        margin = MARGIN * (self.space.high - self.space.low)
        values = values[..., None, :]
        inside = (values >= self.low - margin) & (values <= self.high + margin)
        return np.asarray(inside.all(axis=-1).any(axis=-1))

    def scaled(self, space: DesignSpace) -> tuple[Reals, Reals]:
        """`low` and `high` in the coordinates of a space with the same ranges."""
        low, high = (dict(zip(space.names, ends.T, strict=True)) for ends in (self.low, self.high))
        return space.scale(low), space.scale(high)

    def __str__(self) -> str:
        parts = (
            " and ".join(filter(None, map(_limits, self.space, low, high)))
            for low, high in zip(self.low, self.high, strict=True)
        )
        return "; or ".join(parts)

    @property
    def caution(self) -> str:
        """What to say of a point that it does not hold."""
        return f"The error there is unknown: the model has data only for {self}."


def _limits(p: Parameter, low: float, high: float) -> str:
    """One range as text, or nothing if it is the parameter's whole range."""
    if low <= p.min and high >= p.max:
        return ""
    start, end = p.unit.format(low, 4), p.unit.format(high, 4)
    return f"{p.name} = {start}" if start == end else f"{p.name} from {start} to {end}"
