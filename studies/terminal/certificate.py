"""What `certify` shows."""

from dataclasses import asdict

from rich.console import RenderableType

from studies.terminal.summary import labelled
from surrogate.models.model import Surrogate
from surrogate.models.record import promise
from surrogate.proof.certification import Certification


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
