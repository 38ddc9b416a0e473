"""A refiner and a simulator that are simple enough to test the driver by."""

import math
import time
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from adaptive_sampling.project.definition import Project
from adaptive_sampling.simulators.protocol import SimulationError
from surrogate.core.errors import InputError
from surrogate.core.parameters import DesignSpace
from surrogate.core.samples import Response
from surrogate.core.settings import Settings
from surrogate.models.record import Record, Step

FREQ = np.linspace(1e8, 1e9, 5)
RANGES = {"R": ("2 ohm", "10 ohm"), "L": ("8 nH", "12 nH")}


@dataclass(frozen=True)
class Request:
    point: dict
    reason: str


class ScriptedRefiner:
    """Walks a fixed sequence of points, and calls its error 1 / the number of samples."""

    certificate = "scripted"

    def __init__(self, project):
        self.space, self.settings = project.space, project.settings
        self.steps, self.pending, self.failed = [], [], []

    @property
    def status(self):
        return self

    @property
    def error(self):
        return 1 / len(self.steps) if self.steps else math.inf

    def ask(self, count=1):
        goal = min(round(1 / self.settings.tolerance), self.settings.max_simulations)
        count = min(count, goal - len(self.steps) - len(self.pending))
        seen = [*(step.point for step in self.steps), *self.pending, *self.failed]
        turns = np.sqrt([2, 3])[: len(self.space)] * np.arange(1, 60)[:, None]
        points = [point for t in turns if (point := self.space.point(t % 2 - 1)) not in seen]
        self.pending += (chosen := points[: max(count, 0)])
        return [Request(point, "error" if seen else "start") for point in chosen]

    def tell(self, sample, reason):
        self.space.scale(sample.point)
        if sample.response.gain.max() > 1.1 and not self.settings.mend:
            raise InputError(f"{sample.source} is active.")
        self.pending = [point for point in self.pending if point != sample.point]
        self.steps.append(Step(sample.point, reason))

    def fail(self, point):
        self.pending = [other for other in self.pending if other != point]
        self.failed.append(point)

    def forgive(self, point):
        self.failed = [other for other in self.failed if other != point]

    def model(self):
        from tests.models import exact_model

        tolerance = self.settings.tolerance
        stop = "tolerance" if self.error <= tolerance * (1 + 1e-9) else "budget"
        record = Record(error=self.error, tolerance=tolerance, stop=stop, steps=tuple(self.steps))
        return replace(exact_model(), space=self.space, record=record)


def reflection(freq_hz, R, L):
    z = R + 2j * np.pi * freq_hz * L
    return (z - 50) / (z + 50)


@dataclass(frozen=True)
class Load:
    """A series R and L that notes each call in a file, and then does `first(count, point)`."""

    diary: Path
    first: object = None
    fingerprint: str = "load"

    @property
    def calls(self):
        return self.diary.read_text().splitlines() if self.diary.exists() else []

    def simulate(self, freq_hz, point):
        with self.diary.open("a") as stream:
            stream.write(f"{point['R']!r}\n")
        instead = self.first and self.first(len(self.calls), point)
        return instead or Response.checked(freq_hz, reflection(freq_hz, **point))


def project(simulator, samples=4, ranges=RANGES, freq_hz=FREQ, **settings):
    """A project that the scripted refiner finishes with this many samples."""
    return Project(
        path=None,
        freq_hz=freq_hz,
        space=DesignSpace.parse(ranges),
        simulator=simulator,
        settings=Settings(tolerance=1 / samples, **settings),
        studies={},
    )


def refuse(why="no licence"):
    raise SimulationError(why)


def until(condition, seconds=60):
    """Wait for what another process or thread is about to do."""
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.02)


def gone(pid):
    import psutil

    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def use_scripted(monkeypatch, refiner=ScriptedRefiner):
    monkeypatch.setattr("adaptive_sampling.execution.logbook.new_refiner", refiner)
