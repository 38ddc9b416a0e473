"""Building a surrogate: run what the refiner asks for, store it, and stop."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from dataclasses import fields, replace
from numbers import Integral
from os import PathLike
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from adaptive_sampling.dispatch import Dispatcher, take_sample
from adaptive_sampling.events import Listener
from adaptive_sampling.ledger import Ledger
from adaptive_sampling.pools import open_pool
from adaptive_sampling.project import Project, load_project, make_project
from adaptive_sampling.store import digest, open_store
from surrogate.errors import InputError, suggestion
from surrogate.model import Surrogate
from surrogate.parameters import Point
from surrogate.samples import Sample
from surrogate.settings import Settings

Location: TypeAlias = str | PathLike[str]


class Run:
    """A project with its samples. `open_run` makes one."""

    def __init__(self, ledger: Ledger, workers: int | None, scheduler: str | None) -> None:
        self._ledger, self._workers, self._scheduler = ledger, workers, scheduler
        self._simulator = ledger.project.simulator

    @property
    def project(self) -> Project:
        return self._ledger.project

    @property
    def samples(self) -> tuple[Sample, ...]:
        """The samples in the design box, in their order of arrival."""
        return tuple(entry.sample for entry in self._ledger.entries)

    def build(self) -> Surrogate:
        """Simulate until the refiner stops, and save the model. A finished build is only loaded."""
        ledger = self._ledger
        if saved := ledger.store.saved_model(ledger.goal):
            return saved
        with closing(open_pool(self._workers, self._scheduler)) as pool:
            Dispatcher(ledger, self._simulator, pool).run()
        model = ledger.model()
        ledger.store.save_model(model, ledger.goal)
        return model

    def simulate(self, point: Point) -> Sample:
        """The simulator's own response at a point. It is stored, and never simulated twice."""
        values = self._values(point)
        if stored := self._ledger.find(values):
            return stored
        with closing(open_pool(1, self._scheduler)) as pool:
            sample = take_sample(self._ledger, self._simulator, pool, values, "optimum")
        self._ledger.report()
        return sample

    def refit(self) -> Surrogate:
        """The certified model of all samples so far, which is saved. Nothing is simulated."""
        ledger = self._ledger
        finished = ledger.store.saved_model(ledger.goal) is not None
        model = ledger.model()
        ledger.store.save_model(model, ledger.goal if finished else None)
        return model

    def _values(self, point: Point) -> dict[str, float]:
        space = self.project.space
        if space.scale(point).ndim > 1:
            raise InputError("This needs one point, not a batch.")
        return {p.name: float(p.read(point[p.name])) for p in space}


@contextmanager
def open_run(
    project: Project,
    folder: Location | None = None,
    *,
    workers: int | None = 1,
    scheduler: str | None = None,
    progress: Listener | None = None,
) -> Iterator[Run]:
    """Lock a run folder and load what it holds. With no folder, nothing is stored."""
    if workers is not None and not (isinstance(workers, Integral) and workers >= 1):
        raise InputError(f"workers = {workers!r} must be a whole number, 1 or more.")
    freq_hz = None if project.freq_hz is None else np.asarray(project.freq_hz).tolist()
    setup = digest(project.simulator.fingerprint, freq_hz, sorted(project.space.names))
    with open_store(None if folder is None else Path(folder), setup) as store:
        ledger = Ledger(project, store, progress)
        for notice in store.notices:
            ledger.report(notice)
        yield Run(ledger, workers, scheduler)


def build(
    project_or_simulator: Any,
    parameters: Mapping[str, Sequence[float | str]] | None = None,
    freq_hz: ArrayLike | None = None,
    *,
    run: Location | None = None,
    workers: int | None = 1,
    scheduler: str | None = None,
    progress: Listener | None = None,
    **settings: Any,
) -> Surrogate:
    """A certified surrogate, from as few simulations as will do."""
    project = _as_project(project_or_simulator, parameters, freq_hz, settings)
    with open_run(project, run, workers=workers, scheduler=scheduler, progress=progress) as opened:
        return opened.build()


def _as_project(source: Any, parameters: Any, freq_hz: Any, settings: Mapping[str, Any]) -> Project:
    if not isinstance(source, Project | str | PathLike):
        return make_project(source, parameters, freq_hz, **settings)
    if parameters is not None or freq_hz is not None:
        raise InputError("A project has its own parameters and frequencies; give only settings.")
    known = [field.name for field in fields(Settings)]
    if unknown := [name for name in settings if name not in known]:
        raise InputError(f"There is no setting {unknown[0]}. {suggestion(unknown[0], known)}")
    project = source if isinstance(source, Project) else load_project(Path(source))
    return replace(project, settings=replace(project.settings, **settings))
