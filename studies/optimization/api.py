"""`optimize`, and the two functions with which an optuna objective of one's own uses a model."""

import warnings
from collections.abc import Mapping, Sequence
from typing import Any, Unpack

import numpy as np
import optuna
from optuna.samplers import BaseSampler
from optuna.storages import BaseStorage

from studies.optimization.confirm import best_check, confirm
from studies.optimization.freedom import Freedom
from studies.optimization.journal import JOURNAL_NAME
from studies.optimization.optimum import Optimum, conclude, save
from studies.optimization.resuming import drop_checkpoint, earlier_checks, save_checkpoint
from studies.optimization.search import search
from studies.optimization.trials import check_sampler
from studies.specification.definition import Specification
from studies.specification.subject import Setting, Source, Subject, open_subject
from surrogate.core.errors import CoverageWarning, InputError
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
    with open_subject(source, tables, setting, _check_search) as subject:
        return optimize_subject(subject)


def suggest(trial: optuna.trial.BaseTrial, model: Surrogate) -> dict[str, float]:
    """The allowed design that is nearest to the one that an optuna trial chooses."""
    space = model.space
    drawn = np.array([trial.suggest_float(p.name, p.min, p.max, log=p.log) for p in space])
    design = Freedom.of(space, Specification(measures={})).snap(drawn)
    return dict(zip(space.names, design.tolist(), strict=True))


def _check_search(spec: Specification) -> None:
    if not (spec.objectives or spec.requirements):
        raise InputError(
            "There is nothing to optimise. Define [measures] in a project file, and name them "
            "under [optimize] in minimize, maximize, target or require."
        )
    check_sampler(spec)


def optimize_subject(subject: Subject) -> Optimum:
    """Search the model, confirm on the simulator, and save the result."""
    folder, options = subject.folder, subject.spec.search
    storage = options.storage or (str(folder / JOURNAL_NAME) if folder else None)
    with warnings.catch_warnings(action="ignore", category=CoverageWarning):
        found = search(subject.model, subject.spec, storage)  # only where it ends matters
    loop = None
    if subject.simulator and options.confirm:
        checks, pending = earlier_checks(subject)
        run = subject.simulator
        loop = confirm(subject, run, found.problem, found.optima, checks, pending, save_checkpoint)
        subject = loop.subject
    check = best_check(found.problem, loop.checks) if loop and loop.checks else None
    optimum = conclude(subject, found, check, loop)
    if folder:
        save(folder, subject, optimum, found, loop)
    if folder and loop:
        drop_checkpoint(folder)
    return optimum
