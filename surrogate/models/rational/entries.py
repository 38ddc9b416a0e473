"""The entries of a port matrix that are free: all of them, or one triangle if it is symmetric."""

from dataclasses import dataclass
from functools import cached_property
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from surrogate.core.arrays import Integers, Reals

Number = TypeVar("Number", np.float64, np.complex128)


@dataclass(frozen=True)
class Entries:
    """Converts between matrices, (..., P, P), and their E free entries, (..., E)."""

    ports: int
    reciprocal: bool

    @classmethod
    def of(cls, matrices: Reals) -> "Entries":
        """The free entries of these matrices, which are reciprocal only if exactly symmetric."""
        return cls(matrices.shape[-1], np.array_equal(matrices, matrices.mT))

    @cached_property
    def index(self) -> Integers:
        """The free entry that each matrix position holds, (P, P)."""
        flat = np.arange(self.ports**2).reshape(self.ports, self.ports)
        owner = np.minimum(flat, flat.T) if self.reciprocal else flat
        return np.unique(owner, return_inverse=True)[1].reshape(flat.shape)

    @cached_property
    def multiplicity(self) -> Reals:
        """How many positions each free entry fills, (E,)."""
        return np.bincount(self.index.ravel()).astype(float)

    def __len__(self) -> int:
        return len(self.multiplicity)

    def pack(self, matrices: NDArray[Number]) -> NDArray[Number]:
        """The free entries, each the mean of its positions. A 1 x 1 stands for all, and stays."""
        if matrices.shape[-1] == 1 or not self.reciprocal:
            return matrices.reshape(*matrices.shape[:-2], -1)
        rows, columns = np.triu_indices(self.ports)
        return np.asarray(
            (matrices[..., rows, columns] + matrices[..., columns, rows]) / 2, dtype=matrices.dtype
        )

    def unpack(self, entries: NDArray[Number]) -> NDArray[Number]:
        return np.ascontiguousarray(entries[..., self.index])
