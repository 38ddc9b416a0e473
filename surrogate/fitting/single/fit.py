"""Fitting one design point: a root model of automatic order, made passive and certified."""

from dataclasses import dataclass, replace

import numpy as np

from surrogate.core import metrics
from surrogate.core.arrays import Complexes
from surrogate.core.errors import FitError
from surrogate.core.representation import Representation, from_s, to_s
from surrogate.enforcement.projection import prove
from surrogate.fitting.dataset import Dataset, Target
from surrogate.fitting.outcome import Outcome
from surrogate.fitting.rational.heuristics import ROOT
from surrogate.fitting.rational.order import Limit, Stage
from surrogate.fitting.single.notes import (
    CONVERTED,
    enforcement_notes,
    limit_note,
    outlier_notes,
    relative_notes,
)
from surrogate.fitting.single.options import RootOptions
from surrogate.fitting.single.task import RootFit, RootTask
from surrogate.models.patch import Patch
from surrogate.models.rational.basis import Basis
from surrogate.models.rational.immittance import immittance
from surrogate.models.record import Stop

# In the search for an L1 fit, a miss this many times the median has its weight cut.
OUTLYING, OUTLIER_PASSES = 3.0, 3
# A search that took more work than this, about ten seconds', is not checked against a rival.
RIVAL_WORK = 2e11
# Nor are steps of this ratio, like the first from DC, where a rival's spare poles swing freely.
WIDE_STEP = 1.25
# The most poles that a Y or Z model may take on by being converted from S.
MOST_CONVERTED = 1500
# The losses that are given to that S in turn. A lossless network's Y has peaks of 1 / loss, and
# the certificate must be able to see the loss beside their rounding.
LOSSES = (0.0, 1e-5, 3e-5, 1e-4, 2e-4, 4e-4, 1e-3)

_STOPS: dict[Limit | None, Stop] = {"floor": "noise", "frequencies": "data"}


@dataclass(frozen=True, eq=False)
class _Found:
    """A finished fit, the stage that it came from, and the limit that ended the search."""

    task: RootTask
    stage: Stage
    fit: RootFit
    limit: Limit | None = None

    def matrices(self, values: Complexes, wanted: Representation) -> Complexes:
        """Values of the stage's entries, (K, E), as matrices in a representation, (K, P, P)."""
        data = self.task.data
        return from_s(to_s(data.entries.unpack(values), data.settings.representation), wanted)


def fit_root(
    data: Dataset,
    target: Target,
    *,
    goal: float | None = None,
    start: Basis | None = None,
    options: RootOptions | None = None,
) -> RootFit:
    """A root model of low order that is within `goal` (or the tolerance) of one sample.

    Where the data does not allow that, it is the best that was found. It is passive unless the
    settings say otherwise. `start` gives poles to begin from.
    """
    task = _task(data, target, goal or data.settings.tolerance, options or RootOptions())
    return _best(task, task.goal, start).fit


def fit_single(data: Dataset, options: RootOptions | None = None) -> Outcome:
    """The model of a dataset that has no parameters, with its error between the frequencies too."""
    target, settings = data.targets[0], data.settings
    task = _task(data, target, ROOT.ambition * settings.tolerance, options or RootOptions())
    found = _best(task, ROOT.safe_share * settings.tolerance, None)
    fit, limit = found.fit, found.limit
    error = max(fit.error, _error_held_out(found, task), _error_midway(found, task))
    if limit in ("floor", None) and error > ROOT.sparse * fit.error:
        limit = "frequencies"
    notes = outlier_notes(task, fit)
    stop = _STOPS.get(limit, "noise" if notes or task.activity > error / 3 else "stalled")
    notes += [CONVERTED] if found.task is not task else []
    notes += enforcement_notes(task, fit) + relative_notes(task, fit)
    if error > settings.tolerance and limit:
        notes.append(limit_note(limit, found.stage, fit.error, error))
    return Outcome(
        form="polynomial" if settings.form in ("auto", "network") else settings.form,
        regions=(Patch.of_root(fit.root),),
        guarantee=("box" if settings.passive else "stable") if fit.certified else "none",
        error=error,
        stop="tolerance" if error <= settings.tolerance else stop,
        notes=tuple(notes),
    )


def _error_held_out(found: _Found, task: RootTask) -> float:
    """The error of a model that is moved, at each frequency, as its fit is without that one."""
    wanted, stage = task.data.settings.representation, found.stage
    moved = found.matrices(stage.held_out(), wanted) - found.matrices(
        stage.solution.response, wanted
    )
    return task.data.miss(found.fit.root.response(task.target.freq_hz) + moved, task.target)


