"""A build that leaves its specification in the run folder, for the explorer page to show."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from adaptive_sampling.execution.driver import build
from adaptive_sampling.project.definition import load_project
from adaptive_sampling.simulators.tables import located
from studies.specification.results import write_result
from studies.specification.subject import specified
from surrogate.models.model import Surrogate


def build_run(file: Path, run: Path, **options: Any) -> Surrogate:
    """`adaptive_sampling.build`, after checking the study tables, before anything is simulated."""
    project = load_project(file)
    file = project.path or file
    with located(file):
        specification = specified(project, project.studies, {}, file)
    model = build(replace(project, outputs=specification.outputs), run=run, **options)
    write_result(run, "specification", specification.json())
    return model
