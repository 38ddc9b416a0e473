"""Measures of a model at given points."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from studies.specification.definition import Specification
from surrogate.core.parameters import Point
from surrogate.models.model import Surrogate


def measure(
    model: Surrogate, measures: Mapping[str, Any], point: Point | None = None
) -> dict[str, Any]:
    """Name -> value at a point. Arrays in the point give arrays of the same shape.

    `measures` maps each name to a table as in `[measures]`, or to `function(freq_hz, s)`.
    """
    spec, t = (
        Specification.parse({"measures": measures}, model.space, outputs=model.outputs),
        model.space.scale(point or {}),
    )
    designs = model.space.unscale(t).reshape(int(np.prod(t.shape[:-1])), len(model.space))
    columns = spec.measure(model, designs).T.reshape(len(spec.measures), *t.shape[:-1])
    return dict(zip(spec.measures, columns.tolist() if t.ndim == 1 else columns, strict=True))
