"""What `init` shows."""

import shlex
from collections.abc import Sequence
from pathlib import Path

from rich.console import RenderableType

from adaptive_sampling.project.definition import PROJECT_FILE
from studies.scaffold import example_names
from studies.terminal.summary import labelled


def init_summary(folder: Path, files: Sequence[Path]) -> RenderableType:
    """The files that were written, and the command to run next."""
    build = shlex.join(["rootgrid", "build", str(folder / PROJECT_FILE), "-o", str(folder / "run")])
    return labelled(
        {
            "Wrote": "\n".join(map(str, files)),
            "Next": f"Edit the project, or build it as it is:\n{build}",
            "Examples": f"--example takes {', '.join(example_names())}",
        }
    )
