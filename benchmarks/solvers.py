"""The examples that drive real solvers, checked against those solvers at unseen points."""

import numpy as np
from scipy.stats import qmc

import adaptive_sampling
from benchmarks.report import ROOT, markdown, publish

UNSEEN_POINTS = {"ngspice": 32, "nec2c": 32, "openems": 8}


def row(example: str, count: int) -> list[object]:
    project = adaptive_sampling.load_project(ROOT / "examples" / example)
    model = adaptive_sampling.build(project)
    worst = 0.0
    for u in qmc.Sobol(len(project.space), rng=1).random(count):
        point = project.space.point(2 * u - 1)
        truth = project.simulator.simulate(project.freq_hz, point)
        worst = max(worst, np.abs(model.evaluate(truth.freq_hz, point) - truth.s).max())
    record = model.record
    errors = (f"{error:.1e}" for error in (record.tolerance, record.error, worst))
    return [example, record.simulations, *errors, count, model.guarantee]


def tables() -> dict[str, str]:
    header = ["example", "simulations", "tolerance", "reported error", "unseen error"]
    rows = [row(example, count) for example, count in UNSEEN_POINTS.items()]
    return {"solvers": markdown([*header, "unseen points", "guarantee"], rows)}


if __name__ == "__main__":
    publish(tables())
