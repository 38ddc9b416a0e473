"""Building a surrogate: run what the refiner asks for, store it, and stop."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, closing, contextmanager
from dataclasses import asdict, replace
from numbers import Integral
from os import PathLike
from pathlib import Path
from typing import Any, TypeAlias

from numpy.typing import ArrayLike

from adaptive_sampling.execution.dispatch import Dispatcher, take_sample
from adaptive_sampling.execution.events import Listener
from adaptive_sampling.execution.inbox import Inbox, Wanted
from adaptive_sampling.execution.logbook import Logbook
from adaptive_sampling.execution.pools import NO_WORKER, open_pool
from adaptive_sampling.project.definition import PROJECT_FILE, Project, load_project, make_project
from adaptive_sampling.project.seeds import read_samples
from adaptive_sampling.simulators.command import Command
from adaptive_sampling.simulators.manual import Manual
from adaptive_sampling.simulators.protocol import SimulationError
from adaptive_sampling.simulators.results import as_response, assumptions_of
from adaptive_sampling.storage.sample_file import Entry, with_stored_outputs
from adaptive_sampling.storage.store import digest, open_store
from surrogate.core.errors import InputError, warn_idle
from surrogate.core.parameters import DesignSpace, Point
from surrogate.core.samples import Sample
from surrogate.models.model import Surrogate

Location: TypeAlias = str | PathLike[str]
Ranges: TypeAlias = DesignSpace | Mapping[str, Any]
# Up to so many new points, given those that are under way.
Chooser: TypeAlias = Callable[[int, Sequence[Mapping[str, float]]], list[dict[str, float]]]


class Run:
    """A project with its samples. `open_run` and `ask_and_tell` make one."""

    def __init__(self, logbook: Logbook, workers: int | None, scheduler: str | None) -> None:
        self._logbook, self._workers, self._scheduler = logbook, workers, scheduler
        self._inbox = Inbox(logbook)
        self._handed_out: list[Wanted] = []
        self._simulator = logbook.project.simulator
        if isinstance(self._simulator, Command) and (folder := logbook.store.folder):
            self._simulator = replace(self._simulator, attempts=folder.absolute() / "attempts")

    @property
    def project(self) -> Project:
        return self._logbook.project

    @property
    def samples(self) -> tuple[Sample, ...]:
        """The samples in the design box, in their order of arrival."""
        return tuple(entry.sample for entry in self._logbook.entries)

    @property
    def entries(self) -> tuple[Entry, ...]:
        """The same samples, each with the reason for it."""
        return tuple(self._logbook.entries)

    @property
    def failures(self) -> tuple[Mapping[str, float], ...]:
        """The points in the design box that gave no result."""
        return tuple(point for point, _ in self._logbook.failures if self._logbook.inside(point))

    @property
    def setup(self) -> str:
        """A digest of the simulator, its frequencies and its parameters' names."""
        return self._logbook.store.setup

    @property
    def finished(self) -> bool:
        """Whether `build` has only to load its model."""
        return self._logbook.finished_model() is not None

    def report(self, notice: str) -> None:
        """Give the listener a sentence, with the state of the run."""
        self._logbook.report(notice)

    def build(self) -> Surrogate:
        """Simulate until the refiner stops, and save the model. A finished build is only loaded.

        Raises `ResultsWanted` where a person has to simulate first.
        """
        logbook = self._logbook
        self._inbox.take_files()
        if saved := logbook.finished_model():
            return saved
        if isinstance(self._simulator, Manual):
            while wanted := self._inbox.open or self._ask_anew(self._simulator.batch):
                self._inbox.wait_for(wanted, stay=self._simulator.wait)
        else:
            with closing(open_pool(self._workers, self._scheduler)) as pool:
                Dispatcher(logbook, self._simulator, pool, logbook.ask).run()
        model = logbook.model()
        logbook.store.save_model(model, logbook.goal)
        return model

    def simulate(self, point: Point) -> Sample:
        """The simulator's own response at a point. It is stored, and never simulated twice."""
        logbook, values = self._logbook, self.project.space.read(point)
        self._inbox.take_files()
        if stored := logbook.find(values):
            return stored
        if objection := self.project.space.objection(values):
            raise SimulationError(f"{objection} So it is not simulated.")
        if isinstance(self._simulator, Manual):
            return self._inbox.result_at(values, stay=self._simulator.wait)
        with closing(open_pool(1, self._scheduler)) as pool:
            if not pool.refresh():
                logbook.report(NO_WORKER)
            sample = take_sample(logbook, self._simulator, pool, values, "optimum")
        logbook.report()
        return sample

    def follow(self, choose: Chooser) -> None:
        """Simulate the points that `choose` gives, until it gives none and none is under way.

        It finds their results in `samples` and `failures`. No build takes them for its checks.
        Raises `ResultsWanted` where a person has to simulate first.
        """
        from adaptive_sampling.strategies.refiner import Request

        logbook, inbox = self._logbook, self._inbox
        inbox.take_files()
        if isinstance(self._simulator, Manual):
            while True:
                pending = [wanted.point for wanted in inbox.open_for_tuning]
                for point in choose(max(self._simulator.batch - len(pending), 0), pending):
                    inbox.want(point, "tune")
                if not inbox.open_for_tuning:
                    return
                inbox.wait_for(inbox.open_for_tuning, stay=self._simulator.wait)
        begun: list[dict[str, float]] = []

        def ask(count: int) -> list[Request]:
            begun[:] = [x for x in begun if not (logbook.find(x) or logbook.has_failed(x))]
            points = choose(count, begun)
            begun.extend(points)
            return [Request(point, "tune") for point in points]

        with closing(open_pool(self._workers, self._scheduler)) as pool:
            Dispatcher(logbook, self._simulator, pool, ask).run()

    def leave(self, model: Surrogate) -> Path | None:
        """Save a model of a part of the box, beside any finished build's, and give its file."""
        return self._logbook.store.save_local_model(model)

    def avoid(self, point: Point, error: SimulationError) -> Surrogate | None:
        """If a failure extends a region that is known to fail, the model that keeps away from it.

        Any other may be the solver's own, as when it has lost its licence, and is not noted.
        """
        logbook, values = self._logbook, self.project.space.read(point)
        if not (self.failures and logbook.would_avoid(values)):
            return None
        finished = self.finished
        if not logbook.has_failed(values):
            logbook.fail(values, str(error))
            logbook.save_failures()
        model = logbook.model()
        logbook.store.save_model(model, logbook.goal if finished else None)
        return model

    def refit(self, *, go_on: bool = False) -> Surrogate:
        """The certified model of all samples so far, which is saved.

        If new samples show that the tolerance was not met after all, the build has more to do.
        With `go_on` it is done now, unless a person would have to; else nothing is simulated.
        """
        logbook = self._logbook
        built, model = logbook.finished_model(), logbook.model()
        finished = built is not None and model.record.converged >= built.record.converged
        logbook.store.save_model(model, logbook.goal if finished else None)
        if go_on and not (finished or isinstance(self._simulator, Manual)):
            return self.build()
        return model

    def ask(self, count: int = 1) -> list[dict[str, float]]:
        """Up to `count` points to simulate. None, once all are answered, means finished.

        Points that an earlier process asked for, and that have no answer yet, come first.
        """
        _check_count("count", count)
        if self._logbook.finished_model():
            return []
        inherited = [wanted for wanted in self._inbox.open if wanted not in self._handed_out]
        fresh = inherited[:count]
        # The refiner has not heard of inherited points, and may offer them again.
        while not fresh and (offered := self._ask_anew(count)):
            fresh = [wanted for wanted in offered if wanted not in self._handed_out]
        self._handed_out += fresh
        return [self.project.space.typed(wanted.point) for wanted in fresh]

    def tell(self, point: Point, result: Any) -> None:
        """Give the result at any point in the box: an S array, a network, or the path of a file.

        With further results, it is a pair: that, and a mapping of outputs or the path of theirs.
        """
        source = str(result) if isinstance(result, str | PathLike) else ""
        response = as_response(result, self.project.freq_hz, assumptions_of(self.project.simulator))
        self._inbox.accept(Sample(self.project.space.read(point), response, source))
        self._logbook.report()

    def fail(self, point: Point) -> None:
        """Say that a point cannot be simulated, so that others near it are asked for."""
        self._inbox.refuse(self.project.space.read(point))

    def _ask_anew(self, count: int) -> list[Wanted]:
        return [self._inbox.want(asked.point, asked.reason) for asked in self._logbook.ask(count)]


