"""Manufacturing spread: the `[variation]` table."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal, TypeAlias, get_args

import numpy as np

from studies.measures.tables import keyed
from surrogate.core.arrays import Reals
from surrogate.core.errors import InputError
from surrogate.core.parameters import DesignSpace, Parameter
from surrogate.core.units import parse_quantity

Shape: TypeAlias = Literal["normal", "uniform"]

# A Sobol coordinate can be exactly 0, whose normal quantile is infinite. This is 7 sigma.
LEAST_QUANTILE = 1e-12


@dataclass(frozen=True)
class Spread:
    """A standard deviation or a half-width: in SI units, or as a share of the nominal value."""

    shape: Shape
    size: float
    relative: bool = False

    @classmethod
    def parse(cls, given: object, parameter: Parameter) -> "Spread":
        table = keyed(given, get_args(Shape))
        if len(table) != 1:
            raise InputError('Give one spread, like { normal = "5 um" } or { uniform = "2%" }.')
        shape: Shape = "normal" if "normal" in table else "uniform"
        size = parse_quantity(table[shape], parameter.unit.dimension or None)
        if size.value <= 0:
            raise InputError(f"{shape} = {table[shape]!r} must be above 0.")
        spread = cls(shape, size.value, size.unit.symbol == "%" != parameter.unit.symbol)
        if spread.width(parameter.min) > parameter.max - parameter.min and not size.unit.symbol:
            raise InputError(f"{size} is wider than the range, {parameter.span}. Add a unit.")
        return spread

    def width(self, nominal: float) -> float:
        return self.size * abs(nominal) if self.relative else self.size

    def offsets(self, nominal: float, quantiles: Reals) -> Reals:
        from scipy.special import ndtri

        if self.shape == "uniform":
            return self.width(nominal) * (2 * quantiles - 1)
        return np.asarray(self.width(nominal) * ndtri(np.maximum(quantiles, LEAST_QUANTILE)))


def scatter(
    space: DesignSpace, variation: Mapping[str, Spread], nominal: Reals, quantiles: Reals
) -> Reals:
    """The SI values, (B, q), made from a design, (q,), at quantiles with a column a spread."""
    values = np.tile(nominal, (len(quantiles), 1))
    for (name, spread), column in zip(variation.items(), quantiles.T, strict=True):
        axis = space.names.index(name)
        values[:, axis] += spread.offsets(nominal[axis], column)
    return values
