"""Regenerate the tables in the docs: of the benchmarks that are named, or else of them all."""

import argparse
import re
import subprocess
import sys
from pathlib import Path

from benchmarks.report import ROOT


def available() -> list[str]:
    """The modules that have `tables()`. None is imported, as each has needs of its own."""
    sources = {path.stem: path.read_bytes() for path in Path(__file__).parent.glob("*.py")}
    return sorted(name for name, text in sources.items() if re.search(rb"(?m)^def tables\(", text))


def regenerate(name: str) -> bool:
    """Run one benchmark in a process of its own, and say whether it worked."""
    print(f"\n== {name}", flush=True)
    return subprocess.run([sys.executable, "-m", f"benchmarks.{name}"], cwd=ROOT).returncode == 0


def main() -> None:
    known = available()
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(known))
    names = parser.parse_args().names or known
    if unknown := [name for name in names if name not in known]:
        parser.error(f"there is no benchmark {unknown[0]}; choose from {', '.join(known)}")
    if failed := [name for name in names if not regenerate(name)]:
        sys.exit(f"These failed, and their tables are unchanged: {', '.join(failed)}")


if __name__ == "__main__":
    main()
