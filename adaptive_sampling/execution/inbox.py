"""Ask and tell: the points that a run waits for, and the result files that answer them."""

import math
import time
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import cast

from adaptive_sampling.execution.events import Progress
from adaptive_sampling.execution.logbook import Logbook
from adaptive_sampling.project.seeds import read_samples
from adaptive_sampling.simulators.manual import Manual
from adaptive_sampling.simulators.outputs import with_outputs
from adaptive_sampling.simulators.protocol import SimulationError
from adaptive_sampling.simulators.results import assumptions_of, read_result
from adaptive_sampling.storage.store import digest, move, visible_files
from surrogate.core.errors import InputError, RootgridError
from surrogate.core.parameters import DesignSpace, Parameter
from surrogate.core.samples import Sample
from surrogate.io.text.spreadsheet import write_csv
from surrogate.models.record import FOR_STUDIES, Reason

# A value typed to within this fraction of its range answers the point that was asked for. A
# response that swings through ten cycles over the range then moves by less than 1e-3.
TYPING_SLACK = 1e-5

# A file that has not changed for this long is taken to be complete.
SETTLE_SECONDS = 2.0


class ResultsWanted(RootgridError):
    """A manual run needs results before it can go on.

    Attributes:
        points: the SI values that it waits for, by the name that each result file is to have.
        space: the parameters, with the units to show them in.
        progress: how far the run has come.
    """

    bad_input = False

    def __init__(
        self,
        message: str,
        points: Mapping[str, Mapping[str, float]],
        space: DesignSpace,
        progress: Progress,
    ) -> None:
        super().__init__(message)
        self.points, self.space, self.progress = points, space, progress


@dataclass(frozen=True)
class Wanted:
    """A point that was asked for. Its name is what a person calls the result file."""

    name: str
    point: dict[str, float]
    reason: Reason


def typed(parameter: Parameter, value: float) -> str:
    """A value in the user's unit, with just enough digits to be well inside `TYPING_SLACK`."""
    step = 0.1 * TYPING_SLACK * (parameter.max - parameter.min) / parameter.unit.factor
    return f"{round(value / parameter.unit.factor, -math.floor(math.log10(step))):.15g}"


def _files_in(path: Path) -> list[Path]:
    """A file itself, or all that are below a folder. A link to a folder is not entered."""
    if path.is_symlink() or not path.is_dir():
        return [path]
    return [file for inner in visible_files(path) for file in _files_in(inner)]


