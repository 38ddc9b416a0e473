"""The `command` backend: any program that writes a result file. No shell is involved."""

import re
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from itertools import count
from pathlib import Path
from typing import Any

from pydantic import Field

from adaptive_sampling.simulators.command_inputs import BATCH_FILES, Inputs, Template
from adaptive_sampling.simulators.outputs import read_outputs
from adaptive_sampling.simulators.placeholders import FREQUENCIES, Filling, check_unit, fill, marks
from adaptive_sampling.simulators.processes import command_line, exit_cause, exit_status, supervised
from adaptive_sampling.simulators.protocol import SimulationError
from adaptive_sampling.simulators.results import ResultKeys, marked, read_result
from adaptive_sampling.simulators.tables import Whole, located, validated
from surrogate.core.arrays import Reals
from surrogate.core.atomic import write_error
from surrogate.core.errors import InputError, suggestion
from surrogate.core.parameters import DesignSpace
from surrogate.core.samples import Response
from surrogate.io.networks.reading import format_by_suffix
from surrogate.io.networks.unmeasured import Assumptions

LOG, FREQUENCY_LIST = "solver.log", "frequencies.txt"
OF_THE_BAND = (*FREQUENCIES, "freq_points", "freq_file")
RESERVED = ("project", "output", "python", *OF_THE_BAND)

# Enough of a log to show a traceback or a licence message, and little enough to read.
LAST_LINES, LAST_BYTES = 12, 4000

_SECONDS = {"": 1, "s": 1, "min": 60, "h": 3600}


class _Options(ResultKeys):
    command: list[str] | str
    output: str = Field(min_length=1)
    outputs: str = ""
    templates: list[str] = Field(default_factory=list)
    depends: list[str] | None = None
    timeout: Any = None
    retries: Whole = Field(default=1, ge=0)


