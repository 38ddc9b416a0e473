"""What the user asks of a design: the `[measures]`, `[optimize]` and `[variation]` tables."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from adaptive_sampling.simulators.tables import located
from studies.measures import Correction, Designs, Measure, Spectral, parse_measure
from studies.measures.others import Custom, Dimension, Timed
from studies.measures.output_measures import parse_output
from studies.measures.tables import amount, keyed, whole, word
from studies.specification.goals import Objective, Requirement, Sense, parse_requirements
from studies.specification.variation import Spread
from surrogate.core.arrays import Reals
from surrogate.core.errors import InputError, suggestion, warn_idle
from surrogate.core.parameters import EDGE_SLACK, DesignSpace, Parameter
from surrogate.core.units import parse_quantity
from surrogate.models.model import Surrogate

if TYPE_CHECKING:
    from optuna.samplers import BaseSampler
    from optuna.storages import BaseStorage

SAMPLERS = ("tpe", "nsga2", "nsga3", "qmc", "random", "cmaes", "gp")

_GOAL_KEYS = ("minimize", "maximize", "target", "require", "fixed", "step")


@dataclass(frozen=True, kw_only=True)
class Search:
    """How an optimum is sought. `confirm` bounds the simulations spent on checking it."""

    sampler: "str | BaseSampler | None" = None
    storage: "str | BaseStorage | None" = None
    trials: int | None = None
    seed: int = 0
    confirm: int = 8


@dataclass(frozen=True, kw_only=True)
class Specification:
    """Measures, what is asked of them, and what may be done to the parameters. All is SI."""

    measures: Mapping[str, Measure]
    objectives: tuple[Objective, ...] = ()
    requirements: tuple[Requirement, ...] = ()
    fixed: Mapping[str, float] = field(default_factory=dict)
    steps: Mapping[str, float] = field(default_factory=dict)
    variation: Mapping[str, Spread] = field(default_factory=dict)
    search: Search = Search()

    @classmethod
    def parse(
        cls,
        tables: Mapping[str, Any],
        space: DesignSpace,
        folder: Path = Path(),
        outputs: Collection[str] | None = (),
    ) -> "Specification":
        """A specification from its three tables. Paths in them are relative to `folder`.

        `outputs` are the further results that measures may read; None, if any name may be one.
        """
        with located("[measures]"):
            names = _Names(_measures(tables.get("measures", {}), space, folder, outputs), space)
        with located("[variation]"):
            variation = _each(tables.get("variation", {}), space, Spread.parse)
        with located("[optimize]"):
            goal = keyed(tables.get("optimize", {}), [*_GOAL_KEYS, *vars(Search())])
            objectives, requirements = _objectives(goal, names), _requirements(goal, names)
            with located("fixed"):
                fixed = _each(goal.get("fixed", {}), space, lambda x, p: value_of(p, x))
                _check_fixed(space, fixed)
            with located("step"):
                steps = _each(goal.get("step", {}), space, _step)
            search = _search(goal, folder)
        for name in sorted(steps.keys() & fixed.keys()):
            warn_idle(f"step of {name}", f"{name} is fixed")
        for name in [name for name in steps if space[name].choices and name not in fixed]:
            warn_idle(f"step of {name}", f"{name} takes only its listed or standard values")
        return cls(
            measures={
                name: _turned(measure, _aim(name, objectives, requirements))
                for name, measure in names.measures.items()
            },
            objectives=objectives,
            requirements=requirements,
            fixed=fixed,
            steps=steps,
            variation=variation,
            search=search,
        )

    @property
    def units(self) -> dict[str, str]:
        return {name: measure.unit for name, measure in self.measures.items()}

    @property
    def outputs(self) -> tuple[str, ...]:
        """The names of the further results that its measures read."""
        tables = (measure.table() for measure in self.measures.values())
        return tuple(dict.fromkeys(str(table["output"]) for table in tables if "output" in table))

    @property
    def vectorised(self) -> bool:
        """Whether no measure takes its designs one at a time, which is far slower."""
        return not any(isinstance(m, Timed | Custom) for m in self.measures.values())

    def check_band(self, band: tuple[float, float]) -> None:
        """Refuse a measure that reaches outside a band, before any simulation is spent."""
        for name, measure in self.measures.items():
            if isinstance(measure, Spectral):
                with located(f"[measures]: {name}"):
                    measure.edges(band)

    def measure(
        self, model: Surrogate, values: Reals, correction: Correction | None = None
    ) -> Reals:
        """The M measures, (B, M), of designs with SI values (B, q)."""
        points = [m.points or 0 for m in self.measures.values() if isinstance(m, Spectral)]
        batches = Designs(model, values, correction).batches(max([len(model.freq_hz), *points]))
        return np.vstack([np.empty((0, len(self.measures))), *map(self._measure, batches)])

    def column(self, name: str) -> int:
        return list(self.measures).index(name)

    def excess(self, measured: Reals) -> Reals:
        """By how much measures, (B, M), break each of R requirements: (B, R), <= 0 if it holds."""
        columns = [self.column(r.measure) for r in self.requirements]
        signs, limits = np.reshape([(r.sign, r.limit) for r in self.requirements], (-1, 2)).T
        return np.asarray(signs * (measured[:, columns] - limits))

    def goal_json(self) -> dict[str, object]:
        """All that decides which design is best."""
        return {
            "measures": {name: {**m.table(), "unit": m.unit} for name, m in self.measures.items()},
            "objectives": [asdict(objective) for objective in self.objectives],
            "requirements": [asdict(requirement) for requirement in self.requirements],
            "fixed": self.fixed,
            "steps": self.steps,
        }

    def json(self) -> dict[str, object]:
        variation = {name: asdict(spread) for name, spread in self.variation.items()}
        return self.goal_json() | {"variation": variation}

    def _measure(self, designs: Designs) -> Reals:
        result = np.empty((len(designs.values), len(self.measures)))
        for column, (name, measure) in enumerate(self.measures.items()):
            with located(f"[measures]: {name}"):
                result[:, column] = measure(designs)
        return result


def value_of(parameter: Parameter, given: Any) -> float:
    """One SI value within a parameter's range."""
    if (value := parameter.read(given)).ndim:
        raise InputError(f"{parameter.name} needs one value, not {given!r}.")
    return float(value.clip(parameter.min, parameter.max))


