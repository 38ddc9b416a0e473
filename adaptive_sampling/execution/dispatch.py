"""The loop that keeps simulations running until the refiner wants no more."""

import time
from collections.abc import Callable, Mapping
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from functools import partial
from typing import TYPE_CHECKING

from adaptive_sampling.execution.failures import FailureNotices
from adaptive_sampling.execution.logbook import Logbook
from adaptive_sampling.execution.pools import NO_WORKER, Here, Pool
from adaptive_sampling.simulators.processes import waiting_steps
from adaptive_sampling.simulators.protocol import SimulationError, Simulator
from adaptive_sampling.simulators.python import Function
from surrogate.core.errors import RootgridError
from surrogate.core.samples import Sample
from surrogate.models.record import Reason

if TYPE_CHECKING:
    from adaptive_sampling.strategies.refiner import Request

# After this many failures in a row the fault is the solver's, not the points'. One that has
# worked before gets longer, since a refiner probes the edge of a region that fails.
FAILURES_FROM_THE_START, FAILURES_IN_A_ROW = 5, 10

# After so many, a success is followed by a second try of the first. If that works, the solver was
# down, as it is without its licence, and none of the failures says anything of its point.
OUTAGE = 2

# Simulations that began together end together. A free worker waits this share of a simulation's
# time for the others, since the next points are better, and often needless, once those are known.
GRACE = 0.05


def take_sample(
    logbook: Logbook, simulator: Simulator, pool: Pool, point: Mapping[str, float], reason: Reason
) -> Sample:
    """Simulate a point and store the result."""
    project = logbook.project
    response = pool.run(partial(simulator.simulate, project.freq_hz, project.space.typed(point)))
    sample = logbook.keep(point, response, reason)
    if isinstance(simulator, Function):  # Here, since a worker's warning would not reach the user.
        simulator.warn_of_idle_z0(response)
    return sample


