"""Keeping a refiner, a store and a listener in step."""

import math
from collections.abc import Mapping
from dataclasses import asdict, replace
from typing import TYPE_CHECKING

import numpy as np

from adaptive_sampling.execution.events import Listener, Progress
from adaptive_sampling.project.definition import Project
from adaptive_sampling.simulators.protocol import Recorded
from adaptive_sampling.simulators.remedies import reworded, rewording
from adaptive_sampling.storage.sample_file import Entry
from adaptive_sampling.storage.store import Store, digest
from surrogate.core.errors import InputError, suggestion
from surrogate.core.parameters import EDGE_SLACK
from surrogate.core.samples import Response, Sample
from surrogate.io.sweeps.reading import band_notes
from surrogate.io.text.readings import SAME_VALUE
from surrogate.models.model import Surrogate
from surrogate.models.record import FOR_STUDIES, Reason

if TYPE_CHECKING:
    from adaptive_sampling.strategies.refiner import Refiner, Request

# A note names this many failed points; the run folder lists them all.
FAILURES_NAMED = 3


def new_refiner(project: Project) -> "Refiner":
    from adaptive_sampling.strategies.refiner import Refiner

    simulator = project.simulator
    points = [s.point for s in simulator.sweep.samples] if isinstance(simulator, Recorded) else None
    return Refiner(project.space, project.settings, points)


