import numpy as np
import pytest

from adaptive_sampling.strategies.refiner import Refiner
from surrogate.core.errors import InputError
from surrogate.core.parameters import DesignSpace
from surrogate.core.settings import Settings
from surrogate.models.patch import Patch
from surrogate.proof.certification import certify
from tests.accuracy import true_error
from tests.models import SPACE, series_rlc
from tests.networks import (
    BIAS,
    TUNING,
    amplifier,
    even,
    largest_gain,
    sample,
    two_traps,
)

FORMS = ["blend", "barycentric"]


def refine(network, space, *, workers=1, fails=None, candidates=None, told=(), **settings):
    """Run a refiner to its end. Results come back one at a time, the newest first."""
    offered = None if candidates is None else [space.point(t) for t in candidates]
    refiner, pending, asked = Refiner(space, Settings(**settings), offered), [], []
    for step in told:
        refiner.tell(sample(network, step.point), step.reason)
    while pending := pending + refiner.ask(workers - len(pending)):
        request = pending.pop()
        asked.append(tuple(request.point.values()))
        if fails and fails(**request.point):
            refiner.fail(request.point)
        else:
            refiner.tell(sample(network, request.point), request.reason)
    assert len(set(asked)) == len(asked)
    return refiner.model(), asked


def test_lines_go_across_the_axis_that_causes_the_error():
    model, _ = refine(series_rlc, SPACE, form="blend")
    assert true_error(model, series_rlc, 128) <= model.record.error <= 3e-3
    resistances, inductances = map(len, model.regions[0].lines)
    assert resistances < inductances
    assert [step.reason for step in model.record.steps[-3:]] == ["error"] * 3


def test_refinement_driven_by_infeasibility_ends_certified():
    model, _ = refine(two_traps, TUNING, form="barycentric", tolerance=0.02)
    assert [step.reason for step in model.record.steps[:4]] == ["start"] * 3 + ["infeasibility"]
    assert all(isinstance(region, Patch) for region in model.regions)
    assert model.record.converged
    assert true_error(model, two_traps, 512) <= 0.02
    assert certify(model, method="hamiltonian").guarantee == "box"
    assert largest_gain(model) <= 1


def test_an_active_device_is_refined_and_certified_stable():
    model, _ = refine(amplifier, BIAS, form="barycentric", passive=False, tolerance=0.02)
    assert (model.guarantee, model.record.converged) == ("stable", True)
    assert true_error(model, amplifier, 128) <= 0.02


def test_a_check_catches_what_the_first_lines_miss():
    def rippled(freq_hz, R, L):
        return series_rlc(freq_hz, R + 1.5 * np.sin(np.pi * (R - 2) / 4) ** 2, L)

    model, _ = refine(rippled, SPACE, form="barycentric", tolerance=0.01)
    assert [step.reason for step in model.record.steps[8:10]] == ["start", "error"]
    assert model.record.converged
    assert true_error(model, rippled, 128) <= 0.01


@pytest.mark.parametrize("budget", [4, 7, 14])
def test_the_budget_is_kept_and_no_line_is_left_half_done(budget):
    model, asked = refine(series_rlc, SPACE, form="blend", max_simulations=budget)
    assert len(model.regions[0].nodes) == len(asked) <= budget
    assert (model.record.stop, model.guarantee) == ("budget", "box")
    assert model.record.error >= true_error(model, series_rlc, 128)


def test_a_budget_below_the_corners_is_refused_before_any_simulation():
    with pytest.raises(InputError, match="4 simulations for its corners"):
        Refiner(SPACE, Settings(form="blend", max_simulations=3)).ask()


def test_several_workers_are_kept_busy_on_one_axis():
    refiner = Refiner(TUNING, Settings(form="blend"))
    for size in (3, 2, 4):
        batch = refiner.ask(4)
        assert len(batch) == size
        for request in batch:
            refiner.tell(sample(two_traps, request.point), request.reason)


def test_results_may_come_back_in_any_order():
    model, _ = refine(series_rlc, SPACE, form="blend", tolerance=0.01, workers=4)
    assert model.record.converged
    assert true_error(model, series_rlc, 128) <= 0.01


