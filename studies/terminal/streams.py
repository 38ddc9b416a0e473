"""Keeping standard output for the result alone."""

import json
import math
import os
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, redirect_stdout
from io import TextIOWrapper
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from rich.console import Console


@contextmanager
def output_to_errors() -> Iterator[None]:
    """Send what a simulator prints to standard error, even if compiled code prints it."""
    sys.stdout.flush()
    saved = os.dup(1)
    os.dup2(2, 1)
    try:
        with redirect_stdout(sys.stderr):
            yield
    finally:
        os.dup2(saved, 1)
        os.close(saved)


def spinner_name(console: "Console") -> str:
    """A spinner that the console has the characters for."""
    return "line" if console.options.ascii_only else "dots"


def print_json(data: Mapping[str, object]) -> None:
    """Print ASCII, with escapes for the rest, which is UTF-8 whatever the console's encoding."""
    print(json.dumps(plain(data), allow_nan=False))


def print_view(view: Any, page: Path | None) -> None:
    """Print a rich renderable, in which no text is taken as markup, and where its page is."""
    from rich.console import Console

    if isinstance(sys.stdout, TextIOWrapper):  # What it cannot encode is escaped, as on stderr.
        sys.stdout.reconfigure(errors="backslashreplace")
    console = Console(markup=False, highlight=False, emoji=False)
    console.print(view)
    if page:
        console.print(f"\nTo explore it in a browser, open {page}", soft_wrap=True)


def plain(value: Any) -> Any:
    """The value in JSON's types. JSON has no infinity or NaN, so those become null."""
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if hasattr(value, "tolist"):
        return plain(value.tolist())
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return str(value) if isinstance(value, Path) else value
