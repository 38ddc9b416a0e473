"""The published examples, checked more thinly than `benchmarks.papers` checks them."""

import pytest

from adaptive_sampling.execution.driver import build
from benchmarks.papers import EXAMPLES, lmi_stable_cells, worst_error
from surrogate.proof.certification import certify

# Counts for which few of the points are nodes.
CHECKS = {"microstrip": (30, 6), "coupled microstrips": (18,), "six wires": (8, 8)}


# The microstrip's grid of 336 roots takes too long, and is left to the benchmark.
CASES = [(name, "adaptive") for name in EXAMPLES]
CASES += [("coupled microstrips", "project"), ("six wires", "project")]


@pytest.mark.parametrize(("name", "variant"), CASES)
def test_the_papers_error_is_met(name, variant):
    project = EXAMPLES[name].project(variant)
    model = build(project)
    assert model.record.converged
    assert worst_error(model, project, CHECKS[name]) <= project.settings.tolerance
    assert certify(model).guarantee == "box"
    if variant == "adaptive":
        assert model.record.simulations <= EXAMPLES[name].most_simulations
    if model.form == "barycentric":
        assert (model.order, lmi_stable_cells(model)) == (16, 25)
