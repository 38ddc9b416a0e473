"""A design space in a model file. Constraints are kept as text, and parsed again."""

import math
from dataclasses import replace

from surrogate.core.parameters import DesignSpace, Parameter
from surrogate.core.space.constraints import Pocket
from surrogate.core.units import Unit
from surrogate.models.stored import Arrays, Json, Stored, flag


def pack_space(space: DesignSpace, arrays: Arrays) -> dict[str, object]:
    entry: dict[str, object] = {"parameters": [parameter.fields() for parameter in space]}
    rules = [c for c in space.constraints if not isinstance(c, Pocket)]
    if rules:
        entry["constraints"] = [{"text": rule.text, "learnt": rule.learnt} for rule in rules]
    for constraint in space.constraints:
        if isinstance(constraint, Pocket):
            arrays |= {"worked": constraint.worked, "failed": constraint.failed}
    return entry


def unpack_space(metadata: Json, arrays: Arrays) -> DesignSpace:
    space = DesignSpace(tuple(map(_unpack_parameter, metadata["parameters"])))
    for rule in metadata.get("constraints", ()):
        space = space.requiring(str(rule["text"]), learnt=flag(rule["learnt"]))
    if "failed" not in arrays:
        return space
    worked, failed = (Stored(arrays).reals(key, (-1, len(space))) for key in ("worked", "failed"))
    if len(failed) < 2 or not len(worked):
        raise ValueError("it has too few points to say where the simulator fails")
    pocket = Pocket(space.parameters, worked, failed)
    return replace(space, constraints=(*space.constraints, pocket))


def _unpack_parameter(entry: Json) -> Parameter:
    unit = entry["unit"]
    low, high, factor = float(entry["min"]), float(entry["max"]), float(unit["factor"])
    if not (math.isfinite(high - low) and 0 < factor < math.inf):
        raise ValueError("a parameter's range or unit is not finite")
    parameter = Parameter(
        str(entry["name"]),
        low,
        high,
        Unit(str(unit["symbol"]), factor, str(unit["dimension"])),
        flag(entry.get("log", False)),
        tuple(sorted(map(float, entry.get("values", ())))),
        str(entry.get("series", "")),
    )
    if parameter.values and not parameter.choices:
        raise ValueError("none of a parameter's values lies in its range")
    return parameter
