"""What the built-in structures share: each is frozen data, with S as a function of it."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import ClassVar

import numpy as np

from adaptive_sampling.simulators.fingerprints import digest
from adaptive_sampling.simulators.structures.inputs import Value, at
from surrogate.core.arrays import Complexes, Reals
from surrogate.core.errors import InputError
from surrogate.core.samples import Response


@dataclass(frozen=True, eq=False)
class Formula(ABC):
    """A structure that is computed at any frequency. Its settings include the reference, z0."""

    settings: Mapping[str, Value]

    # Raise it in a backend whose results change, so that stored samples are not mixed with new.
    revision: ClassVar[int] = 1

    @property
    def fingerprint(self) -> str:
        return f"{type(self).__name__}:{self.revision}:{digest(asdict(self))}"

    def simulate(self, freq_hz: Reals | None, point: Mapping[str, float]) -> Response:
        if freq_hz is None:
            raise InputError("A built-in simulator needs frequencies: give [frequency].")
        s = 2j * np.pi * np.asarray(freq_hz, dtype=float)
        values = at(self.settings, point)
        return Response.checked(freq_hz, self.scattering(s, values, point), values["z0"])

    @abstractmethod
    def scattering(
        self, s: Complexes, values: Mapping[str, float], point: Mapping[str, float]
    ) -> Complexes:
        """S, (K, P, P), at complex frequencies in rad/s, given the settings' values at a point."""
