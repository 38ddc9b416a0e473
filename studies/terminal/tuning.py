"""What `tune` shows."""

from pathlib import Path
from typing import Any

from rich.console import Group

import studies
from adaptive_sampling.execution.inbox import ResultsWanted
from studies.specification.digits import design_digits
from studies.terminal.progress import live_progress
from studies.terminal.running import Report, wanted_report
from studies.terminal.studies import asked, reading, table_of
from studies.terminal.summary import labelled
from studies.tuning.result import Tuning


def run_tune(project: Path, folder: Path, **options: Any) -> tuple[Report, Path | None]:
    """Tune with progress on the screen: the report, and the explorer page if there is a result."""
    with live_progress(tuning=True) as progress:
        try:
            tuning = studies.tune(project, run=folder, progress=progress, **options)
        except ResultsWanted as wanted:
            view, data, _ = wanted_report(wanted, folder)
            unknown = {"best": None, "measures": None, "feasible": False}
            return Report(view, data | unknown, met=False), None
        page = studies.write_page(folder)
    return tuning_report(tuning, folder), page


def tuning_report(tuning: Tuning, folder: Path) -> Report:
    spec, facts = tuning.specification, tuning.model.facts()
    failed = f", and {tuning.failed} that failed" if tuning.failed else ""
    count = f"{tuning.simulations} simulation{'s' * (tuning.simulations != 1)}{failed}"
    digits = design_digits(
        tuning.model, spec.measures, spec.requirements, tuning.best, tuning.measures
    )
    head = {
        "Design" if tuning.met else "Nearest design": tuning.space.describe(
            tuning.best, max(digits, 7)
        ),
        "Status": f"the specification is {'met' if tuning.met else 'NOT MET'}, after {count}",
    }
    rows = [
        [name, reading(spec, name, value), asked(spec, name, value)]
        for name, value in tuning.measures.items()
    ]
    footer = [
        *(("Note", note) for note in tuning.notes),
        ("Model", tuning.file),
        *((label, facts[label]) for label in ("Error", "Guarantee")),
        *(("Note", note) for note in tuning.model.record.notes),
        ("Results", f"{folder / 'tune.json'}, and tune-history.csv beside it"),
    ]
    table = table_of(["measure", "simulated", "goal"], rows, numbers=[1])
    return Report(Group(labelled(head), table, labelled(footer)), tuning.json(), tuning.met)
