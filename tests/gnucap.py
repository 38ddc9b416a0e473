"""Running netlists in gnucap."""

import subprocess

import numpy as np

from tests import ngspice, support


def scattering(exported, z0, band, point=None, count=25):
    """As `ngspice.scattering`. Anything that it says besides its tables fails."""
    lines, nodes = ngspice.bench(exported, z0, point)
    deck = [
        "bench",
        *lines,
        ".options numdgt=16",
        ".print op " + " ".join(f"v({node})" for node in nodes),
        ".op > op.txt",
        ".print ac " + " ".join(f"vr({node}) vi({node})" for node in nodes),
        f".ac {band[0]} {band[1]} lin {count} > ac.txt",
        ".end",
    ]
    folder = exported.files[0].parent
    (folder / "bench.ckt").write_text("\n".join(deck) + "\n")
    command = [support.tool("gnucap"), "-b", "bench.ckt"]
    said = subprocess.check_output(command, cwd=folder, stdin=subprocess.DEVNULL, timeout=15)
    assert said.decode().rstrip().endswith("\nbench"), said[-2000:]
    ac, dc = (np.loadtxt(folder / name, ndmin=2) for name in ("ac.txt", "op.txt"))
    return ac[:, 0], *ngspice.waves(ac[:, 1::2] + 1j * ac[:, 2::2], dc[:, 1:], z0)