@contextmanager
def open_run(
    project: Project,
    folder: Location | None = None,
    *,
    workers: int | None = 1,
    scheduler: str | None = None,
    progress: Listener | None = None,
) -> Iterator[Run]:
    """Lock a run folder and load what it holds. The options are those of `build`."""
    if workers is not None:
        _check_count("workers", workers)
    if isinstance(project.simulator, Manual):
        warn_of_idle_workers(workers, scheduler, "the simulations of a manual run are your own")
    freq_hz = None if project.freq_hz is None else project.freq_hz.tolist()
    setup = digest(project.simulator.fingerprint, freq_hz, sorted(project.space.names))
    # Read before any sample is set aside, so that a run can start from its own.
    notes: list[str] = []
    seeds = read_samples(project.seeds, project, notes) if project.seeds else []
    seeds = list(map(with_stored_outputs, seeds))
    with open_store(None if folder is None else Path(folder), setup, _name(project)) as store:
        logbook = Logbook(project, store, progress)
        for notice in [*store.notices, *notes]:
            logbook.report(notice)
        if seeds:
            _take_seeds(logbook, seeds)
        if not isinstance(project.simulator, Manual):  # whose user may have begun with S alone
            logbook.check_stored_outputs()
        yield Run(logbook, workers, scheduler)


