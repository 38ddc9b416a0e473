"""A process of its own for a simulator, so that it neither waits for the fit nor can crash it.

Jobs and results cross a private pipe as pickles. cloudpickle carries lambdas and the functions of
a script or notebook, and the script is not run again, so it needs no `__main__` guard.
"""

import os
import pickle
import subprocess
import sys
from collections.abc import Callable
from contextlib import ExitStack, suppress
from io import TextIOWrapper

from adaptive_sampling.simulators.processes import end_tree, exit_cause, supervised
from adaptive_sampling.simulators.protocol import SimulationError
from surrogate.core.errors import RootgridError
from surrogate.core.samples import Response

# An idle worker gets this long to run its exit handlers, which may return a licence.
EXIT_SECONDS = 10.0

_START = (
    "import sys; sys.path[:] = sys.argv[1:]; del sys.argv[1:]; "
    "from adaptive_sampling.execution.worker import serve; serve()"
)


class Worker:
    """A child process that does one job at a time."""

    def __init__(self) -> None:
        self._cleanup = ExitStack()
        words = [sys.executable, "-c", _START, *map(str, sys.path)]
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        self._process = self._cleanup.enter_context(supervised(words, **pipes))

    @property
    def alive(self) -> bool:
        return self._process.poll() is None

    def do(self, job: bytes) -> Response:
        """The result of a pickled function, or the error that it raised."""
        jobs, results = self._process.stdin, self._process.stdout
        assert jobs is not None
        assert results is not None
        try:
            pickle.dump(job, jobs)
            jobs.flush()
            result: Response | RootgridError = pickle.load(results)
        except (OSError, EOFError, pickle.UnpicklingError):
            raise SimulationError(f"Its process {exit_cause(self._process.wait())}.") from None
        if isinstance(result, RootgridError):
            raise result
        return result

    def kill(self) -> None:
        if self.alive:
            end_tree(self._process.pid)

    def close(self) -> None:
        with self._cleanup, suppress(subprocess.TimeoutExpired):
            for pipe in filter(None, (self._process.stdin, self._process.stdout)):
                with suppress(OSError):
                    pipe.close()
            self._process.wait(EXIT_SECONDS)


def perform(job: bytes) -> Response:
    """Run a pickled function. Whatever goes wrong becomes an error that is safe to send back."""
    try:
        simulate: Callable[[], Response] = pickle.loads(job)
    except Exception as error:
        raise RootgridError(f"A worker could not load the simulator: {error!r}") from None
    return attempt(simulate)


def attempt(simulate: Callable[[], Response]) -> Response:
    """Call a simulator. An exception of its own is the failure of that one point."""
    try:
        return simulate()
    except RootgridError:
        raise
    except (Exception, SystemExit) as error:
        raise SimulationError(f"The simulator raised {error!r}") from error


def serve() -> None:
    """Do jobs until the parent closes the pipe. What a simulator prints goes to standard error."""
    jobs, results = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    if isinstance(sys.stdout, TextIOWrapper):  # What the console cannot show must not fail a point.
        sys.stdout.reconfigure(errors="backslashreplace")
    with jobs, results, suppress(EOFError):
        while True:
            result: Response | RootgridError
            try:
                result = perform(pickle.load(jobs))
            except RootgridError as error:
                result = error
            sys.stdout.flush()
            pickle.dump(result, results)
            results.flush()
