"""A project that is built in a moment, for tests that run commands many times."""

import json

import numpy as np

SOLVER = """
import pathlib
import numpy as np

def note(text):
    with pathlib.Path(__file__).with_name("calls").open("a") as calls:
        calls.write(text + "\\n")

def load(freq_hz, R=20.0, **point):
    (L,) = point.values()
    note(f"began {L!r}")
    z = R + 2j * np.pi * freq_hz * L
    note(f"ended {L!r}")
    return (z - 50) / (z + 50)

def network(freq_hz, L):
    import skrf
    return skrf.Network(f=freq_hz, f_unit="Hz", s=load(freq_hz, L=L), z0=50)
"""

# The same load as a program, which takes L and the file to write.
PROGRAM = """
import sys
with open(sys.argv[2], "w") as out:
    print("# Hz S RI R 50", file=out)
    for f in range(100_000_000, 2_000_000_001, 100_000_000):
        z = 20 + 6.283185307179586j * f * float(sys.argv[1])
        s = (z - 50) / (z + 50)
        print(f, s.real, s.imag, file=out)
"""

FREQ = np.linspace(1e8, 2e9, 20)
TABLES = {
    "frequency": {"start": "100 MHz", "stop": "2 GHz", "points": 20},
    "parameters": {"L": {"min": "5 nH", "max": "7 nH"}},
    "simulator": {"kind": "python", "function": "solver.py:load"},
    "measures": {"match": {"of": "S11", "as": "dB", "at": "1 GHz"}},
    "optimize": {"target": {"match": -4.3}, "require": ["match <= -4"], "trials": 3},
    "variation": {"L": {"normal": "0.3 nH"}},
}
BAND = {"start": "100 MHz", "stop": "2 GHz"}


def reflection(L):
    z = 20 + 2j * np.pi * FREQ * L
    return (z - 50) / (z + 50)


def write_project(folder, **tables):
    """The project's file, with some of its tables replaced."""
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "solver.py").write_text(SOLVER)
    (folder / "program.py").write_text(PROGRAM)
    lines = []
    for name, table in (TABLES | tables).items():
        lines += [f"[{name}]", *(f'"{key}" = {_toml(value)}' for key, value in table.items())]
    (folder / "project.toml").write_text("\n".join(lines), encoding="utf-8")
    return folder / "project.toml"


def program(name="L", output="out.s1p"):
    """The [simulator] table that runs the load as a command."""
    words = ["{python}", "-S", "program.py", f"{{{name}}}", "out.s1p"]
    return {"kind": "command", "command": words, "output": output}


def _toml(value):
    if isinstance(value, dict):
        return "{" + ", ".join(f'"{key}" = {_toml(item)}' for key, item in value.items()) + "}"
    return json.dumps(value)
