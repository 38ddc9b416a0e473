"""Fitting one design point: a root model of automatic order, made passive and certified."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache

import numpy as np

from surrogate.core.arrays import Reals
from surrogate.core.representation import rereferenced
from surrogate.core.samples import Response
from surrogate.core.settings import DEFAULT_TOLERANCE
from surrogate.fitting.dataset import Dataset, Target
from surrogate.fitting.outcome import Outcome
from surrogate.fitting.rational.heuristics import ROOT
from surrogate.fitting.single import notes
from surrogate.fitting.single.dc import DC, dc_of
from surrogate.fitting.single.options import RootOptions
from surrogate.fitting.single.part import ACCURACY, Part
from surrogate.fitting.single.search import Found, best_fit, by_way_of_reference, by_way_of_s
from surrogate.fitting.single.task import RootFit, RootTask
from surrogate.models.patch import Patch
from surrogate.models.rational.basis import Basis

# In the search for an L1 fit, a miss this many times the median has its weight cut.
OUTLYING, OUTLIER_PASSES = 3.0, 3
# A tighter tolerance is also tried at those of these that lie above it.
LOOSER = (DEFAULT_TOLERANCE, 1e-3, 3e-4, 1e-4, 3e-5, 1e-5)
# Weights of the entries that differ by less than this factor are made one.
ALIKE_WEIGHTS = 3.0
# A reference is worth a second fit if it is this ratio from the data's, and is sought up to this.
FAR_REFERENCE, FURTHEST_REFERENCE = 2.0, 1e3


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
    return best_fit(task, task.goal, start).fit


def fit_single(data: Dataset, options: RootOptions | None = None) -> Outcome:
    """The model of a dataset that has no parameters, with its error between the frequencies too."""
    settings, response = data.settings, data.targets[0].sample.response
    options = options or RootOptions()
    part = Part.of(response)
    dc = dc_of(response, part, settings.dc_ohms)
    found, plain = _fitted(data, options, part, dc)
    # More poles can cost more in enforcement than they gain, so a looser fit may be the closer.
    for tolerance in LOOSER[::-1] if found.stage.work < ROOT.cheap_work else ():
        if settings.tolerance < tolerance < 2 * found.error / ROOT.ambition:
            looser = replace(data, settings=replace(settings, tolerance=tolerance))
            rival = _fitted(looser, options, part, dc)[0]
            if rival.fit.certified and rival.error < found.error:
                found = replace(rival, task=replace(rival.task, data=data))
    stop, reasons = notes.ending(found, plain)
    return Outcome(
        form="polynomial" if settings.form in ("auto", "network") else settings.form,
        regions=(Patch.of_root(found.fit.root),),
        guarantee=("box" if settings.passive else "stable") if found.fit.certified else "none",
        error=found.error,
        stop=stop,
        notes=(*notes.fit_notes(found), *notes.circuit_notes(found, part, dc), *reasons),
    )


def _fitted(
    data: Dataset, options: RootOptions, part: Part | None, dc: DC | None
) -> tuple[Found, Callable[[], Found]]:
    """The first fit that is right in S and in a circuit, or else the best; and the plain fit.

    Accuracy in a circuit is never bought with the tolerance in S.
    """
    settings = data.settings
    task = _task(data, data.targets[0], ROOT.ambition * settings.tolerance, options)
    enough = ROOT.safe_share * settings.tolerance
    stated = dc if dc and dc.source == "stated" else None
    plain = cache(lambda: _plain(task, enough, stated))
    ranked = []
    for found in _candidates(task, enough, part, dc, plain):
        if found.error > settings.tolerance and found.error > ROOT.alike * plain().error:
            continue
        faults = _faults(found, part, dc)
        if not any(faults):
            met = found.error <= settings.tolerance or plain().error > settings.tolerance
            if met:
                return found, plain
        ranked.append((found.error > settings.tolerance, faults, found))
    return min(ranked, key=lambda x: (not x[2].fit.certified, *x[:2]))[2], plain


def _candidates(
    task: RootTask, enough: float, part: Part | None, dc: DC | None, plain: Callable[[], Found]
) -> Iterator[Found]:
    """Fits that heed a part's loss, its impedance, and DC alone; and the plain one."""
    settings, options = task.data.settings, task.options
    in_s = settings.representation == "S"
    if not in_s:
        yield plain()  # which has fewer poles than any that is converted
    usual = (options.norm, options.enforcer) == (RootOptions.norm, RootOptions.enforcer)
    if part and usual and (in_s or settings.passive):
        lacking = dc if dc and dc.source != "measured" else None
        weights = [_emphasis(task, part, dc, loss=loss) for loss in (True, False)]
        weights += [np.ones((1, 1, 1))] if lacking else []
        for emphasis, earlier in zip(weights, [None, *weights], strict=False):
            if earlier is not None and (emphasis == earlier).all():
                continue
            weighted = replace(task, emphasis=task.emphasis * emphasis, dc=lacking, as_part=True)
            found = best_fit(weighted, enough, None) if in_s else by_way_of_s(weighted, enough)
            if found and found.fit.certified:
                yield found
    if in_s:
        yield plain()


