import subprocess
import sys
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np
import optuna
import pandas as pd
import pytest
from scipy.optimize import brentq

import studies
from adaptive_sampling import make_project
from adaptive_sampling.execution.driver import ask_and_tell
from adaptive_sampling.simulators.protocol import SimulationError
from studies.optimization.api import optimize_subject
from studies.specification.definition import Specification
from studies.specification.results import read_result
from studies.specification.subject import Subject
from surrogate import InputError
from surrogate.core.samples import Response, Sample
from surrogate.io.networks.writing import write_touchstone
from tests.models import FREQ, SPACE, C, exact_model, series_rlc

MODEL = exact_model()
MEASURES = {
    "f0": {"of": "S21", "take": "peak", "band": [1.5e9, 2.5e9], "points": 200},
    "loss": {"of": "S21", "band": ["1.8 GHz", "2 GHz"], "take": "min"},
    "reject": {"of": "S21", "band": ["3 GHz", "4 GHz"], "take": "max"},
}
GOAL = {"minimize": "reject", "require": "loss >= -0.8"}
optimize = partial(studies.optimize, MODEL, MEASURES, trials=12)


def decibels(freq_hz, R, L):
    return 20 * np.log10(np.abs(series_rlc([freq_hz], R, L)[0, 1, 0]))


def largest_inductance(R, limit=-0.8):
    """More L rejects more, until the loss at 2 GHz reaches its limit."""
    return 1e-9 * brentq(lambda nh: decibels(2e9, R, nh * 1e-9) - limit, 9.5, 12)


@pytest.mark.parametrize("sampler", ["tpe", "qmc", "nsga2", optuna.samplers.RandomSampler(1)])
def test_the_optimum_lies_on_the_binding_limit(sampler):
    optimum = optimize(**GOAL, sampler=sampler)
    assert optimum.best == pytest.approx({"R": 2, "L": largest_inductance(2)}, rel=1e-5, abs=0)
    assert optimum.met
    assert optimum.edges == {"R": "min"}
    assert optimum.simulated is None
    assert "unconfirmed" in optimum.notes[0]


def test_a_worst_case_is_balanced_on_its_kink():
    best = optimize(maximize="loss", fixed={"R": "5 ohm"}).best
    assert best["R"] == 5
    assert best["L"] * C * (2 * np.pi) ** 2 * 1.8e9 * 2e9 == pytest.approx(1, rel=1e-6)


def test_a_target_is_hit_or_reported_as_missed():
    optimum = optimize(target={"f0": "2 GHz"})
    assert optimum.best["L"] * C * (2 * np.pi * 2e9) ** 2 == pytest.approx(1, rel=1e-4)
    assert optimum.met
    beyond = optimize(target={"f0": "2.4 GHz"})
    assert not beyond.met
    assert beyond.edges["L"] == "min"


@pytest.mark.parametrize("goal", [{"target": {"turn": 355}}, {"require": "-366 <= turn <= -364"}])
def test_a_phase_is_aimed_at_whatever_whole_turns_it_is_written_with(goal):
    measures = {"turn": {"of": "S21", "as": "phase", "at": "2 GHz"}}
    optimum = studies.optimize(MODEL, measures, trials=3, **goal)
    assert optimum.met
    assert np.angle(series_rlc([2e9], **optimum.best)[0, 1, 0], deg=True) == pytest.approx(-5)


@pytest.mark.parametrize("step", [{"L": 3e-10}, {"L": 3e-10, "R": 1.5}])
def test_steps_give_the_best_multiple(step):
    best = optimize(**GOAL, step=step).best
    resistances = [3, 4.5, 6, 7.5, 9] if "R" in step else np.linspace(2, 10, 161)
    allowed = [(R, n * 3e-10) for R in resistances for n in range(27, 41)]
    feasible = [x for x in allowed if min(decibels(1.8e9, *x), decibels(2e9, *x)) >= -0.8]
    assert decibels(3e9, **best) <= min(decibels(3e9, *x) for x in feasible) + 1e-9
    assert decibels(2e9, **best) >= -0.8
    assert best["L"] / 3e-10 == pytest.approx(round(best["L"] / 3e-10))