def multiples(parameter: Parameter, step: float) -> range:
    """The n for which n steps lie within a parameter's range."""
    slack = EDGE_SLACK * (parameter.max - parameter.min) / 2
    first, last = (parameter.min - slack) / step, (parameter.max + slack) / step
    return range(math.ceil(first), math.floor(last) + 1)


@dataclass(frozen=True)
class _Names:
    """The names that a goal may use. A parameter becomes a measure when it is first named."""

    measures: dict[str, Measure]
    space: DesignSpace

    def unit(self, name: str) -> str:
        if name in self.space.names:
            self.measures.setdefault(name, Dimension(name, self.space[name].unit.dimension))
        if name not in self.measures:
            hint = suggestion(name, [*self.measures, *self.space.names])
            raise InputError(f"There is no measure {name}. {hint}")
        return self.measures[name].unit


def _measures(
    table: object, space: DesignSpace, folder: Path, outputs: Collection[str] | None
) -> dict[str, Measure]:
    measures = {}
    for name, given in keyed(table).items():
        with located(name):
            if name in space.names:
                raise InputError("A parameter has this name. Give the measure another.")
            measures[name] = parse_output(given, outputs) or parse_measure(given, folder)
    return measures


def _check_fixed(space: DesignSpace, fixed: Mapping[str, float]) -> None:
    for name, value in fixed.items():
        if objection := DesignSpace((space[name],)).objection({name: value}):
            raise InputError(objection)
    if fixed and space.constraints:
        from surrogate.core.space.projection import Projection

        if not len(Projection.holding(space, fixed).anchors):
            rules = " and ".join(constraint.text for constraint in space.constraints)
            raise InputError(f"With these values, no design meets {rules}.")


def _each(table: object, space: DesignSpace, read: Any) -> dict[str, Any]:
    """`read(value, parameter)` of each entry of a table whose keys are parameters."""
    values = {}
    for name, given in keyed(table).items():
        parameter = space[name]
        with located(name):
            values[name] = read(given, parameter)
    return values


def _listed(given: object) -> list[object]:
    return list(given) if isinstance(given, list | tuple) else [given]


def _objectives(goal: Mapping[str, Any], names: _Names) -> tuple[Objective, ...]:
    objectives = []
    senses: tuple[Sense, ...] = ("minimize", "maximize")
    for sense in senses:
        for name in map(str, _listed(goal.get(sense, []))):
            with located(sense):
                names.unit(name)
            objectives.append(Objective(name, sense))
    with located("target"):
        for name, value in keyed(goal.get("target", {})).items():
            objectives.append(Objective(name, "target", amount(value, names.unit(name))))
    used = [objective.measure for objective in objectives]
    if repeated := [name for name in used if used.count(name) > 1]:
        raise InputError(f"{repeated[0]} is an objective twice. Keep one.")
    return tuple(objectives)


def _requirements(goal: Mapping[str, Any], names: _Names) -> tuple[Requirement, ...]:
    requirements: dict[str, Requirement] = {}
    for text in _listed(goal.get("require", [])):
        with located(f"require {text!r}"):
            requirements |= {r.text: r for r in parse_requirements(text, names.unit)}
    return tuple(requirements.values())


def _aim(
    name: str, objectives: Sequence[Objective], requirements: Sequence[Requirement]
) -> float | None:
    """Where a measure is wanted: its target, or else midway between an upper and a lower limit."""
    targets = [o.target for o in objectives if o.measure == name and o.sense == "target"]
    limits = {r.relation: r.limit for r in requirements if r.measure == name}
    return next(iter(targets), sum(limits.values()) / 2 if len(limits) == 2 else None)


def _turned(measure: Measure, aim: float | None) -> Measure:
    """A phase at one frequency is read within half a turn of its aim, so that -179 is near 180."""
    if isinstance(measure, Spectral) and measure.view == "phase" and measure.at is not None:
        return replace(measure, around=aim) if measure.around is None else measure
    return measure


def _step(given: object, parameter: Parameter) -> float:
    step = parse_quantity(given, parameter.unit.dimension or None).value
    if step <= EDGE_SLACK * (parameter.max - parameter.min):
        raise InputError(f"{given!r} must be above 0, and not lost in rounding.")
    if not multiples(parameter, step):
        raise InputError(f"No multiple of {given!r} lies in the range, {parameter.span}.")
    return step


def _search(goal: Mapping[str, Any], folder: Path) -> Search:
    least = {"trials": 1, "seed": 0, "confirm": 0}
    options: dict[str, Any] = {k: whole(k, goal[k], least[k]) for k in least if k in goal}
    sampler, storage = goal.get("sampler"), goal.get("storage")
    if sampler is not None and not hasattr(sampler, "sample_independent"):
        sampler = word("sampler", sampler, SAMPLERS)
    if isinstance(storage, str | Path):
        storage = str(storage if "://" in str(storage) else folder / storage)
    elif storage is not None and not hasattr(storage, "create_new_study"):
        raise InputError(f"storage = {storage!r} must be a journal file's path, or a database URL.")
    return Search(sampler=sampler, storage=storage, **options)
