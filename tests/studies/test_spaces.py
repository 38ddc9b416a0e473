"""Studies with constraints, standard values and outputs, and the errors of their measures."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest

import studies
from adaptive_sampling import build, make_project
from adaptive_sampling.execution.driver import open_run
from studies.optimization.api import optimize_subject
from studies.specification.definition import Specification
from studies.specification.subject import Subject
from surrogate.core.errors import InputError

FREQ = np.linspace(0.8e9, 1.2e9, 21)
RANGES = {"L": ("4 nH", "12 nH"), "C": ("2 pF", "7 pF")}
MATCH = {"match": {"of": "S11", "at": "1 GHz"}}


def reflection(freq_hz, L, C):
    """Into 20 ohm, through a shunt C and a series L."""
    s = 2j * np.pi * freq_hz
    z = 1 / (s * C + 1 / (20 + s * L))
    return (z - 50) / (z + 50)


def match(L, C):
    return 20 * np.log10(abs(reflection(1e9, L, C)))


class Solver:
    def __init__(self):
        self.calls = []

    def __call__(self, freq_hz, L, C):
        self.calls.append((L, C))
        outputs = {"gain_dBi": 6 - (L / 1e-9 - 7) ** 2 / 4 + freq_hz / 1e9, "cost": L / C / 1e3}
        return reflection(freq_hz, L, C), outputs


@pytest.fixture(scope="module")
def rough():
    return build(Solver(), RANGES, FREQ, tolerance=0.03)


def run(study, project, measures, **goal):
    return getattr(studies, study)(
        project, measures, **goal, **{"trials": 5} if study != "tune" else {}
    )


@pytest.mark.parametrize("study", ["optimize", "tune"])
def test_the_optimum_lies_on_a_constraint_that_is_never_broken(study):
    solver = Solver()
    project = make_project(solver, RANGES, FREQ, require="L / C >= 2 nH / (1 pF)", tolerance=0.01)
    result = run(study, project, MATCH, minimize="match")
    assert min(L / C for L, C in solver.calls) >= 2e3 * (1 - 1e-9)
    C = np.linspace(2e-12, 6e-12, 4001)
    assert result.measures["match"] == pytest.approx(match(2e3 * C, C).min(), abs=0.06)


@pytest.mark.parametrize("study", ["optimize", "tune"])
def test_the_best_standard_values_are_found_and_simulated(study):
    solver = Solver()
    parts = {"scale": "log", "series": "E12"}
    ranges = {"L": {"min": "2 nH", "max": "12 nH"}, "C": {"min": "2 pF", "max": "7 pF"}}
    project = make_project(solver, {k: v | parts for k, v in ranges.items()}, FREQ, tolerance=0.01)
    result = run(study, project, MATCH, minimize="match")
    best = min(product(*(p.choices for p in project.space)), key=lambda pair: match(*pair))
    assert tuple(result.best.values()) == best
    assert best in solver.calls


@pytest.mark.parametrize("study", ["optimize", "tune"])
def test_outputs_are_goals_like_any_other(study):
    project = make_project(Solver(), RANGES, FREQ, tolerance=0.01)
    measures = {
        "gain": {"of": "gain_dBi", "band": ["1 GHz", "1.1 GHz"], "take": "min"},
        "cost": {"of": "cost"},
        "both": lambda freq_hz, s, outputs: outputs["cost"] + outputs["gain_dBi"][0],
    }
    result = run(study, project, measures, maximize="gain", require="cost <= 0.8")
    L, C = result.best.values()
    assert pytest.approx((5.6e-9, 7e-12), rel=0.02) == (L, C)
    gain = 7 - (L / 1e-9 - 7) ** 2 / 4
    truth = {"gain": gain, "cost": L / C / 1e3, "both": L / C / 1e3 + gain - 0.2}
    assert result.measures == pytest.approx(truth, abs=1e-8)


def test_a_mistyped_output_costs_one_simulation_which_is_kept(tmp_path):
    solver = Solver()
    project = make_project(solver, RANGES, FREQ)
    for _ in range(2):
        with pytest.raises(InputError, match=r"has no output gain_dB\. Did you mean gain_dBi"):
            studies.tune(project, {"g": {"of": "gain_dB", "at": 1e9}}, maximize="g", run=tmp_path)
    assert len(solver.calls) == len(list(tmp_path.glob("samples/*"))) == 1


def test_fixed_values_that_leave_nothing_are_refused():
    project = make_project(Solver(), RANGES, FREQ, require="L / C >= 2000")
    with pytest.raises(InputError, match="fixed: With these values, no design meets L / C"):
        studies.optimize(project, MATCH, minimize="match", fixed={"C": "6.5 pF"})


def test_the_error_of_a_measure_covers_the_true_one(rough):
    measures = MATCH | {"gain": {"of": "gain_dBi", "at": "1 GHz"}}
    for L, C in rough.space.unscale(np.random.default_rng(0).uniform(-1, 1, (8, 2))):
        at = {"L": L, "C": C}
        errors = studies.sensitivity(rough, measures, at=at, samples=256).errors
        found = studies.measure(rough, measures, at)
        assert abs(found["match"] - match(L, C)) <= errors["match"]
        assert abs(found["gain"] - 7 + (L / 1e-9 - 7) ** 2 / 4) <= errors["gain"]
        # No more than the model's whole error, put on this one value of S.
        assert (
            errors["match"]
            <= -20 * np.log10(1 - rough.record.error / 10 ** (found["match"] / 20)) * 1.001
        )


def test_the_yield_of_a_model_alone_allows_for_its_error(rough):
    at, spread = {"L": 6e-9, "C": 3.5e-12}, {"L": {"normal": "0.05 nH"}}
    parts = 6e-9 + 0.05e-9 * np.random.default_rng(0).normal(size=200_000)
    limit = np.quantile(match(parts, 3.5e-12), 0.8)
    options = {"require": f"match <= {limit}", "variation": spread, "at": at, "draws": 4096}
    low, high = studies.estimate_yield(rough, MATCH, **options).interval
    assert low <= 0.8 <= high
    trusted = replace(rough, record=replace(rough.record, error=0.0))
    low, high = studies.estimate_yield(trusted, MATCH, **options).interval
    assert high - low < 0.01


def test_parts_that_break_a_constraint_are_not_counted_as_passing(rough):
    model = replace(rough, space=rough.space.requiring("L <= 6 nH"))
    options = {"variation": {"L": {"normal": "0.1 nH"}}, "at": {"L": 5.9e-9}, "draws": 4096}
    result = studies.estimate_yield(model, MATCH, require="match <= 0", **options)
    assert result.outside == pytest.approx(0.1587, abs=0.005)
    assert result.passed == pytest.approx(1 - result.outside)


def test_sampling_goes_on_when_a_check_shows_the_tolerance_missed(tmp_path):
    def solver(freq_hz, L):  # with a bump that the first samples miss
        return reflection(freq_hz, L * (1 + 0.01 * np.exp(-(((L - 9.3e-9) / 0.3e-9) ** 2))), 3e-12)

    project = make_project(solver, {"L": RANGES["L"]}, FREQ)
    with open_run(project, tmp_path) as opened:
        built = opened.build()
        opened.simulate({"L": 9.3e-9})
        model = opened.refit(go_on=True)
    assert built.record.converged
    assert model.record.simulations > built.record.simulations + 1
    assert model.record.stop != "data"


def test_an_optimum_in_a_region_that_fails_moves_to_its_edge(tmp_path):
    def solver(freq_hz, L):
        if L < 5.5e-9:
            raise ValueError("the turns do not fit")
        return reflection(freq_hz, L, 4e-12)

    project = make_project(solver, {"L": RANGES["L"]}, FREQ)
    result = studies.optimize(project, MATCH, minimize="match", trials=5, run=tmp_path)
    assert result.confirmed
    assert 5.5e-9 <= result.best["L"] < 6e-9
    assert any("edge of where the simulator" in note for note in result.notes)


def test_a_distant_optimum_is_checked_only_if_its_error_leaves_it_a_chance():
    def solver(freq_hz, L):
        x = (L - 8e-9) / 4e-9
        return reflection(freq_hz, L, 4e-12), {"cost": (x**2 - 0.5) ** 2 + 0.02 * x}

    def checked(error):
        with open_run(make_project(solver, {"L": RANGES["L"]}, FREQ, tolerance=1e-5)) as opened:
            for L in np.linspace(4e-9, 12e-9, 9):
                opened.simulate({"L": L})
            model = opened.refit()
            model = replace(model, outputs={"cost": replace(model.outputs["cost"], error=error)})
            opened.refit = lambda go_on: model
            goal = {"measures": {"c": {"of": "cost"}}, "optimize": {"minimize": "c", "trials": 5}}
            spec = Specification.parse(goal, model.space, outputs=["cost"])
            return optimize_subject(Subject(model, spec, simulator=opened)).checks["L"]

    assert checked(1e-3).max() < 8e-9 < checked(0.1).max()
