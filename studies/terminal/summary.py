"""The summary of a model."""

from collections.abc import Iterable, Mapping

from rich.console import Group, RenderableType
from rich.table import Table
from rich.text import Text

from surrogate.models.model import Surrogate


def printable(value: object) -> str:
    """Text in which a user's control characters cannot steer the terminal."""
    return "".join(
        c if c.isprintable() or c == "\n" else "\N{REPLACEMENT CHARACTER}" for c in str(value)
    )


def labelled(rows: Mapping[str, object] | Iterable[tuple[str, object]]) -> Table:
    """Two columns: a label, and plain text that wraps beside it."""
    table = Table.grid(padding=(0, 2))
    table.add_column(style="bold", no_wrap=True)
    table.add_column(overflow="fold")
    for label, value in rows.items() if isinstance(rows, Mapping) else rows:
        table.add_row(Text(label), Text(printable(value)))
    return table


def model_summary(model: Surrogate, files: Mapping[str, object] | None = None) -> RenderableType:
    """What was built, how accurate it is, what is guaranteed, and where its files are."""
    notes = [("Note", note) for note in model.record.notes]
    return Group(labelled([*model.facts().items(), *notes, *(files or {}).items()]))


def model_json(model: Surrogate) -> dict[str, object]:
    record = model.record
    return {
        "simulations": record.simulations,
        "error": record.error,
        "converged": record.converged,
        "guarantee": model.guarantee,
        "stop": record.stop,
        "tolerance": record.tolerance,
        "metric": record.metric,
        "form": model.form,
        "representation": model.representation,
        "ports": model.ports,
        "order": model.order,
        "band_hz": model.band,
        "parameters": {p.name: {"min": p.min, "max": p.max} for p in model.space},
        "notes": record.notes,
    }
