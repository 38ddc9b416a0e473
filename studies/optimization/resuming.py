"""The simulator's checks from an earlier `optimize`, whether it finished or was killed."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from studies.optimization.confirm import Check
from studies.specification.results import read_result, write_result
from studies.specification.subject import Subject
from surrogate.core.arrays import Reals
from surrogate.core.errors import InputError
from surrogate.core.parameters import EDGE_SLACK

# A design, (q,), and its predicted measures, (M,).
Proposal: TypeAlias = tuple[Reals, Reals]


def save_checkpoint(subject: Subject, checks: Sequence[Check], pending: Proposal) -> None:
    """Note the checks so far, and the design that is about to be simulated."""

    def row(design: Reals, predicted: Reals) -> dict[str, object]:
        named = dict(zip(subject.spec.measures, predicted, strict=True))
        return {"point": subject.point(design), "predicted": named}

    if subject.folder:
        rows = [row(check.design, check.predicted) for check in checks]
        content = {**subject.stamp(), "checks": rows, "pending": row(*pending)}
        write_result(subject.folder, "checkpoint", content)


def drop_checkpoint(folder: Path) -> None:
    (folder / "checkpoint.json").unlink(missing_ok=True)


def earlier_checks(subject: Subject) -> tuple[list[Check], Proposal | None]:
    """The checks that were made on this very model and goal, and the design that was next."""
    stamp = subject.stamp()
    for kind in ("checkpoint", "optimize"):
        saved = read_result(subject.folder, kind) if subject.folder else None
        if not saved or saved.get("goal") != stamp["goal"]:
            continue
        try:
            checked = [_proposal(subject, row) for row in saved["checks"]]
            pending = _proposal(subject, saved["pending"]) if saved["pending"] else None
        except (KeyError, TypeError, ValueError):
            if saved.get("model") != stamp["model"]:
                continue  # It may be of other parameters.
            raise InputError(f"{subject.folder}: {kind}.json is damaged. Delete it.") from None
        # The model changes with the refit that follows the simulation of the pending design.
        refitted = kind == "checkpoint" and pending and _checks(subject, [pending])
        if refitted or saved.get("model") == stamp["model"]:
            return _checks(subject, checked), pending
    return [], None


def _proposal(subject: Subject, row: Mapping[str, Any]) -> Proposal:
    predicted = np.array([row["predicted"][name] for name in subject.spec.measures], dtype=float)
    return subject.array(row["point"]), predicted


def _checks(subject: Subject, proposals: Sequence[Proposal]) -> list[Check]:
    """Those that have a sample. It is measured anew, as a user's function may have changed."""
    checks = []
    for design, predicted in proposals:
        if exact := subject.correction(design, EDGE_SLACK):
            simulated = subject.spec.measure(subject.model, design[None], exact)[0]
            checks.append(Check(design, predicted, simulated))
    return checks
