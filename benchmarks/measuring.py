"""Measuring time and memory, apart from the simulator and from other measurements."""

import multiprocessing
import resource
import sys
import time
import timeit
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np

import adaptive_sampling
from surrogate.core.threads import small_matrices

# Timings are the best of ROUNDS, each long enough to dwarf the clock's resolution.
ROUNDS, ROUND_SECONDS = 5, 0.02


@dataclass
class Meter:
    """The CPU seconds of a `with` block, and how far it raised the peak of resident memory."""

    seconds: float = 0.0
    megabytes: float = 0.0

    def __enter__(self):
        self.seconds, self.megabytes = -time.process_time(), -_peak_megabytes()
        return self

    def __exit__(self, *_):
        self.seconds += time.process_time()
        self.megabytes += _peak_megabytes()

    def excluding(self, function: Callable) -> Callable:
        """The function, with the clock stopped while it runs."""

        def untimed(*args, **named):
            began = time.process_time()
            result = function(*args, **named)
            self.seconds -= time.process_time() - began
            return result

        return untimed


def isolated(job: Callable, cpu_seconds: int = 600):
    """The result of a job in a forked process with one BLAS thread; None if its time ran out."""
    _load_libraries()
    reader, writer = multiprocessing.Pipe(duplex=False)

    def run():
        resource.setrlimit(resource.RLIMIT_CPU, (cpu_seconds, cpu_seconds))
        with small_matrices():
            writer.send(job())

    child = multiprocessing.get_context("fork").Process(target=run)
    child.start()
    writer.close()
    try:
        result = reader.recv()
    except EOFError:
        result = None
    child.join()
    if child.exitcode > 0:
        raise RuntimeError("A benchmark failed; its traceback is above.")
    return result


def metered_build(simulate: Callable, parameters, freq_hz, **settings):
    """An adaptive build from `simulate(point)`, and its cost without the simulator's time."""
    meter = Meter()
    with meter, adaptive_sampling.ask_and_tell(parameters, freq_hz, **settings) as run:
        while points := run.ask():
            run.tell(points[0], meter.excluding(simulate)(points[0]))
        return run.build(), meter


def microseconds(*calls: Callable, rounds: int = ROUNDS) -> list[float]:
    """The best time of each call. They take turns, so that they share any disturbance."""
    timers = [timeit.Timer(call) for call in calls]
    counts = [int(ROUND_SECONDS / max(min(timer.repeat(2, 1)), 1e-6)) + 1 for timer in timers]
    pairs = list(zip(timers, counts, strict=True))
    times = [[timer.timeit(count) / count for timer, count in pairs] for _ in range(rounds)]
    return list(1e6 * np.min(times, axis=0))


def _peak_megabytes() -> float:
    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e6


@cache
def _load_libraries() -> None:
    """Build a small model, so that no measurement pays for the imports of a build."""
    freq_hz = np.linspace(0, 1, 20)
    metered_build(lambda point: 0.5 / (1 + 1j * point["x"] * freq_hz), {"x": (1, 2)}, freq_hz)
