"""An open stub on a microstrip line, solved by openEMS. Usage: solve.py L_MM FREQUENCIES OUTPUT

The mesh keeps its number of cells and stretches with the stub, so that the response is smooth in L.
"""

import sys
from pathlib import Path

import numpy as np

# Debian's openEMS 0.0.35 uses aliases that NumPy has dropped.
for alias in (float, int, complex):
    setattr(np, alias.__name__, alias)

from CSXCAD import ContinuousStructure  # noqa: E402
from openEMS import openEMS  # noqa: E402

stub, freq_hz = float(sys.argv[1]), np.loadtxt(sys.argv[2])
width, height, feed = 1.1, 0.508, 8.0  # mm: a 50 ohm line on this substrate
permittivity, conductivity = 3.66, 0.004  # a loss tangent of 0.005 at 4 GHz

fdtd = openEMS(NrTS=12000, EndCriteria=1e-12)  # the same number of steps at every point
fdtd.SetGaussExcite(freq_hz[-1] / 2, freq_hz[-1] * 0.75)
fdtd.SetBoundaryCond(["MUR", "MUR", "MUR", "MUR", "PEC", "MUR"])
structure = ContinuousStructure()
fdtd.SetCSX(structure)

edge, tip = width / 2, width / 2 + stub
beside = np.array([0.4, 1.0, 2.0, 3.5, 5.5, 8.0, 11.0, 14.0])
half = np.r_[np.linspace(edge, feed, 13), feed + beside]
mesh = structure.GetGrid()
mesh.SetDeltaUnit(1e-3)
mesh.AddLine("x", np.r_[-half, 0, half])
mesh.AddLine("y", np.r_[-edge - beside, -edge, 0, np.linspace(edge, tip, 19), tip + beside])
mesh.AddLine("z", np.r_[np.linspace(0, height, 3), height + beside])

substrate = structure.AddMaterial("substrate", epsilon=permittivity, kappa=conductivity)
substrate.AddBox([-half[-1], -edge - beside[-1], 0], [half[-1], tip + beside[-1], height])
copper = structure.AddMetal("copper")
copper.AddBox([-feed, -edge, height], [feed, edge, height], priority=10)
copper.AddBox([-edge, edge, height], [edge, tip, height], priority=10)
ports = [
    fdtd.AddLumpedPort(n, 50, [x, -edge, 0], [x, edge, height], "z", excite=n == 1, priority=5)
    for n, x in [(1, -feed), (2, feed)]
]

output, folder = Path(sys.argv[3]).absolute(), str(Path("fields").absolute())
fdtd.Run(folder, numThreads=1)
for port in ports:
    port.CalcPort(folder, freq_hz, ref_impedance=50)

# The structure is symmetric, so one excitation gives its even and its odd reflection.
(a1, a2), (b1, b2) = [port.uf_inc for port in ports], [port.uf_ref for port in ports]
even, odd = (b1 + b2) / (a1 + a2), (b1 - b2) / (a1 - a2)
s11, s21 = (even + odd) / 2, (even - odd) / 2
matrix = np.column_stack([s11, s21, s21, s11]).view(float)
np.savetxt(output, np.column_stack([freq_hz, matrix]), header="Hz S RI R 50")