@pytest.mark.parametrize("step", [1 / 3, 0.7, 2 / 7, 9])
def test_any_step_reaches_its_last_multiple(step):
    best = optimize(maximize="R", step={"R": step}, trials=3).best
    assert best["R"] == pytest.approx(step * np.floor(10 / step + 1e-9))


def test_an_impossible_requirement_is_named_and_the_others_are_kept():
    optimum = optimize(minimize="reject", require=["reject <= -30", "R <= 5 ohm"])
    assert optimum.blocking == ("reject <= -30 dB",)
    assert not optimum.met
    assert optimum.best == pytest.approx({"R": 5, "L": 12e-9}, rel=1e-4, abs=0)


def test_a_requirement_is_kept_even_where_breaking_it_would_bring_others_nearer():
    optimum = optimize(require=["L >= 13 nH", "reject <= -30", "loss >= -0.8"], fixed={"R": 2})
    assert optimum.blocking == ("L >= 13 nH", "reject <= -30 dB")
    assert optimum.best["L"] == pytest.approx(largest_inductance(2), rel=1e-4, abs=0)


def test_requirements_alone_get_the_widest_margin():
    assert optimize(require="1.9 GHz <= f0 <= 2 GHz").measures["f0"] == pytest.approx(1.95e9)


def test_the_front_follows_the_true_trade_off():
    optimum = optimize(minimize="reject", maximize="loss", fixed={"R": 2}, trials=30)
    front, balanced = optimum.front, 1 / (C * (2 * np.pi) ** 2 * 1.8e9 * 2e9)
    assert len(front) > 15
    assert front["L"].to_numpy()[[0, -1]] == pytest.approx([12e-9, balanced], rel=1e-4, abs=0)
    assert (np.diff(front[["reject", "loss"]], axis=0) > 0).all()
    low, high = front.min(), front.max()
    shares = [(optimum.measures[k] - low[k]) / (high[k] - low[k]) for k in ("reject", "loss")]
    assert sum(shares) == pytest.approx(1, abs=1e-3)


def test_a_front_too_small_for_the_trials_to_find_is_still_filled_evenly():
    goal = {"minimize": "reject", "maximize": "loss", "require": "11 nH <= L <= 11.0001 nH"}
    inductances = optimize(**goal, fixed={"R": 2}).front["L"].to_numpy()
    assert inductances[[0, -1]] == pytest.approx([11.0001e-9, 11e-9], rel=1e-7, abs=0)
    assert np.abs(np.diff(inductances)).max() < 0.0001e-9 / 10


def test_a_measure_with_no_value_in_part_of_the_box_is_avoided():
    def gain(freq_hz, s):
        return np.nan if abs(s[-1, 1, 0]) < 0.42 else abs(s[-1, 1, 0])

    optimum = studies.optimize(MODEL, {"gain": gain}, minimize="gain", trials=12)
    assert 0.42 <= optimum.measures["gain"] < 0.425


@pytest.mark.parametrize("database", [False, True])
def test_a_study_resumes_and_takes_in_no_other_goal_or_model(tmp_path, database):
    storage = f"sqlite:///{tmp_path}/study.db" if database else None
    options = {"run": tmp_path, "storage": storage, "trials": 3}
    first = optimize(**GOAL, **options)
    assert optimize(**GOAL, **options).trials.equals(first.trials)
    more = optimize(**GOAL, **options | {"trials": 6})
    assert more.trials.iloc[: len(first.trials)].equals(first.trials)
    assert not more.trials.duplicated().any()
    assert sum("polished" not in trial.user_attrs for trial in more.study.trials) == 6
    others = [
        optimize(**GOAL | {"require": "loss >= -0.9"}, **options),
        optimize(**GOAL, **options, model=exact_model("blend")),
    ]
    assert len({x.study.study_name for x in [first, more, *others]}) == 3


