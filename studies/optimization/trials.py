"""The search of the whole box, as an optuna study that can be stored, shared and resumed."""

import math
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np
import optuna
from optuna.distributions import BaseDistribution, FloatDistribution
from optuna.storages import BaseStorage
from optuna.study import StudyDirection
from optuna.trial import TrialState

from studies.optimization.journal import open_journal
from studies.optimization.problem import Problem
from studies.specification.definition import Specification
from surrogate.core.arrays import Integers, Mask, Reals
from surrogate.core.errors import InputError

# Trials unless they are given: for one objective, and for a front.
TRIALS, FRONT_TRIALS = 100, 400

_DIRECTIONS = {True: StudyDirection.MAXIMIZE, False: StudyDirection.MINIMIZE}
_SAMPLERS = {
    "tpe": "TPESampler",
    "nsga2": "NSGAIISampler",
    "nsga3": "NSGAIIISampler",
    "qmc": "QMCSampler",
    "random": "RandomSampler",
    "cmaes": "CmaEsSampler",
    "gp": "GPSampler",
}
# optuna finds that these are missing only after its start-up trials.
_NEEDS = {"cmaes": "cmaes", "gp": "torch"}


@dataclass(frozen=True, eq=False)
class History:
    """The B finished trials of a study: numbers, (B,), designs, (B, q), and measures, (B, M)."""

    numbers: Integers
    designs: Reals
    measured: Reals
    polished: Mask


@dataclass(frozen=True, eq=False)
class Trials:
    """An optuna study of one problem on one model."""

    problem: Problem
    study: optuna.Study

    @classmethod
    def open(cls, problem: Problem, name: str, storage: str | BaseStorage | None) -> "Trials":
        return cls(problem, open_study(problem.spec, name, storage, _sampler(problem, 0)))

    def run(self) -> None:
        """Run trials until the study has as many as were asked for, from whatever processes."""
        spec, distributions = self.problem.spec, self._distributions()
        wanted = spec.search.trials or (FRONT_TRIALS if len(spec.objectives) > 1 else TRIALS)
        seeded = False
        while self._count() < (wanted if distributions else 1):
            trial = self.study.ask()
            if not seeded:  # No other process has this number, so none repeats these draws.
                self.study.sampler, seeded = _sampler(self.problem, trial.number), True
            for name, d in distributions.items():
                trial.suggest_float(name, d.low, d.high, step=d.step, log=d.log)
            measured = self.problem.measure(self._design(trial.params)[None])
            if (outcome := self._outcome(measured)) is None:
                self.study.tell(trial, state=TrialState.PRUNED)
                continue
            for key, value in outcome["user_attrs"].items():
                trial.set_user_attr(key, value)
            for text, excess in outcome["constraints"].items():
                trial.set_constraint(text, excess)
            self.study.tell(trial, outcome["values"])

    def add(self, designs: Reals) -> None:
        """Record polished designs as trials, unless the study has them already."""
        distributions, known = self._distributions(), self.history().designs.tolist()
        recorded: dict[str, BaseDistribution] = dict(distributions)
        for design, measured in zip(designs.tolist(), self.problem.measure(designs), strict=True):
            if design not in known and (outcome := self._outcome(measured[None])):
                known.append(design)
                point = zip(self.problem.model.space.names, design, strict=True)
                params = {name: value for name, value in point if name in distributions}
                outcome["user_attrs"]["polished"] = True
                trial = optuna.create_trial(params=params, distributions=recorded, **outcome)
                self.study.add_trial(trial)

    def history(self) -> History:
        names, size = list(self.problem.spec.measures), len(self.problem.model.space)
        trials = self.study.get_trials(deepcopy=False, states=[TrialState.COMPLETE])
        trials = [trial for trial in trials if "measures" in trial.user_attrs]
        measured = [[trial.user_attrs["measures"][name] for name in names] for trial in trials]
        return History(
            np.array([trial.number for trial in trials], dtype=np.intp),
            np.reshape([self._design(trial.params) for trial in trials], (-1, size)),
            np.array(measured, dtype=float).reshape(-1, len(names)),
            np.array(["polished" in trial.user_attrs for trial in trials], dtype=bool),
        )

    def _count(self) -> int:
        states = [TrialState.COMPLETE, TrialState.PRUNED]
        trials = self.study.get_trials(deepcopy=False, states=states)
        return sum("polished" not in trial.user_attrs for trial in trials)

    def _distributions(self) -> dict[str, FloatDistribution]:
        freedom, names = self.problem.freedom, self.problem.model.space.names
        low, high, found = freedom.low.tolist(), freedom.high.tolist(), {}
        for axis in freedom.free:
            parameter = freedom.space.parameters[axis]
            step = None if parameter.choices else float(freedom.steps[axis]) or None
            log = parameter.log and not step
            found[names[axis]] = FloatDistribution(low[axis], high[axis], step=step, log=log)
        return found

    def _design(self, params: dict[str, float]) -> Reals:
        freedom, names = self.problem.freedom, self.problem.model.space.names
        pairs = zip(names, freedom.low, strict=True)
        return freedom.snap(np.array([params.get(name, low) for name, low in pairs]))

    def _outcome(self, measured: Reals) -> dict[str, Any] | None:
        """What optuna keeps of a design with measures (1, M); None if its goal has no value."""
        problem, spec = self.problem, self.problem.spec
        if not np.isfinite(problem.merit(measured) + problem.violation(measured))[0]:
            return None
        costs = problem.costs(measured)[0] if spec.objectives else problem.merit(measured)
        excess = spec.excess(measured)[0] / problem.limit_scales
        return outcome_of(spec, measured[0], costs.tolist(), excess.tolist())


