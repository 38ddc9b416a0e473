"""What `init` shows."""

from collections.abc import Sequence
from pathlib import Path

from rich.console import RenderableType

from adaptive_sampling.project.definition import PROJECT_FILE
from adaptive_sampling.simulators.processes import command_line
from studies.scaffold import example_names
from studies.terminal.summary import labelled


def init_summary(folder: Path, files: Sequence[Path]) -> RenderableType:
    """The files that were written, and the command to run next."""
    project = folder / PROJECT_FILE
    verb = "tune" if "rootgrid tune" in project.read_text(encoding="utf-8") else "build"
    command = command_line(["rootgrid", verb, project, "-o", folder / "run"])
    return labelled(
        {
            "Wrote": "\n".join(map(str, files)),
            "Next": f"Edit the project, or {verb} it as it is:\n{command}",
            "Examples": f"--example takes {', '.join(example_names())}",
        }
    )
