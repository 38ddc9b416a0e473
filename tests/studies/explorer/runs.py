"""Run folders to explore, made without a fit."""

from dataclasses import replace
from itertools import product

import numpy as np

import studies
from studies.specification.definition import Specification
from studies.specification.results import write_result
from surrogate.core.parameters import DesignSpace
from surrogate.core.samples import Response, Sample
from surrogate.models.box import Box
from surrogate.models.patch import Patch
from surrogate.models.rational.basis import Basis
from surrogate.models.record import Record, Step
from tests.models import FREQ, exact_model, series_rlc

MEASURES = {
    "loss": {"of": "S21", "band": ["1.8 GHz", "2 GHz"], "take": "min"},
    "leak": {"of": "S21", "at": "3.5 GHz"},
}
REQUIRE = ["loss >= -1.2", "leak <= -4.5"]


def saved(folder, model, measures=None, **goal):
    """A run folder that holds a model and a specification."""
    model.save(folder / "model.npz")
    if measures:
        spec = Specification.parse({"measures": measures, "optimize": goal}, model.space)
        write_result(folder, "specification", spec.json())
    return folder


def sampled_model():
    """The series circuit, with a record in which the simulator's S22 is out by 0.002."""
    points = [{"R": r, "L": inductance} for r in (2.0, 10.0) for inductance in (8e-9, 12e-9)]
    reasons = ["start", "error", "infeasibility", "error"]
    s = series_rlc(FREQ, **points[1]) + np.diag([0, 0.002])
    record = Record(
        error=2e-3,
        tolerance=3e-3,
        stop="tolerance",
        steps=tuple(map(Step, points, reasons, [None, 0.1, 0.01, 0.002])),
        trace=((2, 0.2), (3, 0.02)),
        worst=Sample(points[1], Response.checked(FREQ, s)),
        boxes=Box.whole(2).split(0),
    )
    return replace(exact_model(), record=record)


def studied(folder):
    """A run folder in which every study has run, with two objectives."""
    model = sampled_model()
    saved(folder, model)
    goal = {"maximize": "loss", "minimize": "leak", "trials": 20, "sampler": "qmc"}
    studies.sensitivity(model, MEASURES, samples=256, run=folder)
    spread = {"L": {"normal": "2%"}}
    studies.estimate_yield(
        model, MEASURES, require=REQUIRE, variation=spread, draws=512, run=folder
    )
    studies.optimize(model, MEASURES, require=REQUIRE, run=folder, **goal)
    return folder


def arbitrary_model(ports, ranges, representation, *, z0=50.0):
    """An unsymmetric model from 0 Hz, with real poles, cubic terms, and in Y or Z one in s."""
    rng, space = np.random.default_rng(ports), DesignSpace.parse(ranges)
    poles = np.array([-0.3, -2, -0.05 + 0.3j, -0.1 + 0.8j])
    basis = Basis.of(poles, FREQ[-1], proportional=representation != "S")
    terms = [a for a in product(range(4), repeat=len(space)) if sum(a) <= 3]
    exponents = np.array(terms, dtype=np.intp).reshape(len(terms), len(space))
    numerator = rng.normal(0, 0.02, (len(terms), basis.size, ports, ports))
    denominator = rng.normal(0, 0.003, (len(terms), basis.order + 1))
    numerator[0, 0] += 0.4 * np.eye(ports)
    denominator[0, 0] = 1
    return replace(
        exact_model(),
        space=space,
        regions=(Patch(Box.whole(len(space)), basis, exponents, numerator, denominator),),
        freq_hz=np.linspace(0, FREQ[-1], 41),
        z0=np.broadcast_to(z0, ports).astype(float),
        representation=representation,
        guarantee="none",
    )