@dataclass(frozen=True, kw_only=True)
class Command:
    """Runs a program once for each point, each attempt in a new folder.

    Attributes:
        output: the result file, or a pattern for it, in the attempt's folder.
        outputs: the table of further results there, if there is one.
        timeout: the seconds allowed for one attempt.
        attempts: where the attempts' folders are kept. Without it only failed ones are.
    """

    inputs: Inputs
    output: str
    space: DesignSpace
    timeout: float | None
    retries: int
    outputs: str = ""
    attempts: Path | None = None
    assumptions: Assumptions = field(default_factory=Assumptions)

    @property
    def fingerprint(self) -> str:
        files = f"{self.output} with {self.outputs}" if self.outputs else self.output
        return marked(f"command {self.inputs.digest} {files}", self.assumptions)

    @property
    def uses_only_the_band(self) -> bool:
        """Whether the solver chooses its own frequencies. Waveforms are fitted at the project's."""
        told = self.inputs.names & {"freq_step", "freq_points", "freq_file"}
        return not told and format_by_suffix(Path(self.output).suffix) is not None

    def simulate(self, freq_hz: Reals | None, point: Mapping[str, float]) -> Response:
        if freq_hz is None and (needed := self.inputs.names & set(OF_THE_BAND)):
            raise InputError(f"{{{min(needed)}}} needs a [frequency] table in the project.")
        for _ in range(self.retries):
            try:
                return self._attempt(freq_hz, point)
            except SimulationError:
                continue
        return self._attempt(freq_hz, point)

    def _attempt(self, freq_hz: Reals | None, point: Mapping[str, float]) -> Response:
        self.inputs.check_unchanged()
        try:
            folder = self._new_folder()
            failure = self._run(self._prepare(folder, freq_hz, point), folder, point)
        except OSError as error:
            raise write_error(Path(error.filename or self.attempts or ""), error) from None
        self.inputs.check_unchanged()
        if failure:
            raise _failed(f"The solver {failure}.", folder)
        try:
            response = read_result(_written(folder, self.output), freq_hz, self.assumptions)
        except InputError as error:
            raise _failed(str(error), folder) from None
        if self.outputs:
            response = self._with_outputs(response, folder, point)
        if self.attempts is None:
            shutil.rmtree(folder, ignore_errors=True)
        return response

    def _new_folder(self) -> Path:
        if self.attempts is None:
            return Path(tempfile.mkdtemp(prefix="rootgrid-"))
        self.attempts.mkdir(parents=True, exist_ok=True)
        numbers = count(len(list(self.attempts.iterdir())) + 1)
        while True:
            try:
                (folder := self.attempts / f"{next(numbers):04}").mkdir()
            except FileExistsError:
                continue
            return folder

    def _prepare(
        self, folder: Path, freq_hz: Reals | None, point: Mapping[str, float]
    ) -> list[str]:
        """Write the solver's input files, and give its arguments."""
        values: dict[str, Filling] = {
            **point,
            "project": self.inputs.folder,
            "output": folder / self.output,
            "python": Path(sys.executable),
        }
        if freq_hz is not None:
            values |= _band_values(freq_hz) | {"freq_file": folder / FREQUENCY_LIST}
            if "freq_file" in self.inputs.names:
                lines = "".join(f"{f!r}\n" for f in freq_hz.tolist())
                (folder / FREQUENCY_LIST).write_text(lines, encoding="utf-8")
        if "output" in self.inputs.names:
            (folder / self.output).parent.mkdir(parents=True, exist_ok=True)
        for template in self.inputs.templates:
            template.write(folder, values)
        name, *arguments = (fill(word, values) for word in self.inputs.words)
        program = _program(name, folder)
        if program.lower().endswith(BATCH_FILES):
            _check_batch_paths([values[key] for key in self.inputs.word_names & values.keys()])
        return [program, *arguments]

    def _run(self, words: list[str], folder: Path, point: Mapping[str, float]) -> str:
        """Run the solver, and say what went wrong with it, if anything did."""
        note = f"# {self.space.describe(point, digits=15)}\n{command_line(words)}\n"
        (folder / "command.txt").write_text(note, encoding="utf-8", errors="backslashreplace")
        with (folder / LOG).open("wb") as log:
            streams = {"stdin": subprocess.DEVNULL, "stdout": log, "stderr": subprocess.STDOUT}
            try:
                with supervised(words, cwd=folder, **streams) as solver:
                    status = exit_status(solver, self.timeout)
            except (OSError, ValueError) as error:
                raise InputError(
                    f"{words[0]} cannot be started: {getattr(error, 'strerror', error)}. The "
                    "command's first word must be a program on the PATH, or the path of one. "
                    'Put a script after its interpreter, as in ["{python}", "solve.py"].'
                ) from None
        if status is None:
            return f"was stopped at its timeout of {self.timeout:g} s"
        return exit_cause(status) if status else ""

    def _with_outputs(
        self, response: Response, folder: Path, point: Mapping[str, float]
    ) -> Response:
        """A fault in the table is the script's, and would spoil every point; but for a NaN."""
        try:
            found = [
                read_outputs(file, response.freq_hz) for file in _written(folder, self.outputs)
            ]
        except InputError as error:
            if str(error).endswith(("is not a finite number.", "is inf.")):
                raise _failed(str(error), folder) from None
            at = self.space.describe(point)
            raise InputError(f"outputs, at {at}: {error} The results are in {folder}.") from None
        return replace(response, outputs={k: x for table in found for k, x in table.items()})


def _written(folder: Path, name: str) -> list[Path]:
    """The files with a name or a pattern, of which there must be one."""
    found = [folder / name] if (folder / name).exists() else sorted(folder.glob(name))
    if not found:
        names = sorted(p.name for p in folder.iterdir() if p.name not in (LOG, "command.txt"))
        there = f" Its folder holds {', '.join(names[:LAST_LINES])}." if names else ""
        raise InputError(f"The solver wrote no {name}.{there}")
    return found


