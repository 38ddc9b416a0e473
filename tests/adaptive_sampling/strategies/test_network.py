"""Builds of the network form, and the choice between it and the polynomial form."""

import zlib

import numpy as np
import pytest

import surrogate
from adaptive_sampling import SimulationError, ask_and_tell, build
from benchmarks.structures import chain, series, shunt
from surrogate.core.parameters import DesignSpace
from surrogate.core.samples import Response, Sample
from tests.accuracy import true_error
from tests.support import designs

FREQ = np.linspace(0.8e9, 1.2e9, 100)
BOX = {"first": (0.9, 1.1), "second": (0.9, 1.1)}


def two_tanks(freq_hz, first, second):
    x = 1j * freq_hz / 1e9
    return chain(series(20 * (first * x + 1 / x) + 0.02), shunt(20 * (second * x + 1 / x) + 0.02))


def test_a_named_form_is_delivered_and_a_finished_run_is_not_reused_for_another(tmp_path):
    model = build(two_tanks, BOX, FREQ, form="network", run=tmp_path)
    assert (model.form, model.guarantee, model.record.stop) == ("network", "box", "tolerance")
    assert true_error(model, two_tanks) < model.record.tolerance
    build(two_tanks, BOX, FREQ, form="auto", run=tmp_path)
    assert build(two_tanks, BOX, FREQ, form="polynomial", run=tmp_path).form == "polynomial"


@pytest.mark.parametrize(("case", "most"), [("edge_filter", 70), ("patch", 55)])
def test_resonant_designs_take_few_simulations(case, most):
    function, freq_hz, box = designs().CASES[case]
    model = build(function, box, freq_hz, tolerance=1e-2)
    assert (model.guarantee, model.record.stop) == ("box", "tolerance")
    assert model.record.simulations <= most
    assert true_error(model, function, 64) < 1e-2
    assert f"The {model.form} form was chosen" in model.record.notes[-1]


def test_a_gentle_structure_keeps_the_polynomial_form():
    model = build(two_tanks, {"first": (0.99, 1.01), "second": (0.99, 1.01)}, FREQ)
    assert model.form == "polynomial"
    assert "polynomial form was chosen" in model.record.notes[-1]


def test_an_interrupted_build_keeps_every_sample(tmp_path):
    first = build(two_tanks, BOX, FREQ, form="network", run=tmp_path, max_simulations=6)
    assert (first.record.stop, first.guarantee) == ("budget", "box")
    second = build(two_tanks, BOX, FREQ, form="network", run=tmp_path)
    assert second.record.converged
    assert [x.point for x in second.record.steps[:6]] == [x.point for x in first.record.steps]


def test_batches_are_spread_out_and_may_come_back_in_any_order():
    with ask_and_tell(BOX, FREQ, form="network") as run:
        while points := run.ask(4):
            assert len({tuple(point.values()) for point in points}) == len(points)
            for point in reversed(points):
                run.tell(point, two_tanks(FREQ, **point))
        model = run.build()
    assert model.record.converged
    assert true_error(model, two_tanks) < model.record.tolerance


def test_a_failure_in_the_middle_does_not_end_the_build():
    def failing(freq_hz, first, second):
        if max(abs(first - 1), abs(second - 1)) < 0.01:
            raise SimulationError("no mesh")
        return two_tanks(freq_hz, first, second)

    model = build(failing, BOX, FREQ, form="network")
    assert model.record.converged
    assert true_error(model, two_tanks) < model.record.tolerance


def test_a_sweep_of_files_is_drawn_from_the_middle_outwards(tmp_path):
    for t in np.random.default_rng(0).uniform(-1, 1, (40, 2)):
        point = DesignSpace.parse(BOX).point(t)
        network = Sample(point, Response.checked(FREQ, two_tanks(FREQ, **point))).response.network()
        network.write_touchstone(tmp_path / "a={first:.9f}_b={second:.9f}.s2p".format(**point))
    model = build({"kind": "files", "path": str(tmp_path)}, form="network")
    assert model.record.converged
    assert model.record.simulations < 40
    assert true_error(model, lambda f, a, b: two_tanks(f, a, b)) < model.record.tolerance


def test_mesh_noise_ends_the_build():
    def meshed(freq_hz, **point):
        rng = np.random.default_rng(zlib.crc32(repr(point).encode()))
        return two_tanks(freq_hz, *(x + 5e-4 * rng.normal() for x in point.values()))

    model = build(meshed, BOX, FREQ, form="network", tolerance=1e-3)
    assert (model.record.stop, model.guarantee) == ("noise", "box")
    assert model.record.simulations < 45
    assert true_error(model, two_tanks) < model.record.error


def many(freq_hz, **values):
    share = np.mean(list(values.values()))
    return two_tanks(freq_hz, values["x0"], share)


def test_thirty_parameters_are_taken():
    box = {f"x{k}": (0.99, 1.01) for k in range(30)}
    model = build(many, box, FREQ, tolerance=3e-2, max_simulations=60)
    assert (model.form, model.guarantee) == ("network", "box")
    for t in np.random.default_rng(0).choice([-1.0, 1.0], (8, 30)):
        point = model.space.point(t)
        assert abs(model.evaluate(FREQ, point) - many(FREQ, **point)).max() < 3e-2


@pytest.mark.parametrize(("count", "form", "most"), [(31, "auto", 30), (13, "polynomial", 12)])
def test_too_many_parameters_are_refused_before_any_simulation(count, form, most):
    box = {f"x{k}": (0.99, 1.01) for k in range(count)}
    with pytest.raises(surrogate.InputError, match=f"{count} parameters, and the most is {most}"):
        build(lambda freq_hz, **_: pytest.fail("simulated"), box, FREQ, form=form)