class Logbook:
    """What is known of a project. Only `keep` may be called from another thread.

    The refiner is made, and told the stored samples, only when it is needed, so that a finished
    run opens at once.
    """

    def __init__(self, project: Project, store: Store, listener: Listener | None) -> None:
        self.project, self.store = project, store
        self.failures = store.read_points("failed")
        self.running = 0
        self._listener = listener
        self._refiner: Refiner | None = None
        self._told: set[Entry] = set()

    @property
    def entries(self) -> list[Entry]:
        """The stored samples that lie in the design box."""
        return [entry for entry in self.store.entries if self.inside(entry.sample.point)]

    @property
    def goal(self) -> str:
        """A digest of all that a build depends on. Samples that studies took are no part."""
        orders = [entry.order for entry in self.entries if entry.reason not in FOR_STUDIES]
        space = self.project.space
        box: dict[str, object] = {"parameters": tuple(parameter.fields() for parameter in space)}
        if space.constraints:
            box["require"] = [constraint.text for constraint in space.constraints]
        settings = asdict(self.project.settings)
        if settings["form"] == "auto":  # so that a run finished under the earlier default stays so
            settings["form"] = "polynomial"
        if settings["dc"] is None:  # likewise, as earlier runs had no such setting
            del settings["dc"]
        return digest(self.store.setup, box, settings, orders, len(self.failures))

    def finished_model(self) -> Surrogate | None:
        """The saved model, if it answers the project as it stands."""
        model = self.store.saved_model(self.goal)
        wanted = not self.project.space or (
            model and self.project.settings.form in ("auto", model.form)
        )
        return model if wanted else None

    @property
    def progress(self) -> Progress:
        status = self._refiner.status if self._refiner else None
        return Progress(
            simulations=len(self.entries),
            tolerance=self.project.settings.tolerance,
            running=self.running,
            failed=len(self.failures),
            error=status.error if status else math.inf,
            certificate=status.certificate if status else "",
        )

    def inside(self, point: Mapping[str, float]) -> bool:
        return all(
            abs(point[p.name] - (p.min + p.max) / 2) <= (0.5 + EDGE_SLACK) * (p.max - p.min)
            for p in self.project.space
        )

    def same(
        self, a: Mapping[str, float], b: Mapping[str, float], slack: float = EDGE_SLACK
    ) -> bool:
        """Whether two points differ by no more than a fraction of each range."""
        return all(
            abs(a[p.name] - b[p.name]) <= slack * (p.max - p.min) for p in self.project.space
        )

    def find(self, point: Mapping[str, float]) -> Sample | None:
        """The stored sample at a point."""
        samples = (entry.sample for entry in self.store.entries)
        return next((sample for sample in samples if self.same(sample.point, point)), None)

    def has_failed(self, point: Mapping[str, float]) -> bool:
        return any(self.same(point, failed) for failed, _ in self.failures)

    @rewording()
    def ask(self, count: int) -> "list[Request]":
        """Up to `count` new points, none of which is known to fail."""
        return self._informed().ask(count)

    def keep(self, point: Mapping[str, float], response: Response, reason: Reason) -> Sample:
        """Store a simulator's result before anything can go wrong with it."""
        if (stored := self.store.entries) and stored[0].sample.response.ports != response.ports:
            raise InputError(
                f"The result at {self.project.space.describe(point)} has {response.ports} ports, "
                f"but the earlier ones have {stored[0].sample.response.ports}."
            )
        self._check_kinds(point, response)
        sample = self.store.add(point, response, reason).sample
        if reason != "given":
            self._check_outputs(sample)
        return sample

    def check_stored_outputs(self) -> None:
        """Refuse to go on if no simulation so far has the outputs that the measures read."""
        simulated = [entry.sample for entry in self.entries if entry.reason != "given"]
        needed = set(self.project.outputs)
        if simulated and not any(needed <= x.response.outputs.keys() for x in simulated):
            self._check_outputs(simulated[0])

    def _check_outputs(self, sample: Sample) -> None:
        """Refuse to go on if a simulation lacks an output that a measure reads."""
        given = sample.response.outputs
        for name in self.project.outputs:
            if name not in given:
                at = self.project.space.describe(sample.point)
                hint = suggestion(name, given) if given else "It gave S alone."
                raise InputError(f"[measures]: the simulation at {at} has no output {name}. {hint}")

    @rewording()
    def accept(self, sample: Sample, reason: Reason) -> None:
        """Store a result that the user gave, unless it is stored or the refiner refuses it."""
        if stored := self.find(sample.point):
            if _agree(stored.response, sample.response):
                return
            way_out = f" To replace that, remove {stored.source}." if stored.source else ""
            raise InputError(
                f"{sample.source or 'This result'} differs from the one that is stored for "
                f"{self.project.space.describe(sample.point)}.{way_out}"
            )
        if self.inside(sample.point):
            self._informed().tell(sample, reason)
        self.keep(sample.point, sample.response, reason)
        self._told.add(self.store.entries[-1])

    def fail(self, point: Mapping[str, float], why: str) -> None:
        """Sample around a point. `save_failures` makes that last."""
        self.failures.append((dict(point), why))
        if self._refiner:
            self._informed().fail(point)

    def would_avoid(self, point: Mapping[str, float]) -> bool:
        """Whether a failure at a point would lie in a region that is learnt to fail."""
        return self._informed().would_avoid(point)

    def forgive(self, point: Mapping[str, float]) -> None:
        """Forget a failure that was the solver's own, as when it had lost its licence."""
        self.failures = [failure for failure in self.failures if failure[0] != point]
        if self._refiner:
            self._refiner.forgive(point)

    def save_failures(self) -> None:
        if self.failures or self.store.read_points("failed"):
            self.store.write_points("failed", self.failures)

    def start_over(self) -> None:
        """Drop the refiner, which would wait for ever for the points of an interrupted build."""
        self._refiner, self._told = None, set()

    @rewording()
    def model(self) -> Surrogate:
        """The best model of what is known, with notes on what the refiner has not seen."""
        self.report()
        model, simulator = self._informed().model(), self.project.simulator
        self.report()
        reading = simulator.sweep.notes if isinstance(simulator, Recorded) else ()
        bands = band_notes([entry.sample for entry in self.entries])
        notes = (*reading, *bands, *model.record.notes, *self._failure_notes())
        return replace(model, record=replace(model.record, notes=tuple(map(reworded, notes))))

    def report(self, notice: str = "") -> None:
        """Tell the listener how things stand."""
        if self._listener:
            self._listener(replace(self.progress, notice=notice))

    @rewording()
    def _informed(self) -> "Refiner":
        """The refiner, once it has been told every stored sample and failure in the box."""
        if self._refiner is None:
            self._refiner = new_refiner(self.project)
            for point, _ in self.failures:
                if self.inside(point) and not self.project.space.objection(point):
                    self._refiner.fail(point)
        for entry in self.store.entries:
            if entry not in self._told and self.inside(entry.sample.point):
                self._refiner.tell(entry.sample, entry.reason)
            self._told.add(entry)
        return self._refiner

    def _check_kinds(self, point: Mapping[str, float], response: Response) -> None:
        """Refuse an output that is one number at one point, and a curve at another."""
        earlier = (entry.sample.response.outputs for entry in self.store.entries)
        first = next(filter(None, earlier), {})
        for name in first.keys() & response.outputs.keys():
            if bool(first[name].freq_hz.size) != bool(response.outputs[name].freq_hz.size):
                raise InputError(
                    f"At {self.project.space.describe(point)}, the output {name} has "
                    f"{response.outputs[name].values.size} values, but it had "
                    f"{first[name].values.size} before."
                )

    def _failure_notes(self) -> list[str]:
        failed = [at for at, _ in self.failures if self.inside(at) and not self.find(at)]
        places = list(dict.fromkeys(map(self.project.space.describe, failed)))
        named = "; ".join(places[:FAILURES_NAMED])
        more = f" and {rest} more" if (rest := len(places[FAILURES_NAMED:])) else ""
        note = f"The simulator failed at {named}{more}, so the error there is not measured."
        retry = (
            " To try again, remove failed.json from the run folder." if self.store.folder else ""
        )
        return [note + retry] if failed else []


def _agree(one: Response, other: Response) -> bool:
    return one.s.shape == other.s.shape and np.allclose(one.s, other.s, rtol=0, atol=SAME_VALUE)
