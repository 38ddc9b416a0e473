"""What `certify` shows."""

import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import asdict

from rich.console import Console, RenderableType

from studies.terminal.streams import spinner_name
from studies.terminal.summary import labelled
from surrogate.models.model import Surrogate
from surrogate.models.record import promise
from surrogate.proof.certification import Certification
from surrogate.proof.prover import ProofProgress

# Between two reports of progress: on a terminal, and in a log.
LIVE_SECONDS, LOGGED_SECONDS = 0.2, 5.0


@contextmanager
def proof_progress() -> Iterator[Callable[[ProofProgress], None]]:
    """A listener that keeps one line up to date on a terminal, and writes plain lines elsewhere."""
    console = Console(stderr=True, soft_wrap=True, highlight=False)
    live = console.is_interactive
    status = console.status("proving", spinner=spinner_name(console))
    shown = -math.inf

    def show(progress: ProofProgress) -> None:
        nonlocal shown
        if time.monotonic() > shown + (LIVE_SECONDS if live else LOGGED_SECONDS):
            shown = time.monotonic()
            line = f"part {progress.part}: {progress.share:.1%} proven | cells {progress.cells:,}"
            (status.update if live else console.print)(line)

    with status if live else nullcontext():
        yield show


def certificate_summary(model: Surrogate, result: Certification) -> RenderableType:
    """The model, what was proven of it, and why."""
    facts = model.facts()
    rows = {label: facts[label] for label in ("Model", "Parameters")}
    rows["Claim"] = f"{result.claimed}, {'' if result.confirmed else 'NOT '}confirmed"
    if result.claimed == "none":
        rows["Claim"] = "none"
    rows["Guarantee"] = f"{result.guarantee}: {promise(result.guarantee, len(model.space))}"
    rows["Why"] = result.explanation
    if result.violation and result.claimed in ("box", "stable"):
        rows["Next"] = "Do not use this file in a circuit simulator. Build or fit it again."
    elif not (result.confirmed or result.violation):
        rows["Next"] = "Try another --method, or allow more --seconds."
    return labelled(rows)


def certificate_json(result: Certification) -> dict[str, object]:
    return asdict(result) | {"confirmed": result.confirmed}
