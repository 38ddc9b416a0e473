"""The whole job on a bundled project."""

from dataclasses import dataclass
from pathlib import Path

from adaptive_sampling.execution.events import Listener
from adaptive_sampling.project.definition import PROJECT_FILE
from adaptive_sampling.simulators.processes import command_line
from studies.optimization.api import optimize
from studies.optimization.optimum import Optimum
from studies.scaffold import example_folder
from studies.statistics.sensitivities import Sensitivity, sensitivity
from studies.statistics.yields import Yield, estimate_yield
from surrogate.core.atomic import write_text
from surrogate.core.errors import InputError

# Fewer than the defaults, for a quick start; the intervals are still within half a point.
SAMPLES, DRAWS = 4096, 20_000


@dataclass(frozen=True)
class Demo:
    project: Path
    optimum: Optimum
    sensitivity: Sensitivity
    production: Yield


def optimize_command(folder: Path) -> str:
    """What to type to optimise the project in a demo's folder."""
    return command_line(["rootgrid", "optimize", folder / PROJECT_FILE, "-o", folder])


def run_demo(folder: Path, progress: Listener | None = None) -> Demo:
    """Copy the demo's project into a run folder, then build, optimise and study it there."""
    project = folder / PROJECT_FILE
    text = (example_folder("demo") / PROJECT_FILE).read_text(encoding="utf-8")
    if project.exists() and project.read_bytes() != text.encode():
        raise InputError(
            f"{project} is not the demo's own, and is left as it is. Choose another folder with "
            f"-o, or run it with: {optimize_command(folder)}"
        )
    if (folder / "run.json").exists() and not project.exists():
        raise InputError(f"{folder} holds another run. Choose another folder with -o.")
    write_text(project, text)
    return Demo(
        project,
        optimize(project, run=folder, progress=progress),
        sensitivity(project, samples=SAMPLES, run=folder),
        estimate_yield(project, draws=DRAWS, centre=True, run=folder),
    )
