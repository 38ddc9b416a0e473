"""Where simulations run: in this process, in worker processes, or on a Dask cluster."""

import logging
import threading
from collections.abc import Callable
from concurrent.futures import CancelledError
from contextlib import suppress
from typing import Protocol, TypeAlias

from adaptive_sampling.execution.worker import Worker, attempt, perform
from adaptive_sampling.simulators.protocol import SimulationError
from surrogate.core.errors import InputError, RootgridError
from surrogate.core.samples import Response

Job: TypeAlias = Callable[[], Response]

# Long enough for a busy scheduler to answer, and short enough to show a mistyped address.
CONNECT_SECONDS = 10.0

# The most simulations that one run follows, each with a thread, however large the cluster grows.
MOST_AT_ONCE = 1024

NO_WORKER = "The cluster has no worker. Simulations start as soon as one joins."

_CLIENT_LOG = logging.getLogger("distributed.client")


class Pool(Protocol):
    """Runs jobs, `size` at a time. Up to `limit` threads may be in `run` at once."""

    size: int
    limit: int

    def refresh(self) -> bool:
        """Bring `size` up to date. False while there is no worker, and jobs can only wait."""

    def run(self, job: Job) -> Response:
        """The result of a job, once it is done."""

    def abandon(self) -> None:
        """End what is running, so that every call of `run` raises."""

    def close(self) -> None: ...


def open_pool(workers: int | None, scheduler: str | None) -> Pool:
    """A pool of `workers`; None stands for one, or for all the threads of a cluster."""
    if scheduler is not None:
        return Cluster(scheduler, workers)
    return Processes(workers) if workers and workers > 1 else Here()


class Here:
    """The caller's own thread, where debuggers and solvers that are tied to one thread work."""

    size = limit = 1

    def refresh(self) -> bool:
        return True

    def run(self, job: Job) -> Response:
        return attempt(job)

    def abandon(self) -> None:
        pass

    def close(self) -> None:
        pass


class Processes:
    """Worker processes, started when needed and replaced when they crash."""

    def __init__(self, size: int) -> None:
        self.size = self.limit = size
        self._idle: list[Worker] = []
        self._all: list[Worker] = []
        self._hiring = threading.Lock()
        self._abandoned = False

    def refresh(self) -> bool:
        return True

    def run(self, job: Job) -> Response:
        packed, worker = _packed(job), self._hire()
        try:
            return worker.do(packed)
        finally:
            self._idle.append(worker)

    def abandon(self) -> None:
        with self._hiring:
            self._abandoned = True
        for worker in self._all:
            worker.kill()

    def close(self) -> None:
        for worker in self._all:
            worker.close()

    def _hire(self) -> Worker:
        with self._hiring:
            if self._abandoned:
                raise CancelledError
            while self._idle:
                if (worker := self._idle.pop()).alive:
                    return worker
            self._all.append(Worker())
            return self._all[-1]


class Cluster:
    """A Dask cluster, which itself runs a job again when its worker is lost.

    With no size given, it follows the cluster's threads. One job is submitted even to an empty
    cluster, since an adaptive one asks for workers only when it has work.
    """

    def __init__(self, address: str, size: int | None) -> None:
        try:
            from distributed import Client
        except ImportError:
            raise InputError("A scheduler needs Dask: pip install 'rootgrid[cluster]'.") from None
        try:
            self._client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(f"No Dask scheduler answers at {address!r}: {error}.") from None
        self._address = address
        _CLIENT_LOG.addFilter(_without_traceback)
        self._follows = size is None
        self._threads = 0
        self.size = size or 1
        self.limit = size or MOST_AT_ONCE

    def refresh(self) -> bool:
        with suppress(Exception):  # A lost scheduler fails in many ways, and `run` explains it.
            self._threads = sum(self._client.nthreads().values())
        if self._follows:
            self.size = min(max(self._threads, 1), self.limit)
        return self._threads > 0

    def run(self, job: Job) -> Response:
        from distributed import KilledWorker

        packed = _packed(job)
        try:
            response: Response = self._client.submit(perform, packed, pure=False).result()
        except RootgridError:
            raise
        except KilledWorker:
            raise SimulationError("Every Dask worker that tried it died.") from None
        except Exception as error:
            raise RootgridError(
                f"The cluster at {self._address} failed: {error!r}. Finished simulations are "
                "kept, and the same command resumes."
            ) from None
        return response

    def abandon(self) -> None:
        self._client.close()

    def close(self) -> None:
        self._client.close()
        _CLIENT_LOG.removeFilter(_without_traceback)


def _without_traceback(record: logging.LogRecord) -> bool:
    """A client that loses its scheduler logs several, and `run` says the same in a sentence."""
    return not record.exc_info


def _packed(job: Job) -> bytes:
    import cloudpickle

    try:
        return bytes(cloudpickle.dumps(job))
    except Exception as error:
        raise InputError(
            f"The simulator cannot be sent to a worker: {error}. Open files and connections "
            "inside its function, or use one worker."
        ) from None