class Inbox:
    """Every point that a person was asked for. They last, since answers may take days."""

    def __init__(self, logbook: Logbook) -> None:
        self._logbook, self._folder = logbook, logbook.store.folder
        self._asked: list[Wanted] = []
        for point, reason in logbook.store.read_points("wanted"):
            self._add(point, cast(Reason, reason))

    @property
    def open(self) -> list[Wanted]:
        """The points of the build that have no answer yet."""
        return [wanted for wanted in self._unanswered() if wanted.reason not in FOR_STUDIES]

    @property
    def open_for_tuning(self) -> list[Wanted]:
        return [wanted for wanted in self._unanswered() if wanted.reason == "tune"]

    def want(self, point: dict[str, float], reason: Reason) -> Wanted:
        """Note a point as asked for, once."""
        if known := next((w for w in self._asked if self._logbook.same(w.point, point)), None):
            return known
        self._add(point, reason)
        self._logbook.store.write_points("wanted", [(w.point, w.reason) for w in self._asked])
        return self._asked[-1]

    def accept(self, sample: Sample) -> None:
        """Keep a result, as the answer to the point that was asked for if there is one."""
        point, reason = self._match(sample.point)
        self._logbook.accept(Sample(point, sample.response, sample.source), reason)

    def refuse(self, point: Mapping[str, float]) -> None:
        """Note that a point cannot be simulated."""
        if not self._logbook.has_failed(point := self._match(point)[0]):
            self._logbook.fail(point, "It was marked as failed.")
            self._logbook.save_failures()

    def take_files(self) -> None:
        """Accept the files that were dropped in, and move each aside once it is stored."""
        for wanted in self._asked:
            if files := [path for path in self._files() if wanted.name in path.name.lower()]:
                self._take_answer(wanted, files)
        for path in filter(_files_in, self._dropped()):
            if not any(
                w.name in file.name.lower() for w in self._asked for file in _files_in(path)
            ):
                self._take_unnamed(path)
        self._write_list()

    def wait_for(self, points: list[Wanted], *, stay: bool) -> None:
        """Publish the list, and return once these points are answered, or raise if not to stay."""
        if self._folder is None:
            raise InputError("Results are still wanted. Give a run folder, or use ask and tell.")
        (self._folder / "inbox").mkdir(exist_ok=True)
        self._write_list()
        message = (
            f"Simulate the points in {self._folder / 'wanted.csv'}, and save the results in "
            f"{self._folder / 'inbox'} under the names given there."
        )
        if self._outputs:
            message += f" Beside each, save its further results as NAME_{self._outputs}."
        if not stay:
            named, logbook = {wanted.name: wanted.point for wanted in points}, self._logbook
            message += " Then run this again."
            raise ResultsWanted(message, named, logbook.project.space, logbook.progress)
        self._logbook.report(f"{message} Waiting.")
        while any(wanted in points for wanted in self._unanswered()):
            before = self._sizes()
            time.sleep(SETTLE_SECONDS)
            if before and before == self._sizes():
                self.take_files()
                self._logbook.report()

    def result_at(self, point: dict[str, float], *, stay: bool) -> Sample:
        """Ask for the result that confirms an optimum."""
        if not self._logbook.has_failed(point):
            self.wait_for([self.want(point, "optimum")], stay=stay)
        if sample := self._logbook.find(point):
            return sample
        raise SimulationError(f"{self._logbook.project.space.describe(point)} is marked as failed.")

    @property
    def _outputs(self) -> str:
        simulator = self._logbook.project.simulator
        return simulator.outputs if isinstance(simulator, Manual) else ""

    def _holds_outputs(self, path: Path) -> bool:
        return bool(self._outputs) and path.name.lower().endswith(self._outputs.lower())

    def _match(self, point: Mapping[str, float]) -> tuple[Mapping[str, float], Reason]:
        """The point that was asked for, and why; or else this point, as a given one."""
        near = (w for w in self._asked if self._logbook.same(w.point, point, TYPING_SLACK))
        return (wanted.point, wanted.reason) if (wanted := next(near, None)) else (point, "given")

    def _add(self, point: dict[str, float], reason: Reason) -> None:
        # The digest keeps a late file from answering a point of another run or revision.
        name = f"p{len(self._asked) + 1:03}_{digest(self._logbook.store.setup, point)[:4]}"
        self._asked.append(Wanted(name, point, reason))

    def _unanswered(self) -> list[Wanted]:
        logbook = self._logbook
        allowed = [w for w in self._asked if not logbook.project.space.objection(w.point)]
        inside = [wanted for wanted in allowed if logbook.inside(wanted.point)]
        return [w for w in inside if not (logbook.find(w.point) or logbook.has_failed(w.point))]

    def _dropped(self) -> list[Path]:
        files = visible_files(self._folder / "inbox") if self._folder else []
        return [path for path in files if path.name != "taken"]

    def _files(self) -> list[Path]:
        return [file for path in self._dropped() for file in _files_in(path)]

    def _sizes(self) -> dict[Path, tuple[int, float]]:
        return {path: (path.stat().st_size, path.stat().st_mtime) for path in self._files()}

    def _take_answer(self, wanted: Wanted, files: list[Path]) -> None:
        if results := [path for path in files if ".failed" not in path.name.lower()]:
            project = self._logbook.project
            tables = [path for path in results if self._holds_outputs(path)]
            results = [path for path in results if path not in tables]
            if self._outputs and not (results and tables):
                lacking = f"{wanted.name}_{self._outputs}" if results else "the network's file"
                self._logbook.report(f"{files[0]} waits for {lacking}.")
                return
            response = read_result(results, project.freq_hz, assumptions_of(project.simulator))
            response = with_outputs(response, tables[0]) if tables else response
            self.accept(Sample(wanted.point, response, str(results[0])))
        else:
            self.refuse(wanted.point)
        for path in files:
            move(path, cast(Path, self._folder) / "inbox" / "taken")

    def _take_unnamed(self, path: Path) -> None:
        project = self._logbook.project
        notes: list[str] = []
        try:
            samples = read_samples([path], project, notes)
        except InputError as error:
            raise InputError(f"{error} A name from wanted.csv says where a file belongs.") from None
        notes += [
            f"{sample.source} is at {project.space.describe(sample.point)}, outside the design box."
            for sample in samples
            if not self._logbook.inside(sample.point)
        ]
        for note in notes:
            self._logbook.report(note)
        for sample in samples:
            self.accept(sample)
        move(path, path.parent / "taken")

    def _write_list(self) -> None:
        if not (self._folder and self._asked):
            return
        space = self._logbook.project.space
        header = [f"{p.name} [{p.unit.symbol}]" if p.unit.symbol else p.name for p in space]
        rows = [
            [wanted.name, *(typed(p, wanted.point[p.name]) for p in space)]
            for wanted in self._unanswered()
        ]
        write_csv(self._folder / "wanted.csv", ["file", *header], rows)
