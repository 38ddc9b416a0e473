"""`optimize`, and the two functions with which an optuna objective of one's own uses a model."""

from collections.abc import Mapping, Sequence
from typing import Any, Unpack

import numpy as np
import optuna
from optuna.samplers import BaseSampler
from optuna.storages import BaseStorage

from studies.optimization.confirm import Check, best_check, confirm
from studies.optimization.optimum import Optimum, conclude, save
from studies.optimization.search import search
from studies.optimization.trials import JOURNAL_NAME
from studies.specification.definition import Specification
from studies.specification.results import read_result
from studies.specification.subject import Setting, Source, Subject, open_subject
from surrogate.core.arrays import Reals
from surrogate.core.errors import InputError
from surrogate.core.parameters import EDGE_SLACK
from surrogate.models.model import Surrogate


def optimize(
    source: Source,
    measures: Mapping[str, Any] | None = None,
    *,
    minimize: str | Sequence[str] | None = None,
    maximize: str | Sequence[str] | None = None,
    target: Mapping[str, float | str] | None = None,
    require: str | Sequence[str] | None = None,
    fixed: Mapping[str, float | str] | None = None,
    step: Mapping[str, float | str] | None = None,
    sampler: str | BaseSampler | None = None,
    storage: str | BaseStorage | None = None,
    trials: int | None = None,
    seed: int | None = None,
    confirm: int | None = None,
    **setting: Unpack[Setting],
) -> Optimum:
    """The best design, confirmed by the simulator if there is one.

    Args:
        source: a project, which is built first if need be, or a model; or the file of either.
        measures: name -> a table as in `[measures]`, or `function(freq_hz, s)`.
        minimize, ..., confirm: the keys of `[optimize]`, which override a project's own.
        setting: `run`, `model`, `workers`, `scheduler` and `progress`.
    """
    goal = {"minimize": minimize, "maximize": maximize, "target": target, "require": require}
    limits = {"fixed": fixed, "step": step, "trials": trials, "confirm": confirm}
    method = {"sampler": sampler, "storage": storage, "seed": seed}
    tables = {"measures": measures, "optimize": {**goal, **limits, **method}}
    with open_subject(source, tables, setting, _needs_goal) as subject:
        return optimize_subject(subject)


def suggest(trial: optuna.trial.BaseTrial, model: Surrogate) -> dict[str, float]:
    """A point of the model's design box, as chosen by an optuna trial."""
    return {p.name: trial.suggest_float(p.name, p.min, p.max) for p in model.space}


def _needs_goal(spec: Specification) -> None:
    if not (spec.objectives or spec.requirements):
        raise InputError(
            "There is nothing to optimise. Define [measures] in a project file, and name them "
            "under [optimize] in minimize, maximize, target or require."
        )


def optimize_subject(subject: Subject) -> Optimum:
    """Search the model, confirm on the simulator, and save the result."""
    folder, options = subject.folder, subject.spec.search
    storage = options.storage or (str(folder / JOURNAL_NAME) if folder else None)
    found, loop = search(subject.model, subject.spec, storage), None
    if subject.simulator and options.confirm:
        loop = confirm(subject, subject.simulator, found.problem, found.optima, *_earlier(subject))
        subject = loop.subject
    check = best_check(found.problem, loop.checks) if loop and loop.checks else None
    optimum = conclude(subject, found, check, loop)
    if folder:
        save(folder, subject, optimum, found, loop)
    return optimum


def _earlier(subject: Subject) -> tuple[list[Check], tuple[Reals, Reals] | None]:
    """The checks that an earlier run made on this very model and goal, and what it waited for."""
    run, spec = subject.simulator, subject.spec
    saved = read_result(subject.folder, "optimize") if subject.folder else None
    if not (run and saved and subject.stamp().items() <= saved.items()):
        return [], None

    def read(row: Mapping[str, Any]) -> tuple[Reals, Reals]:
        predicted = np.array([row["predicted"][name] for name in spec.measures], dtype=float)
        return subject.array(row["point"]), predicted

    try:
        rows = [read(row) for row in saved["checks"]]
        pending = read(saved["pending"]) if saved["pending"] else None
    except (KeyError, TypeError, ValueError):
        raise InputError(f"{subject.folder}: optimize.json is damaged. Delete it.") from None
    # The stored samples are measured anew, since a function of the user's may have changed.
    exact = [(x, predicted, subject.correction(x, EDGE_SLACK)) for x, predicted in rows]
    return [
        Check(x, predicted, spec.measure(subject.model, x[None], correction)[0])
        for x, predicted, correction in exact
        if correction
    ], pending
