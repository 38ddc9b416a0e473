"""The arrays of a model file, checked on their way back in. A fault raises `ValueError`."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from surrogate.core.arrays import Integers, Reals
from surrogate.models.rational.basis import Basis

Json: TypeAlias = Mapping[str, Any]
Arrays: TypeAlias = dict[str, Any]

# Well above any fitted degree; beyond it a damaged exponent would only exhaust the memory.
MAX_DEGREE = 32


@dataclass(frozen=True)
class Stored:
    """The arrays whose names start with a prefix, by the rest of their names."""

    arrays: Arrays
    prefix: str = ""

    def reals(self, name: str, shape: tuple[int, ...]) -> Reals:
        """A finite real array of this shape, in which -1 stands for any length."""
        array = self.arrays[self.prefix + name]
        fits = array.ndim == len(shape) and all(
            wanted in (-1, length) for wanted, length in zip(shape, array.shape, strict=True)
        )
        if not (fits and array.dtype.kind in "fiu" and np.isfinite(array).all()):
            raise ValueError(f"{self.prefix}{name} is not a finite real array of shape {shape}")
        return np.asarray(array, dtype=float)

    def exponents(self, dimensions: int) -> Integers:
        """The degrees of one or more Chebyshev terms, (T, q)."""
        exponents = self.reals("exponents", (-1, dimensions))
        if not len(exponents) or not np.isin(exponents, range(MAX_DEGREE + 1)).all():
            raise ValueError(f"{self.prefix}exponents are not degrees from 0 to {MAX_DEGREE}")
        return exponents.astype(np.intp)

    def basis(self, name: str, entry: Json) -> Basis:
        """The inverse of `pack_basis`."""
        real, imaginary = self.reals(name, (-1, 2)).T
        basis = Basis(real + 1j * imaginary, float(entry["scale_hz"]), bool(entry["proportional"]))
        in_order = (imaginary[basis.real_count :] > 0).all()
        if not ((real < 0).all() and in_order and 0 < basis.scale_hz < math.inf):
            raise ValueError(f"{self.prefix}{name} are not stable poles, real ones first")
        return basis


def pack_basis(basis: Basis) -> tuple[Json, Reals]:
    """A basis as metadata, and the real and imaginary parts of its poles."""
    entry = {"scale_hz": float(basis.scale_hz), "proportional": bool(basis.proportional)}
    return entry, np.column_stack([basis.poles.real, basis.poles.imag])


def flag(value: object) -> bool:
    if not isinstance(value, bool):
        raise ValueError(f"{value!r} is neither true nor false")
    return value