def build(
    project_or_simulator: Any,
    parameters: Ranges | None = None,
    freq_hz: ArrayLike | None = None,
    *,
    run: Location | None = None,
    workers: int | None = 1,
    scheduler: str | None = None,
    progress: Listener | None = None,
    **settings: Any,
) -> Surrogate:
    """A certified surrogate, from as few simulations as will do.

    Args:
        project_or_simulator: a project or its file; or a function `f(freq_hz, **point)`, a
            `Simulator` or a `[simulator]` table, with `parameters` and `freq_hz`.
        run: the folder that keeps the samples and the model. Without it nothing is stored.
        workers: how many simulations run at once. None fills a cluster, as it grows and shrinks.
        scheduler: the address of a Dask scheduler to run them on.
        progress: called with a `Progress` whenever there is news.
        settings: the keys of `[surrogate]`, which override a project's own; and `require`, with
            constraints on the parameters as in `[space]`.
    """
    project = _as_project(project_or_simulator, parameters, freq_hz, settings)
    with open_run(project, run, workers=workers, scheduler=scheduler, progress=progress) as opened:
        return opened.build()


def ask_and_tell(
    parameters: Ranges,
    freq_hz: ArrayLike | None = None,
    *,
    run: Location | None = None,
    progress: Listener | None = None,
    **settings: Any,
) -> AbstractContextManager[Run]:
    """A run whose caller does the simulating: `ask` and `tell` until done, and then `build`."""
    project = make_project({"kind": "manual"}, parameters, freq_hz, **settings)
    return open_run(project, run, progress=progress)


def warn_of_idle_workers(workers: int | None, scheduler: str | None, reason: str) -> None:
    if workers not in (None, 1):
        warn_idle("workers", reason)
    if scheduler is not None:
        warn_idle("scheduler", reason)


def _take_seeds(logbook: Logbook, seeds: list[Sample]) -> None:
    before = len(logbook.store.entries)
    for sample in [sample for sample in seeds if not logbook.find(sample.point)]:
        logbook.accept(sample, "given")
    outside = sum(not logbook.inside(sample.point) for sample in seeds)
    logbook.report(
        f"Existing results: {len(seeds)} read, {len(logbook.store.entries) - before} new, "
        f"{outside} outside the design box."
    )


def _as_project(source: Any, parameters: Any, freq_hz: Any, settings: Mapping[str, Any]) -> Project:
    if not isinstance(source, Project | str | PathLike):
        return make_project(source, parameters, freq_hz, **settings)
    if parameters is not None or freq_hz is not None:
        raise InputError("A project has its own parameters and frequencies; give only settings.")
    project = source if isinstance(source, Project) else load_project(source)
    if not settings:
        return project
    merged = asdict(project.settings) | dict(settings)
    band = None if project.freq_hz is None else project.freq_hz[[0, -1]]
    checked = make_project(project.simulator, project.space, band, **merged)
    seeds = project.seeds + checked.seeds
    return replace(project, space=checked.space, settings=checked.settings, seeds=seeds)


def _name(project: Project) -> str:
    """Its file's name; or its folder's, if the file has the usual one."""
    if project.path is None:
        return ""
    file = project.path.resolve()
    return file.parent.name if file.name == PROJECT_FILE else file.stem


def _check_count(name: str, value: object) -> None:
    if not (isinstance(value, Integral) and int(value) >= 1):
        raise InputError(f"{name} = {value!r} must be a whole number, 1 or more.")
