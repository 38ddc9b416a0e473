import io
from dataclasses import replace

import pytest
from rich.console import Console

from adaptive_sampling import Progress
from studies.terminal.progress import live_progress

NEWS = Progress(simulations=7, tolerance=3e-3, error=0.0123, certificate="box", running=2, failed=1)


def shown(events, terminal):
    console = Console(file=io.StringIO(), force_terminal=terminal, width=200, _environ={})
    with live_progress(console) as progress:
        for event in events:
            progress(event)
    return console.file.getvalue()


def test_a_log_gets_one_plain_line_for_each_simulation():
    assert shown(
        [Progress(simulations=0, tolerance=3e-3), replace(NEWS, error=1), NEWS, NEWS], False
    ).splitlines() == [
        "simulations 0 | error not yet known (tolerance 3.0e-03) | certificate: none yet",
        "simulations 7, 1 failed | error 1.2e-02 (tolerance 3.0e-03) | certificate: box",
    ]


def test_a_terminal_also_sees_what_is_running():
    assert "simulations 7, 2 running, 1 failed" in shown([NEWS], True)


@pytest.mark.parametrize("terminal", [True, False])
def test_a_solvers_words_stay_text(terminal):
    notice = Progress(simulations=0, tolerance=1, notice="[/bold] :smile: \x1b]0;title")
    assert "[/bold] :smile:  ]0;title" in shown([notice], terminal)
