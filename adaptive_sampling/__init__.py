"""Building a surrogate from a simulator, with few calls."""

from typing import TYPE_CHECKING

from surrogate.core.lazy import lazy_exports

if TYPE_CHECKING:
    from adaptive_sampling.execution.driver import Run, ask_and_tell, build, open_run
    from adaptive_sampling.execution.events import Progress
    from adaptive_sampling.execution.inbox import ResultsWanted
    from adaptive_sampling.project.definition import Project, load_project, make_project
    from adaptive_sampling.simulators.protocol import SimulationError, Simulator
else:
    __getattr__ = lazy_exports(
        __name__,
        {
            "execution.driver": ["Run", "ask_and_tell", "build", "open_run"],
            "execution.events": ["Progress"],
            "execution.inbox": ["ResultsWanted"],
            "project.definition": ["Project", "load_project", "make_project"],
            "simulators.protocol": ["SimulationError", "Simulator"],
        },
    )

__all__ = [
    "Progress",
    "Project",
    "ResultsWanted",
    "Run",
    "SimulationError",
    "Simulator",
    "ask_and_tell",
    "build",
    "load_project",
    "make_project",
    "open_run",
]