@pytest.mark.parametrize("stored", [5, 11, None])
def test_a_resumed_build_simulates_only_what_is_left(stored):
    whole, every = refine(series_rlc, SPACE, form="blend", tolerance=0.01)
    told = whole.record.steps[:stored]
    model, asked = refine(series_rlc, SPACE, form="blend", tolerance=0.01, told=told)
    np.testing.assert_allclose(asked, every[len(told) :], rtol=1e-12)
    assert model.record.converged


@pytest.mark.parametrize("form", FORMS)
def test_a_failed_node_is_sampled_around(form):
    def centre(R, L):
        return R == 6 and np.isclose(L, 1e-8, atol=1e-12)

    model, _ = refine(series_rlc, SPACE, form=form, tolerance=0.01, fails=centre)
    assert model.record.converged
    assert true_error(model, series_rlc, 128) <= 0.01


def test_a_region_that_always_fails_ends_the_build_with_an_honest_error():
    model, asked = refine(series_rlc, SPACE, form="blend", fails=lambda R, L: L > 11.2e-9)
    assert (model.record.stop, model.guarantee) == ("stalled", "box")
    assert len(asked) < 100
    assert model.record.error >= true_error(model, series_rlc, 128)


def test_a_step_in_the_data_stalls():
    def stepped(freq_hz, f0):
        return series_rlc(freq_hz, 2 if f0 < 1.37e9 else 10, 1e-8)

    model, asked = refine(stepped, TUNING, form="blend")
    assert model.record.stop == "stalled"
    assert len(asked) < 40


def test_noise_above_the_tolerance_stops_the_refinement():
    rng = np.random.default_rng(0)

    def noisy(freq_hz, f0):
        s = 0.9 * series_rlc(freq_hz, f0 / 2e8, 1e-8)
        return s + 3e-3 * rng.normal(size=s.shape)

    model, asked = refine(noisy, TUNING, form="blend", order=2)
    assert model.record.stop == "noise"
    assert len(asked) < 10


@pytest.mark.parametrize(("shape", "stop"), [((7, 21), "tolerance"), ((3, 4), "data")])
def test_files_on_a_grid_give_the_lines(shape, stop):
    model, asked = refine(series_rlc, SPACE, form="blend", tolerance=0.01, candidates=even(*shape))
    assert model.record.stop == stop
    assert len(asked) <= min(np.prod(shape), 80)
    assert true_error(model, series_rlc, 128) <= model.record.error


def test_scattered_files_suit_a_blend_only():
    t = np.random.default_rng(0).uniform(-1, 1, (12, 2))
    model, asked = refine(series_rlc, SPACE, form="blend", candidates=t, workers=3)
    assert (len(asked), model.record.stop, model.regions[0].kernel) == (12, "data", "shepard")
    with pytest.raises(InputError, match="needs samples on a full grid"):
        refine(series_rlc, SPACE, form="barycentric", candidates=t)


@pytest.mark.parametrize("form", ["polynomial", *FORMS])
def test_a_fixed_grid_is_simulated_exactly(form):
    grid = {"R": 3, "L": (8e-9, 9e-9, 10.5e-9, 12e-9)}
    model, asked = refine(series_rlc, SPACE, form=form, grid=grid, workers=5)
    expected = [(R, L) for R in (2, 6, 10) for L in grid["L"]]
    np.testing.assert_allclose(sorted(asked), expected, rtol=1e-12)
    assert (model.form, model.guarantee) == (form, "box")


def test_a_fixed_grid_takes_the_nearest_files_for_a_count_but_not_for_a_value():
    _, asked = refine(series_rlc, SPACE, form="blend", grid={"R": 3, "L": 4}, candidates=even(5, 5))
    assert len(asked) == 12
    with pytest.raises(InputError, match="no sample with R = 5 ohm"):
        refine(series_rlc, SPACE, grid={"R": (2, 5, 10), "L": 3}, candidates=even(5, 5))


def test_a_fixed_grid_beyond_the_budget_is_refused():
    with pytest.raises(InputError, match="30 x 20 takes 600 simulations"):
        Refiner(SPACE, Settings(grid={"R": 30, "L": 20})).ask()


def test_a_network_with_no_parameters_is_simulated_once():
    model, asked = refine(lambda freq_hz: series_rlc(freq_hz, 5, 1e-8), DesignSpace())
    assert (asked, model.guarantee, model.record.converged) == ([()], "box", True)
