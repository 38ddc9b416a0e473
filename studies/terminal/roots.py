"""What the fit command shows."""

from collections.abc import Sequence
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path

from rich.console import Console, RenderableType

from studies.terminal.streams import spinner_name
from studies.terminal.summary import model_json, model_summary
from surrogate.core.errors import InputError
from surrogate.models.model import Surrogate


def working(what: str) -> AbstractContextManager[object]:
    """A spinner on standard error, if that is a terminal."""
    console = Console(stderr=True)
    if not console.is_terminal:
        return nullcontext()
    return console.status(what, spinner=spinner_name(console))


def check_output(output: Path, inputs: Sequence[Path]) -> None:
    """Refuse, before a long fit, a model file that could not be written or would replace data."""
    if output.is_dir():
        raise InputError(
            f"{output} is a folder. Name the model file, such as {output / 'model.npz'}."
        )
    if output.exists() and any(path.exists() and path.samefile(output) for path in inputs):
        raise InputError(f"{output} is the data itself. Name another file, such as model.npz.")


def fit_report(
    model: Surrogate, path: Path, *, stated: bool
) -> tuple[RenderableType, dict[str, object], bool]:
    """The summary, its JSON, and whether the goal is met. Only a `stated` tolerance is a goal."""
    met = model.guarantee != "none" and (model.record.converged or not stated)
    return model_summary(model, {"Written": path}), model_json(model) | {"model": path}, met
