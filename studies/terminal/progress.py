"""The progress of a run, on standard error."""

import math
from collections.abc import Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.live import Live
from rich.spinner import Spinner
from rich.text import Text

from adaptive_sampling.execution.events import Listener, Progress
from studies.terminal.streams import spinner_name


@contextmanager
def live_progress(console: Console | None = None, *, tuning: bool = False) -> Iterator[Listener]:
    """A listener that keeps one line up to date on a terminal, and writes plain lines elsewhere.

    While `tuning`, the notices tell of each simulation, and there is no error to show.
    """
    console = console or Console(stderr=True, soft_wrap=True)
    if not console.is_interactive:
        yield _Lines(console, tuning)
        return
    spinner = Spinner(spinner_name(console))
    live = Live(spinner, console=console, transient=True, refresh_per_second=4)

    def show(progress: Progress) -> None:
        if progress.notice:
            console.print(Text(_printable(progress.notice)))
        running = f", {progress.running} running" if progress.running else ""
        spinner.update(text=Text((counts if tuning else describe)(progress, running)))
        live.start()

    try:
        yield show
    finally:
        if live.is_started:
            live.stop()


def counts(progress: Progress, running: str = "") -> str:
    failed = f", {progress.failed} failed" if progress.failed else ""
    return f"simulations {progress.simulations}{running}{failed}"


def describe(progress: Progress, running: str = "") -> str:
    """Simulations, error and certificate, in one line."""
    error = f"{progress.error:.1e}" if math.isfinite(progress.error) else "not yet known"
    parts = [
        counts(progress, running),
        f"error {error} (tolerance {progress.tolerance:.1e})",
        f"certificate: {progress.certificate or 'none yet'}",
    ]
    return " | ".join(parts)


class _Lines:
    """Writes each notice, and about one line for each simulation."""

    def __init__(self, console: Console, notices_only: bool) -> None:
        self._notices_only = notices_only
        self._console, self._last, self._simulations = console, "", 0

    def __call__(self, progress: Progress) -> None:
        # The event that announces a sample has the error from before it; the next has its own.
        stale, self._simulations = progress.simulations > self._simulations, progress.simulations
        if progress.notice:
            self._console.print(Text(_printable(progress.notice)), soft_wrap=True)
        elif not (stale or self._notices_only) and (line := describe(progress)) != self._last:
            self._last = line
            self._console.print(Text(line), soft_wrap=True)


def _printable(text: str) -> str:
    """A solver's words without the control codes that would drive the terminal."""
    return "".join(c if c.isprintable() or c == "\n" else " " for c in text)