def open_study(
    spec: Specification,
    name: str,
    storage: str | BaseStorage | None,
    sampler: optuna.samplers.BaseSampler | None,
) -> optuna.Study:
    """The study with this name, which is made if the storage does not hold it."""
    objectives = spec.objectives
    senses = [_DIRECTIONS[o.sense == "maximize"] for o in objectives]
    try:
        study = optuna.create_study(
            storage=_storage(storage),
            sampler=sampler,
            study_name=name,
            directions=senses or [StudyDirection.MINIMIZE],
            load_if_exists=True,
        )
    except Exception as error:  # each database driver has exceptions of its own
        cause = without_password(str(error.__cause__ or error).partition("\n")[0])
        place = without_password(str(storage))
        raise InputError(f"The optuna storage {place} cannot be opened: {cause}") from None
    names = [f"|{o.measure} - target|" if o.sense == "target" else o.measure for o in objectives]
    study.set_metric_names(names or ["worst scaled excess"])
    study.set_user_attr("require", [r.text for r in spec.requirements])
    return study


def outcome_of(
    spec: Specification, measured: Reals, costs: list[float], excess: list[float]
) -> dict[str, Any]:
    """What optuna keeps of a design with measures (M,). With no objective, there is one cost."""
    senses = [o.sense for o in spec.objectives] or ["minimize"]
    values = [-x if sense == "maximize" else x for sense, x in zip(senses, costs, strict=True)]
    finite = [value if math.isfinite(value) else None for value in measured.tolist()]
    return {
        "values": values,
        "constraints": {r.text: x for r, x in zip(spec.requirements, excess, strict=True)},
        "user_attrs": {
            "measures": dict(zip(spec.measures, finite, strict=True)),
            # optuna-dashboard shows attributes, but not constraints that have names.
            "feasible": all(x <= 0 for x in excess),
        },
    }


@contextmanager
def quiet_optuna() -> Iterator[None]:
    """Keep optuna from logging each trial, and from calling its own features experimental."""
    verbosity = optuna.logging.get_verbosity()
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", optuna.exceptions.ExperimentalWarning)
            warnings.filterwarnings("ignore", ".*not divisible by `step`")  # by rounding alone
            yield
    finally:
        optuna.logging.set_verbosity(verbosity)


def check_sampler(spec: Specification) -> None:
    """Refuse a sampler, named or given, that would fail part of the way through."""
    sampler = spec.search.sampler
    for name, package in _NEEDS.items():
        if sampler != name and not isinstance(sampler, getattr(optuna.samplers, _SAMPLERS[name])):
            continue
        if name == "cmaes" and len(spec.objectives) > 1:
            raise InputError('sampler = "cmaes" takes one objective. For several, use "nsga2".')
        if not find_spec(package):
            raise InputError(f'sampler = "{name}" needs a package: pip install {package}')


def without_password(text: str) -> str:
    return re.sub(r"(://[^:/\s]*:)\S*@", r"\1***@", text)


def _storage(storage: str | BaseStorage | None) -> str | BaseStorage | None:
    is_file = isinstance(storage, str) and "://" not in storage
    return open_journal(Path(str(storage))) if is_file else storage


def _sampler(problem: Problem, offset: int) -> optuna.samplers.BaseSampler:
    search, several = problem.spec.search, len(problem.spec.objectives) > 1
    name = search.sampler or ("nsga2" if several else "tpe")
    if not isinstance(name, str):
        return name
    # QMCSampler counts along one sequence in the storage, so its processes must share a seed.
    options = {"seed": search.seed, "scramble": True} if name == "qmc" else {}
    sampler: optuna.samplers.BaseSampler = getattr(optuna.samplers, _SAMPLERS[name])(
        **options or {"seed": (search.seed + 7919 * offset) % 2**32}
    )
    return sampler
