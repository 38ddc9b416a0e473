"""The structures on which methods are compared, and the points at which they are sampled."""

import tomllib
from dataclasses import dataclass, field
from functools import cached_property
from itertools import product

import numpy as np
from scipy.stats import qmc

import adaptive_sampling
from benchmarks.measuring import metered_build
from benchmarks.report import ROOT
from surrogate.models.box import Box

TOLERANCE = 3e-3
UNSEEN_POINTS = 128


@dataclass(frozen=True)
class Layout:
    """Where a method that does not choose its own points is given samples.

    Attributes:
        crowding: 0 spaces the points evenly, and 1 crowds them to the faces as Chebyshev's are.
        shares: the relative number of grid lines on each axis, if they are not to be equal.
        scattered: the corners and then Sobol points, as many as the grid would have.
    """

    crowding: float = 0.0
    shares: tuple[float, ...] = ()
    scattered: bool = False

    def counts(self, dimensions: int, lines: int) -> list[int]:
        return [max(round(lines * share), 2) for share in self.shares or [1] * dimensions]

    def nodes(self, dimensions: int, lines: int):
        """The scaled points, (M, q); on a grid, the last axis changes fastest."""
        counts = self.counts(dimensions, lines)
        if self.scattered:
            total = int(np.prod(counts))
            inside = 2 * qmc.Sobol(dimensions, rng=2).random_base2(total.bit_length()) - 1
            even = np.vstack([Box.whole(dimensions).corners(), inside])[:total]
        else:
            even = np.array(list(product(*(np.linspace(-1, 1, count) for count in counts))))
        return (1 - self.crowding) * even + self.crowding * np.sin(np.pi / 2 * even)

    def describe(self, dimensions: int, lines: int) -> str:
        spacing = {0: "even", 1: "Chebyshev"}.get(self.crowding, "half-Chebyshev")
        grid = " x ".join(map(str, self.counts(dimensions, lines)))
        return f"{spacing} {'Sobol points' if self.scattered else grid}"


@dataclass(eq=False)
class Case:
    """A project of a built-in simulator. `shares` gives more grid lines to its stronger axes."""

    name: str
    project: adaptive_sampling.Project
    shares: tuple[float, ...] = ()
    _known: dict = field(default_factory=dict)

    @property
    def space(self):
        return self.project.space

    @property
    def freq_hz(self):
        return self.project.freq_hz

    @property
    def dimensions(self) -> int:
        return len(self.space)

    @cached_property
    def unseen(self):
        """The points at which every method is judged: half crowded to the faces, half not."""
        even = 2 * qmc.Sobol(self.dimensions, rng=1).random(UNSEEN_POINTS) - 1
        even[UNSEEN_POINTS // 2 :] = np.sin(np.pi / 2 * even[UNSEEN_POINTS // 2 :])
        return np.vstack([even, Box.whole(self.dimensions).corners()])

    def simulate(self, nodes):
        """S at scaled points, (M, K, P, P). Each point is simulated once."""
        for t in nodes:
            if (key := t.tobytes()) not in self._known:
                self._known[key] = self._at(self.space.point(t))
        return np.array([self._known[t.tobytes()] for t in nodes])

    def build(self, **settings):
        """Our own adaptive model, and what it cost."""
        settings = {"tolerance": TOLERANCE} | settings
        return metered_build(self._at, self.space, self.freq_hz, **settings)

    def _at(self, point):
        return self.project.simulator.simulate(self.freq_hz, point).s


def cases() -> list[Case]:
    """Two of the examples, and the stub filter again with the distance of its stubs free."""
    line, stubs, spaced = map(_example, ["microstrip", "cascade", "cascade"])
    spaced["parameters"]["D"] = {"min": "4 mm", "max": "6 mm"}
    spaced["simulator"]["elements"][1]["length"] = "D"
    return [
        Case("microstrip", _project(line), (1.2, 0.83)),
        Case("stub filter, 2 parameters", _project(stubs)),
        Case("stub filter, 3 parameters", _project(spaced), (1.15, 1.15, 0.75)),
    ]


def _example(name: str) -> dict:
    return tomllib.loads((ROOT / "examples" / name / "project.toml").read_text(encoding="utf-8"))


def _project(tables: dict):
    keys = ("simulator", "parameters", "frequency")
    return adaptive_sampling.make_project(*(tables[key] for key in keys))
