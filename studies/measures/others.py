"""Measures that are not read off one entry: time-domain figures, functions and parameters."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from inspect import signature
from typing import Any

import numpy as np

from adaptive_sampling.simulators.scripts import Script
from studies.measures.designs import Designs
from studies.measures.outputs import outputs_of
from studies.transient import FIGURES
from surrogate.core.arrays import Complexes, Reals
from surrogate.core.errors import InputError


@dataclass(frozen=True)
class Timed:
    """A figure of a time response, such as an eye's height, under the options of its `Setup`."""

    figure: str
    options: Mapping[str, Any]

    @property
    def unit(self) -> str:
        return FIGURES[self.figure].unit

    def table(self) -> dict[str, object]:
        return {"of": self.figure, **self.options}

    def __call__(self, designs: Designs) -> Reals:
        figure, model, correction = FIGURES[self.figure], designs.model, designs.correction
        values = np.array([figure(model, point, self.options) for point in designs.points])
        if correction is None:
            return values
        offsets = [
            figure(r.fitted, None, self.options) - figure(model, r.sample.point, self.options)
            for r in correction.residuals
        ]
        return np.asarray(values + correction.weights(designs.values) @ offsets)


@dataclass(frozen=True)
class Custom:
    """`function(freq_hz, s)` of each design, with S, (K, P, P), at the model's frequencies.

    A function with a parameter `outputs` is also given those, by name: each a number or (K,).
    """

    function: Callable[..., object]
    name: str
    unit: str = ""

    def table(self) -> dict[str, object]:
        return {"function": self.name}

    def __call__(self, designs: Designs) -> Reals:
        freq = designs.model.freq_hz
        extras: list[dict[str, object]] = [{}] * len(designs.values)
        if self.reads_outputs:
            extras = [{"outputs": outputs} for outputs in outputs_of(designs)]
        pairs = zip(designs.s(freq), extras, strict=True)
        return np.array([self._value(freq.copy(), s.copy(), extra) for s, extra in pairs])

    @cached_property
    def reads_outputs(self) -> bool:
        with suppress(Exception):  # a function that cannot be loaded says so when it is called
            function = self.function.load() if isinstance(self.function, Script) else self.function
            return "outputs" in signature(function).parameters
        return False

    def _value(self, freq_hz: Reals, s: Complexes, extra: Mapping[str, object]) -> float:
        try:
            value = np.asarray(self.function(freq_hz, s, **extra))
        except Exception as error:
            cause = f"{type(error).__name__}: {error}"
            raise InputError(f"{self.name}(freq_hz, s) raised {cause}") from error
        if value.size != 1 or value.dtype.kind not in "biuf":
            got = f"{value.dtype} of shape {value.shape}"
            raise InputError(f"{self.name} must return one real number, not {got}.")
        return float(value.item())


@dataclass(frozen=True)
class Dimension:
    """A design parameter itself, so that a size can be minimised or limited."""

    parameter: str
    unit: str

    def table(self) -> dict[str, object]:
        return {"parameter": self.parameter}

    def __call__(self, designs: Designs) -> Reals:
        return designs.values[:, designs.model.space.names.index(self.parameter)]