class Dispatcher:
    """Runs what `ask` asks for, given how many points there is room for.

    The calling thread asks, and so fits. Each running simulation has a thread that waits for it,
    stores it and starts the next in the queue, so that none of this waits for a fit.
    """

    def __init__(
        self,
        logbook: Logbook,
        simulator: Simulator,
        pool: Pool,
        ask: "Callable[[int], list[Request]]",
    ) -> None:
        self._ask = ask
        self._logbook, self._simulator, self._pool = logbook, simulator, pool
        self._threads = ThreadPoolExecutor(pool.limit, "simulation")
        self._pending: dict[Future[Sample], Request] = {}
        self._streak: list[tuple[Request, SimulationError]] = []
        self._notices = FailureNotices(self._report)
        self._thinking = self._simulating = 0.0
        self._staffed = True
        self._last_unstaffed = 0.0

    def run(self) -> None:
        try:
            self._loop()
        except BaseException:
            self._threads.shutdown(wait=False, cancel_futures=True)
            self._pool.abandon()
            self._logbook.start_over()
            raise
        finally:
            self._threads.shutdown()
            self._logbook.running = 0

    def _loop(self) -> None:
        try:
            while self._top_up():
                self._collect()
        except Exception:
            self._let_finish()
            raise
        if self._broken or (self._streak and not self._logbook.entries):
            self._notices.tell_all_but_the_last_cause()
            raise self._giving_up()
        self._notices.tell()
        self._logbook.save_failures()

    @property
    def _broken(self) -> bool:
        limit = FAILURES_IN_A_ROW if self._logbook.store.entries else FAILURES_FROM_THE_START
        return len(self._streak) >= limit

    @property
    def _backlog(self) -> int:
        """How many simulations finish during one fit, and so how many to queue beforehand.

        Queued points are chosen on older knowledge, so a slow solver gets none.
        """
        if self._pool.size == 1 or not self._simulating:
            return 0
        return round(self._pool.size * min(self._thinking / self._simulating, 1))

    def _top_up(self) -> bool:
        """Start what there is room for. False once nothing runs and nothing more is wanted."""
        self._follow_pool()
        room = self._pool.size + self._backlog - len(self._pending)
        if room > 0 and not self._broken:
            began = time.perf_counter()
            requests = self._ask(room)
            self._thinking = time.perf_counter() - began
            for request in requests:
                self._pending[self._start(request)] = request
        return bool(self._pending)

    def _follow_pool(self) -> None:
        """Count a cluster's workers again, and say so when there are none."""
        was_staffed = self._staffed
        self._staffed = self._pool.refresh()
        if not self._staffed:
            self._last_unstaffed = time.perf_counter()
        if self._staffed != was_staffed:
            self._report("" if self._staffed else NO_WORKER)

    def _start(self, request: "Request") -> Future[Sample]:
        self._report(starting=1)
        if not isinstance(self._pool, Here):
            return self._threads.submit(self._simulate, request)
        future: Future[Sample] = Future()
        try:
            future.set_result(self._simulate(request))
        except SimulationError as error:
            future.set_exception(error)
        return future

    def _simulate(self, request: "Request") -> Sample:
        began = time.perf_counter()
        point, reason = request.point, request.reason
        sample = take_sample(self._logbook, self._simulator, self._pool, point, reason)
        self._simulating = time.perf_counter() - max(began, self._last_unstaffed)
        return sample

    def _collect(self) -> None:
        """Wait for a simulation or a new worker, and account for all that have ended."""
        size = self._pool.size
        for seconds in waiting_steps():
            if wait(self._pending, seconds, FIRST_COMPLETED).done:
                break
            self._follow_pool()
            if self._pool.size > size:
                return
        self._wait_for_all(GRACE * self._simulating)
        for future in [future for future in self._pending if future.done()]:
            request = self._pending.pop(future)
            try:
                future.result()
            except SimulationError as error:
                self._fail(request, error)
            else:
                self._settle_streak()
                self._report()

    def _settle_streak(self) -> None:
        """The solver works: find whether the failures before this were their points' fault."""
        suspects = [request for request, _ in self._streak]
        self._streak.clear()
        if not suspects:
            return
        self._notices.tell()
        if len(suspects) >= OUTAGE and self._works(suspects[0]):
            for request in suspects:
                self._logbook.forgive(request.point)
            self._report(f"The simulator works again, so its last {len(suspects)} failures lapse.")
        self._logbook.save_failures()

    def _works(self, request: "Request") -> bool:
        """Try a point again, if the budget allows."""
        logbook = self._logbook
        spent = len(logbook.entries) + len(logbook.failures) + len(self._pending)
        if spent >= logbook.project.settings.max_simulations:
            return False
        try:
            self._start(request).result()
        except SimulationError as error:
            logbook.fail(request.point, str(error))
            return False
        return True

    def _wait_for_all(self, timeout: float | None = None) -> bool:
        return any(not wait(self._pending, seconds).not_done for seconds in waiting_steps(timeout))

    def _fail(self, request: "Request", error: SimulationError) -> None:
        self._streak.append((request, error))
        self._logbook.fail(request.point, str(error))
        where = self._logbook.project.space.describe(request.point)
        self._notices.add(where, error, has_worked=bool(self._logbook.store.entries))

    def _let_finish(self) -> None:
        """Before an error ends the run, let running simulations reach the store."""
        self._pending = {f: request for f, request in self._pending.items() if not f.cancel()}
        if not self._wait_for_all(timeout=1):
            self._report("Stopping once the running simulations are stored. Ctrl-C abandons them.")
            self._wait_for_all()

    def _giving_up(self) -> RootgridError:
        count, last = len(self._streak), self._streak[-1][1]
        del self._logbook.failures[-count:]
        which = "the last" if self._logbook.store.entries else "all"
        error = SimulationError(
            f"The simulator failed at {which} {count} points that were tried. The last time: {last}"
        )
        error.__cause__ = last
        return error

    def _report(self, notice: str = "", starting: int = 0) -> None:
        room = self._pool.size if self._staffed else 0
        self._logbook.running = min(len(self._pending) + starting, room)
        self._logbook.report(notice)
