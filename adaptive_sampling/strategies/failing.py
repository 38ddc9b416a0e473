"""Learning where a simulator fails, from the points at which it did and did not.

Geometry mostly stops making sense beyond a plane, as where two conductors meet. Failures that a
plane parts from every success give such a constraint, halfway across the gap. Samples are then
taken on it, and each one narrows the gap from one side or the other.
"""

from dataclasses import replace

import numpy as np
from scipy.optimize import linprog

from surrogate.core.arrays import Reals
from surrogate.core.errors import InputError
from surrogate.core.parameters import DesignSpace, Parameter
from surrogate.core.space.constraints import Pocket

# A narrower gap, in coordinates that run from -1 to 1, parts nothing.
LEAST_GAP = 1e-4


def avoiding(space: DesignSpace, worked: Reals, failed: Reals) -> DesignSpace:
    """The stated space, less where it fails. Both sets of points are SI values, (count, q).

    Nothing is inferred before the successes span the box, or from one failure alone.
    """
    space = space.stated
    failed = failed[space.allows(failed)]
    if len(failed) < 2 or len(worked) <= len(space):
        return space
    centre, radius = (space.high + space.low) / 2, (space.high - space.low) / 2
    good, bad = (worked - centre) / radius, (failed - centre) / radius
    for group in _groups(good, bad):
        normal = _normal(good, bad[group])
        if len(group) > 1 and normal is not None:
            space = _with_plane(space, normal / radius, worked, failed[group])
    loose = failed[space.allows(failed)]
    if len(loose) < 2:
        return space
    pocketed = replace(space, constraints=(Pocket(space.parameters, worked, loose),))
    if pocketed.allows(loose).all():
        return space
    return replace(space, constraints=space.constraints + pocketed.constraints)


def advice(space: DesignSpace) -> list[str]:
    """What to tell the user of the constraints that were learnt."""
    learnt = [constraint for constraint in space.constraints if constraint.learnt]
    planes = ", ".join(f'"{c.text}"' for c in learnt if not isinstance(c, Pocket))
    rule = f" To state that, add [space] require = [{planes}], or the exact rule." * bool(planes)
    return [f"The simulator fails in a part of the box, which was left out.{rule}"] * bool(learnt)


def _groups(good: Reals, bad: Reals) -> list[list[int]]:
    """The failures in sets, each of which one plane parts from all successes if it has several."""
    if _normal(good, bad) is not None:
        return [list(range(len(bad)))]
    groups: list[list[int]] = []
    for index in range(len(bad)):
        if _normal(good, bad[[index]]) is None:
            continue
        by_distance = sorted(groups, key=lambda g: np.linalg.norm(bad[g].mean(axis=0) - bad[index]))
        home = next((g for g in by_distance if _normal(good, bad[[*g, index]]) is not None), None)
        if home is None:
            groups.append([index])
        else:
            home.append(index)
    return groups


def _normal(good: Reals, bad: Reals) -> Reals | None:
    """The w of least 1-norm with w . x - b >= 1 at the good points and <= -1 at the bad, if any.

    That is the 1-norm support vector machine, which leaves out parameters that play no part.
    """
    size = good.shape[1]
    signs = np.repeat([-1.0, 1.0], [len(good), len(bad)])[:, None]
    points = np.vstack([good, bad])
    rows = signs * np.hstack([points, -points, -np.ones((len(points), 1))])
    cost = np.append(np.ones(2 * size), 0.0)
    bounds = [(0.0, None)] * (2 * size) + [(None, None)]
    found = linprog(cost, A_ub=rows, b_ub=-np.ones(len(points)), bounds=bounds)
    if found.x is None or found.fun is None or found.fun > 2 / LEAST_GAP:
        return None
    return np.asarray(found.x[:size] - found.x[size:-1])


def _with_plane(space: DesignSpace, normal: Reals, worked: Reals, failed: Reals) -> DesignSpace:
    """With the constraint along an SI normal, in as few digits as keep it near mid-gap."""
    lead = int(np.abs(normal * (space.high - space.low)).argmax())
    normal = normal / abs(normal[lead])
    gap = (worked @ normal).min() - (failed @ normal).max()
    for digits in range(2, 16):
        short = np.array([_rounded(weight, digits) for weight in normal])
        inner, outer = (worked @ short).min(), (failed @ short).max()
        unit = space.parameters[lead].unit
        level = unit.factor * _rounded((inner + outer) / 2 / unit.factor, digits)
        if min(inner - level, level - outer) > gap / 3:
            break
    try:
        return space.requiring(_text(space, lead, short, level), learnt=True)
    except InputError:  # it has too many terms to be a rule, and the failures make a pocket
        return space


def _text(space: DesignSpace, lead: int, normal: Reals, level: float) -> str:
    """The inequality normal . x >= level, in the units of the leading parameter."""
    first, sign = space.parameters[lead], normal[lead]
    terms = [
        f"{'+' if weight > 0 else '-'} {_term(abs(weight), parameter, first)}"
        for parameter, weight in zip(space, sign * normal, strict=True)
        if weight and parameter is not first
    ]
    limit = _quantity(sign * level, first)
    return " ".join([first.name, *terms, ">=" if sign > 0 else "<=", limit])


def _term(weight: float, parameter: Parameter, first: Parameter) -> str:
    if parameter.unit.dimension == first.unit.dimension:
        return parameter.name if weight == 1 else f"{weight:.12g} * {parameter.name}"
    per_unit = f" / (1 {parameter.unit.symbol})" if _is_plain(parameter) else ""
    factor = parameter.unit.factor if per_unit else 1.0
    return f"{_quantity(weight * factor, first)} * {parameter.name}{per_unit}"


def _quantity(value: float, parameter: Parameter) -> str:
    return parameter.unit.format(value, digits=12) if _is_plain(parameter) else f"{value:.12g}"


def _is_plain(parameter: Parameter) -> bool:
    """Whether it has a unit that an inequality can hold, as it cannot hold pF/m."""
    return parameter.unit.symbol.isalpha()


def _rounded(value: float, digits: int) -> float:
    return float(f"{value:.{digits}g}")