def test_a_stored_study_says_which_trials_meet_which_requirements():
    study = optimize(minimize="reject", require="L <= 10 nH").study
    assert study.user_attrs["require"] == ["L <= 10 nH"]
    assert all(t.user_attrs["feasible"] == (t.params["L"] <= 10e-9) for t in study.trials)


def test_functions_of_one_name_do_not_share_a_study(tmp_path):
    functions = [lambda f, s, k=k: abs(s[k, 1, 0]) for k in (0, -1)]
    runs = [
        studies.optimize(MODEL, {"m": f}, minimize="m", trials=2, run=tmp_path) for f in functions
    ]
    assert runs[0].study.study_name != runs[1].study.study_name


def test_two_processes_share_one_study(tmp_path):
    MODEL.save(tmp_path / "model.npz")
    call = f"studies.optimize('model.npz', {MEASURES}, run='.', trials=20, **{GOAL})"
    command = [sys.executable, "-c", f"import studies; {call}"]
    workers = [subprocess.Popen(command, cwd=tmp_path) for _ in range(2)]
    assert [worker.wait() for worker in workers] == [0, 0]
    trials = optimize(**GOAL, run=tmp_path, trials=1).study.trials
    drawn = [tuple(t.params.values()) for t in trials if "polished" not in t.user_attrs]
    assert len(set(drawn)) == len(drawn) in (20, 21)


def test_a_stale_lock_and_a_record_cut_short_do_not_stop_the_next_run(tmp_path):
    first = optimize(**GOAL, run=tmp_path, trials=2)
    journal = tmp_path / "optuna-journal.log"
    journal.write_bytes(journal.read_bytes() + b'{"op_code":4,"work')
    (tmp_path / "optuna-journal.log.lock").symlink_to("run/optuna-journal.log")
    more = optimize(**GOAL, run=tmp_path, trials=4)
    assert more.trials.iloc[: len(first.trials)].equals(first.trials)
    plain = optuna.storages.JournalStorage(optuna.storages.journal.JournalFileBackend(str(journal)))
    assert optuna.load_study(study_name=None, storage=plain).trials == more.study.trials


def test_cma_es_draws_the_trials_and_finds_the_optimum():
    optimum = optimize(**GOAL, sampler="cmaes", trials=14)
    assert any("cma:generation" in trial.system_attrs for trial in optimum.study.trials)
    assert optimum.measures["loss"] == pytest.approx(-0.8, abs=1e-3)


@pytest.mark.parametrize(
    ("sampler", "package"),
    [("cmaes", "cmaes"), ("gp", "torch"), (optuna.samplers.CmaEsSampler(), "cmaes")],
)
def test_a_sampler_without_its_package_is_refused_before_any_simulation(
    sampler, package, tmp_path, monkeypatch
):
    monkeypatch.setitem(sys.modules, package, None)
    project = make_project(lambda freq_hz, R, L: series_rlc(freq_hz, R, L), SPACE, FREQ)
    with pytest.raises(InputError, match=f"pip install {package}"):
        studies.optimize(project, MEASURES, **GOAL, sampler=sampler, run=tmp_path)
    assert not list(tmp_path.iterdir())


def test_a_file_that_is_no_journal_is_left_alone(tmp_path):
    (file := tmp_path / "notes.txt").write_text("mine")
    with pytest.raises(InputError, match="not a journal file"):
        optimize(**GOAL, storage=str(file))
    assert file.read_text() == "mine"