def create(options: Mapping[str, Any], space: DesignSpace, folder: Path) -> Command:
    given = validated(_Options, options, "[simulator]")
    with located("[simulator]"):
        if isinstance(given.command, str) or not given.command:
            raise InputError(
                'command must be a list, like ["solver", "--width", "{W}"]: no shell splits it.'
            )
        for key, name in (("output", given.output), ("outputs", given.outputs)):
            if Path(name).anchor or ".." in Path(name).parts:
                raise InputError(f"{key} = {name!r} must lie in the solver's own folder.")
        templates = tuple(Template.read(folder, name) for name in given.templates)
        inputs = Inputs.gather(folder.absolute(), given.command, templates, given.depends)
        _check_placeholders(inputs, space)
        timeout = _seconds(given.timeout)
    return Command(
        inputs=inputs,
        output=given.output,
        outputs=given.outputs,
        space=space,
        timeout=timeout,
        retries=given.retries,
        assumptions=given.assumptions,
    )


def _program(name: str, folder: Path) -> str:
    """The full path of a program, if it is found. Windows would not look in the solver's folder,
    and on the PATH it would try no ending but .exe.
    """
    on_path = None if re.search(r"[/\\]", name) else shutil.which(name)
    found = on_path or shutil.which(folder / name)
    return str(Path(found).absolute()) if found else name


def _check_batch_paths(values: list[Filling]) -> None:
    """Windows hands a batch file's arguments to cmd.exe, which has no safe way to quote these."""
    for value in map(str, values):
        if special := re.search(r"%" if " " in value else r"[%&^]", value):
            raise InputError(
                f"{value} cannot be passed to a batch file, as cmd.exe would act on its "
                f"{special[0]}. Rename that folder."
            )


def _check_placeholders(inputs: Inputs, space: DesignSpace) -> None:
    known = (*space.names, *RESERVED)
    if taken := [name for name in space.names if name in RESERVED]:
        raise InputError(f"{{{taken[0]}}} has a meaning of its own. Rename that parameter.")
    for word in inputs.words:
        if (whole := re.fullmatch(r"\{(\w+)(:\w*)?\}([/\\].*)?", word)) and whole[1] not in known:
            raise InputError(f"{{{whole[1]}}} is not a placeholder. {suggestion(whole[1], known)}")
    for name, unit in (mark for text in inputs.texts for mark in marks(text)):
        if name in known and unit is not None:
            check_unit(name, unit, space)
    if unused := [name for name in space.names if name not in inputs.names]:
        raise InputError(
            f"the solver is never told {unused[0]}. Put {{{unused[0]}}} in the command or in a "
            "template."
        )


def _seconds(given: object) -> float | None:
    if given is None:
        return None
    found = re.fullmatch(r"\s*(\d+\.?\d*|\.\d+)\s*(s|min|h|)\s*", str(given))
    if not (found and float(found[1]) > 0):
        raise InputError(f'timeout = {given!r} must be a time, like 90, "20 min" or "1.5 h".')
    return float(found[1]) * _SECONDS[found[2]]


def _band_values(freq_hz: Reals) -> dict[str, Filling]:
    start, stop, points = float(freq_hz[0]), float(freq_hz[-1]), len(freq_hz)
    step = (stop - start) / max(points - 1, 1)
    return {"freq_start": start, "freq_stop": stop, "freq_step": step, "freq_points": str(points)}


def _failed(cause: str, folder: Path) -> SimulationError:
    """A failure that shows the solver's own last words."""
    with (folder / LOG).open("rb") as log:
        log.seek(max(0, log.seek(0, 2) - LAST_BYTES))
        text = re.sub(r"\x1b\[[0-9;?]*[A-Za-z]", "", log.read().decode(errors="replace"))
    lines = ["".join(c if c.isprintable() else " " for c in line) for line in text.splitlines()]
    last = [f"\n    {line.rstrip()}" for line in lines if line.strip()][-LAST_LINES:]
    shown = f"\nIts last lines were:{''.join(last)}" if last else "\nIt printed nothing."
    return SimulationError(f"{cause} See {folder / LOG}.{shown}")
