"""Markdown tables of benchmark results, and their places in the docs."""

import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

ROOT = Path(__file__).parents[1]
SHARED = ROOT.parent / "shared"


def markdown(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines)


def publish(tables: Mapping[str, str]) -> None:
    """Print each table, and write it between its markers in the docs."""
    for name, table in tables.items():
        print(f"\n{name}\n\n{table}")
        place = re.compile(rf"(?<=<!-- table: {re.escape(name)} -->\n).*?(?=<!-- end -->)", re.S)
        for page in (ROOT / "docs").glob("*.md"):
            text = page.read_text(encoding="utf-8")
            if found := place.search(text):
                updated = f"{text[: found.start()]}{table}\n{text[found.end() :]}"
                page.write_text(updated, encoding="utf-8")