@dataclass
class Skewed:
    """A run whose simulator has 4 % more L than the model, and whose refits learn nothing."""

    noise: float = 0.0
    broken: bool = False
    samples: list = field(default_factory=list)

    def simulate(self, point):
        if self.broken:
            raise SimulationError("The mesher gave up.")
        jitter = 1 + self.noise * np.random.default_rng(len(self.samples)).normal()
        s = series_rlc(FREQ, point["R"], 1.04 * jitter * point["L"])
        self.samples.append(Sample(point, Response.checked(FREQ, s)))
        return self.samples[-1]

    def avoid(self, point, error):
        return None

    def refit(self, go_on):
        return MODEL

    def optimize(self, folder=None, **goal):
        tables = {"measures": MEASURES, "optimize": GOAL | {"trials": 5} | goal}
        return optimize_subject(Subject(MODEL, Specification.parse(tables, SPACE), folder, self))


def test_the_loop_ends_on_the_simulators_optimum_and_is_not_repeated(tmp_path):
    run = Skewed()
    optimum = run.optimize(tmp_path)
    true = {"R": optimum.best["R"], "L": 1.04 * optimum.best["L"]}
    assert optimum.confirmed
    assert optimum.checks["loss simulated"].iloc[0] < -0.9
    assert optimum.measures["loss"] == pytest.approx(decibels(2e9, **true), abs=1e-5)
    assert decibels(2e9, **true) >= -0.8
    assert decibels(3e9, **true) < decibels(3e9, 2, largest_inductance(2)) + 0.05
    assert run.optimize(tmp_path).best == optimum.best
    assert len(run.samples) == len(read_result(tmp_path, "optimize")["checks"]) <= 5


def test_a_design_that_cannot_move_is_simulated_once_and_keeps_its_prediction():
    optimum = Skewed().optimize(fixed={"R": 2, "L": 1e-8})
    assert optimum.confirmed
    assert len(optimum.checks) == 1
    assert optimum.predicted["reject"] == pytest.approx(decibels(3e9, 2, 1e-8))
    assert optimum.measures["reject"] == pytest.approx(decibels(3e9, 2, 1.04e-8), abs=1e-5)


def test_a_noisy_simulator_still_gives_a_design_that_it_passed():
    assert Skewed(noise=2e-3).optimize().simulated["loss"] >= -0.8


def test_checks_that_run_out_or_fail_confirm_nothing():
    short, failed = Skewed().optimize(confirm=1), Skewed(broken=True).optimize()
    assert not any([short.confirmed, short.met, failed.confirmed, failed.met])
    assert short.measures["loss"] < -0.8
    assert "The mesher gave up" in failed.notes[0]


def test_more_checks_are_not_advised_on_a_noisy_simulator():
    run = Skewed()
    run.refit = lambda go_on: replace(MODEL, record=replace(MODEL.record, stop="noise"))
    assert "is noisy" in run.optimize(confirm=1).notes[0]
    assert "raise confirm" in Skewed().optimize(confirm=1).notes[0]


def test_a_person_is_asked_for_one_point_until_it_is_simulated(tmp_path):
    with ask_and_tell(SPACE, FREQ, run=tmp_path) as run:
        while points := run.ask():
            run.tell(points[0], series_rlc(FREQ, **points[0]))
        built = run.build().record.simulations
    attempt = partial(studies.optimize, run.project, MEASURES, **GOAL, run=tmp_path)
    assert "wanted.csv" in attempt(trials=3).notes[0]
    assert not attempt(trials=6).met
    (name, R, nanohenries), *others = pd.read_csv(tmp_path / "wanted.csv").to_numpy()
    response = Response.checked(FREQ, series_rlc(FREQ, R, nanohenries * 1e-9))
    write_touchstone(tmp_path / "inbox" / f"{name}.s2p", response)
    optimum = attempt(trials=6)
    assert not others
    assert optimum.simulated["loss"] == pytest.approx(decibels(2e9, **optimum.best), abs=1e-5)
    assert optimum.model.record.simulations == built + 1


def test_an_optuna_objective_of_ones_own():
    def objective(trial):
        return studies.measure(MODEL, MEASURES, studies.suggest(trial, MODEL))["reject"]

    point = {"R": 3.0, "L": 9e-9}
    assert objective(optuna.trial.FixedTrial(point)) == pytest.approx(decibels(3e9, **point))