def _emphasis(task: RootTask, part: Part, dc: DC | None, *, loss: bool) -> Reals:
    """The factors by which a miss in S reaches the goal while it is within its allowance."""
    relative = task.data.settings.metric == "relative"
    allowance = part.allowance(min(task.goal, ACCURACY) if relative else ACCURACY, loss=loss)
    if dc and dc.source == "measured":
        allowance = np.vstack([np.full_like(allowance[:1], dc.allowance), allowance])
    emphasis = np.maximum(task.goal / (ROOT.safe_share * allowance), 1)
    shared = emphasis.min(axis=(1, 2), keepdims=True)  # which is several times quicker to fit
    return shared if (emphasis <= ALIKE_WEIGHTS * shared).all() else emphasis


def _faults(found: Found, part: Part | None, dc: DC | None) -> tuple[float, ...]:
    """By how much DC, impedance and resistance are wrong, in that order of importance, or 0."""
    if part is None:
        return ()
    errors = part.errors(found.s(part.response.freq_hz))
    return (not found.meets(dc), *errors.faults)


def _plain(task: RootTask, enough: float, dc: DC | None) -> Found:
    """The fit that heeds S alone, at a better reference if the data's own does not do."""
    settings = task.data.settings
    if dc and settings.representation != "S":
        converted = by_way_of_s(replace(task, dc=dc), enough) if settings.passive else None
        return converted or best_fit(task, enough, None)
    task = replace(task, dc=dc)
    found = best_fit(task, enough, None)
    free = settings.representation == "S" and task.options.z0 is None and not settings.order
    if not free or found.error <= max(settings.tolerance, 3 * task.activity):
        return found
    z0 = _matched_reference(task.target.sample.response)
    matched = None if z0 is None else by_way_of_reference(task, enough, z0)
    return matched if matched and ROOT.fair_cost * matched.error < found.error else found


def _matched_reference(response: Response) -> Reals | None:
    """The references, in proportion to its own, at which a network reflects least, if far off."""
    from scipy.optimize import minimize_scalar

    s, ports = response.s[:: len(response.s) // 200 + 1], np.arange(response.ports)

    def reflected(log_ratio: float) -> float:
        moved = rereferenced(s, response.z0, response.z0 * np.exp(log_ratio))
        return float(np.mean(np.abs(moved[:, ports, ports]) ** 2))

    reach = np.log(FURTHEST_REFERENCE)
    best = minimize_scalar(reflected, bounds=(-reach, reach), options={"xatol": 1e-2})
    if abs(best.x) < np.log(FAR_REFERENCE) or best.fun > reflected(0.0) / 2:
        return None
    return np.array([float(f"{z0:.2g}") for z0 in response.z0 * np.exp(best.x)])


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