def _error_midway(found: _Found, task: RootTask) -> float:
    """How much further a rival fit lies from this one between the frequencies than at them."""
    settings, freq_hz = task.data.settings, task.target.freq_hz
    midway = (freq_hz[1:] + freq_hz[:-1])[freq_hz[1:] < WIDE_STEP * freq_hz[:-1]] / 2
    if found.stage.work > RIVAL_WORK or not len(midway):
        return 0.0
    own, rival, kind = found.stage.solution, found.stage.rival(), settings.representation
    between, at_samples = (
        metrics.error(
            found.matrices(own.at(f), kind), found.matrices(rival.at(f), "S"), settings.metric, kind
        )
        for f in (midway, freq_hz)
    )
    return between - at_samples


def _task(data: Dataset, target: Target, goal: float, options: RootOptions) -> RootTask:
    """The task, with little weight on outliers if the norm is L1, so that they get no poles."""
    task = RootTask(data, target, goal, options, options.emphasis(target.freq_hz, data.ports))
    given = task.emphasis
    for _ in range(OUTLIER_PASSES if options.norm == "l1" else 0):
        stage = min(task.stages(), key=lambda stage: stage.error)
        miss = target.weights * data.entries.unpack(task.problem.data - stage.predictions)
        size = np.abs(miss).max(axis=(1, 2), keepdims=True)
        usual = max(OUTLYING * float(np.median(size)), goal)
        task = replace(task, emphasis=given * (usual / np.maximum(size, usual)) ** 2)
    return task


def _best(task: RootTask, enough: float, start: Basis | None) -> _Found:
    """The search. A passive Y or Z is first sought by way of S, which is surer but larger."""
    settings = task.data.settings
    task.check_size()
    direct = settings.representation == "S" or not settings.passive
    converted = None if direct else _by_way_of_s(task, enough)
    if not converted:
        return _search(task, enough, start)
    score, order = task.score(converted.fit), converted.fit.root.basis.order
    if score > enough + 2 * task.activity and settings.metric == "relative":
        found = _search(task, enough, start)
    else:
        found = _search(task, enough, start if start and start.order < order else None, order)
    return found if task.score(found.fit) <= max(enough, ROOT.alike * score) else converted


def _search(task: RootTask, enough: float, start: Basis | None, rival: int | None = None) -> _Found:
    """Raise the order until the passive model meets the goal, or `enough` if more would be dear.

    Against the order of a `rival` model, the search ends at that order or at its first attempt.
    """
    seen: list[tuple[Stage, float]] = []
    tried: list[_Found] = []
    attempts = (
        ROOT.attempts if task.options.enforcer == RootOptions.enforcer else 1
    )  # others are slow
    for stage in task.stages(start):
        if task.data.settings.order and not stage.limit:
            continue
        expected = task.expected(stage)
        seen.append((stage, expected))
        needed = next((x.order for x, error in seen if error <= enough), np.inf)
        dear = stage.work > ROOT.cheap_work or stage.order > ROOT.cheap_growth * needed + 4
        wanted = max(enough if dear else task.goal, task.activity / 3)
        if expected <= wanted or stage.limit or stage.order >= (rival or np.inf):
            chosen = stage if expected <= task.goal else _chosen(seen, enough)
            if all(found.stage is not chosen for found in tried):
                tried.append(_Found(task, chosen, task.finished(chosen)))
            reached = task.score(tried[-1].fit) <= wanted + 2 * task.activity
            if reached or rival or len(tried) == attempts:
                break
    best = min(tried, key=lambda x: (task.score(x.fit) * x.fit.root.basis.order**0.5, x.fit.error))
    return replace(best, limit=stage.limit)


def _chosen(seen: list[tuple[Stage, float]], enough: float) -> Stage:
    """The lowest order that is as good as any, by its RMS and, less so, by its noisier metric."""
    seen = [pair for pair in seen if pair[1] <= enough] or seen
    scores = np.array([stage.error * np.sqrt(expected) for stage, expected in seen])
    return seen[int(np.argmax(scores <= ROOT.alike * scores.min()))][0]


def _by_way_of_s(task: RootTask, enough: float) -> _Found | None:
    """The Y or Z model that is converted from a passive fit of S."""
    data, settings = task.data, task.data.settings
    order, left = divmod(settings.order or 0, data.ports)
    if left or task.options.enforcer != RootOptions.enforcer:
        return None
    in_s = replace(settings, representation="S", order=order or None)
    alone = Dataset.of(data.space, in_s, [task.target.sample])
    found = _search(replace(task, data=alone, target=alone.targets[0]), enough, None)
    if not found.fit.certified or found.fit.root.basis.order * data.ports > MOST_CONVERTED:
        return None
    for loss in LOSSES:
        lossy = replace(found.fit.root, coefficients=found.fit.root.coefficients * (1 - loss))
        try:
            converted = immittance(lossy, settings.representation, float(data.freq_hz[-1]))
        except FitError:  # rounding has put a pole on the axis, and more loss takes it off
            continue
        if root := prove(converted, settings.representation, loss / 10)[0]:
            return replace(found, fit=task.measured(root, certified=True))
    return None
