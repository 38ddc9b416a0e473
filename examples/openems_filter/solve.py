"""Three open stubs on a microstrip line, solved by openEMS on a coarse mesh.

Usage: solve.py OUTER MIDDLE PITCH WIDTH FREQUENCIES OUTPUT, with the sizes in mm.
"""

import sys
from itertools import pairwise
from pathlib import Path

import numpy as np

for alias in (float, int, complex):  # openEMS 0.0.35 needs these names, which NumPy has dropped
    setattr(np, alias.__name__, alias)

from CSXCAD import ContinuousStructure  # noqa: E402
from openEMS import openEMS  # noqa: E402

outer, middle, pitch, width = map(float, sys.argv[1:5])
freq_hz, output = np.loadtxt(sys.argv[5]), Path(sys.argv[6]).absolute()
HALF, HEIGHT = 0.55, 0.508  # mm: half the width of a 50 ohm line, and the substrate
AIR = np.array([0.5, 1.3, 2.6, 4.5, 7.5, 11.0])


def cells(edges, counts):
    """So many cells between each two edges. They stretch with the filter, and none is added."""
    parts = [np.linspace(a, b, n + 1) for (a, b), n in zip(pairwise(edges), counts, strict=True)]
    return np.unique(np.concatenate(parts))


fdtd = openEMS(NrTS=9000, EndCriteria=1e-12)
fdtd.SetGaussExcite(freq_hz[-1] / 2, freq_hz[-1] * 0.75)
fdtd.SetBoundaryCond(["MUR"] * 4 + ["PEC", "MUR"])
board = ContinuousStructure()
fdtd.SetCSX(board)

# The outer stubs point one way and the middle one the other, so that they hardly couple.
near, far = HALF + pitch, 3 * HALF + pitch
end, top, bottom = far + 3, HALF + outer, -HALF - middle
x = np.r_[cells([0, HALF, near, far, end], [1, 9, 2, 3]), end + AIR]
y = cells([bottom, -HALF, -width / 2, width / 2, HALF, top], [12, 1, 1, 1, 10])
grid = board.GetGrid()
grid.SetDeltaUnit(1e-3)
grid.AddLine("x", np.union1d(-x, x))
grid.AddLine("y", np.r_[bottom - AIR, y, top + AIR])
grid.AddLine("z", np.r_[0, HEIGHT / 2, HEIGHT, HEIGHT + AIR])

laminate = board.AddMaterial("laminate", epsilon=3.66, kappa=0.004)
laminate.AddBox([-x[-1], bottom - AIR[-1], 0], [x[-1], top + AIR[-1], HEIGHT])
strips = [(-HALF, bottom, HALF, HALF), (-near, -width / 2, near, width / 2)]
for side in (-1, 1):
    strips += [(side * near, -HALF, side * far, top), (side * far, -HALF, side * end, HALF)]
metal = board.AddMetal("metal")
for x0, y0, x1, y1 in strips:
    metal.AddBox([x0, y0, HEIGHT], [x1, y1, HEIGHT], priority=10)
left, right = (
    fdtd.AddLumpedPort(n, 50, [at, -HALF, 0], [at, HALF, HEIGHT], "z", excite=n == 1, priority=5)
    for n, at in enumerate((-end, end), start=1)
)

fields = str(Path("fields").absolute())
fdtd.Run(fields, numThreads=1)
left.CalcPort(fields, freq_hz, ref_impedance=50)
right.CalcPort(fields, freq_hz, ref_impedance=50)

# By symmetry, the mirror image of this one excitation is the other: b = S a for both.
a = np.array([[left.uf_inc, right.uf_inc], [right.uf_inc, left.uf_inc]]).transpose(2, 0, 1)
b = np.array([[left.uf_ref, right.uf_ref], [right.uf_ref, left.uf_ref]]).transpose(2, 0, 1)
s = (b @ np.linalg.inv(a)).reshape(-1, 4)
np.savetxt(output, np.column_stack([freq_hz, s.view(float)]), header="Hz S RI R 50")
