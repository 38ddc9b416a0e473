"""The `rootgrid` command: parse, call one library function, show its result.

Each command imports what it needs when it runs, so that `--help` and light commands start at once.
"""

import json
import math
import sys
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, redirect_stdout
from pathlib import Path
from typing import Annotated, Any, NoReturn

import typer

from surrogate.errors import InputError, RootgridError

GOAL_MISSED, BAD_INPUT, INTERRUPTED = 1, 2, 130

app = typer.Typer(
    help="Certified stable and passive surrogates of RF structures, from few simulations.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)

Json = Annotated[bool, typer.Option("--json", help="Print one JSON object instead of a summary.")]
Model = Annotated[Path, typer.Argument(help="A model file, or a run folder.")]
Project = Annotated[Path, typer.Argument(help="A project file.")]
Run = Annotated[Path, typer.Option("--output", "-o", help="The run folder.")]
Values = Annotated[list[str] | None, typer.Argument(help="Parameter values, such as W=346um.")]


@app.callback()
def options() -> None:
    pass


@contextmanager
def explained() -> Iterator[None]:
    """Run a command's work: failures become one message, and stray prints go to standard error."""
    try:
        with warnings.catch_warnings(), redirect_stdout(sys.stderr):
            warnings.showwarning = lambda message, *_, **__: say(f"Warning: {message}")
            yield
    except RootgridError as error:
        say(f"Error: {error}")
        raise typer.Exit(BAD_INPUT) from None
    except OSError as error:
        say(f"Error: {error.filename}: {error.strerror}." if error.filename else f"Error: {error}")
        raise typer.Exit(BAD_INPUT) from None
    except KeyboardInterrupt:
        say("Interrupted. Finished simulations are kept, and the same command resumes.")
        raise typer.Exit(INTERRUPTED) from None


def say(message: str) -> None:
    typer.echo(message, err=True)


def finish(view: Any, data: Mapping[str, object], as_json: bool, *, met: bool = True) -> NoReturn:
    """Show a result as a rich renderable or as JSON, and exit."""
    if as_json:
        typer.echo(json.dumps(_plain(data), allow_nan=False))
    else:
        from rich.console import Console

        Console(markup=False, highlight=False, emoji=False).print(view)
    raise typer.Exit(0 if met else GOAL_MISSED)


def assignments(texts: list[str] | None) -> dict[str, str]:
    """The names and values of arguments such as W=346um."""
    values: dict[str, str] = {}
    for text in texts or []:
        name, equals, value = text.rpartition("=")
        if not (name and equals) or name in values:
            cause = f"{name} is given twice" if name in values else "write it like W=346um"
            raise InputError(f"{text!r} cannot be used: {cause}.")
        values[name] = value
    return values


def _plain(value: Any) -> Any:
    """The value in JSON's types. JSON has no infinity or NaN, so those become null."""
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if hasattr(value, "tolist"):
        return _plain(value.tolist())
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return str(value) if isinstance(value, Path) else value


def main() -> None:
    app(prog_name="rootgrid")


if __name__ == "__main__":
    main()
