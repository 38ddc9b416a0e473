"""Builds in spaces that are not boxes of real numbers."""

import json
import re

import numpy as np
import pytest

import surrogate
from adaptive_sampling import ask_and_tell, build, load_project, make_project
from adaptive_sampling.simulators.protocol import SimulationError
from adaptive_sampling.strategies.failing import avoiding
from surrogate.core.errors import ConstraintWarning, InputError
from surrogate.core.parameters import DesignSpace
from tests.cli.small import FREQ, program, write_project

RANGES = {"R": ("10 ohm", "40 ohm"), "L": ("4 nH", "8 nH")}
RULE = "R / (10 ohm) + L / (2 nH) <= 7"


def reflection(freq_hz, R, L):
    z = R + 2j * np.pi * freq_hz * L
    return (z - 50) / (z + 50)


def is_sound(R, L):
    return R / 10 + L / 2e-9 <= 7 + 1e-8


class Solver:
    def __init__(self, works=lambda call, R, L: True):
        self.calls, self.works = [], works

    def __call__(self, freq_hz, R, L):
        self.calls.append((R, L))
        if not self.works(len(self.calls), R, L):
            raise ValueError("no mesh")
        return reflection(freq_hz, R, L)


def true_error(model):
    values = model.space.listed(
        model.space.unscale(np.random.default_rng(0).uniform(-1, 1, (300, 2)))
    )
    R, L = values[model.space.allows(values)].T
    s = model.evaluate(FREQ, {"R": R, "L": L})[..., 0, 0]
    return abs(s - reflection(FREQ, R[:, None], L[:, None])).max()


@pytest.mark.parametrize("form", ["auto", "polynomial", "barycentric"])
def test_no_point_that_breaks_a_constraint_is_simulated(form, tmp_path):
    solver = Solver()
    build(solver, RANGES, FREQ, require=RULE, form=form, tolerance=0.02, run=tmp_path)
    assert all(is_sound(*call) for call in solver.calls)
    model = surrogate.load(tmp_path)
    assert true_error(model) <= model.record.error
    assert model.record.converged or form == "barycentric"
    assert model.facts()["Allowed"] == RULE
    with pytest.warns(ConstraintWarning, match="R = 40 ohm, L = 8 nH breaks R / "):
        model.response(FREQ, {"R": 40, "L": 8e-9})


@pytest.mark.parametrize("form", ["polynomial", "network", "barycentric"])
def test_the_simulator_gets_only_listed_values_and_whole_ones_as_integers(form):
    solver = Solver()
    ranges = RANGES | {"R": {"values": [40, 10, 15, 33]}}
    model = build(solver, ranges, FREQ, form=form, tolerance=0.02)
    assert {(type(R), R) for R, _ in solver.calls} <= {(int, R) for R in (10, 15, 33, 40)}
    assert len(set(solver.calls)) == len(solver.calls)
    assert true_error(model) <= 0.02
    with pytest.warns(ConstraintWarning, match="R = 20 is not one of its listed values"):
        model.evaluate(FREQ, {"R": 20, "L": 5e-9})


@pytest.mark.parametrize("form", ["auto", "network"])
def test_a_space_of_few_designs_is_used_up_and_no_more(form):
    solver = Solver()
    ranges = {"R": {"values": [10, 40]}, "L": {"values": ["4 nH", "5 nH", "8 nH"]}}
    model = build(solver, ranges, FREQ, form=form)
    assert sorted(solver.calls) == [(R, L) for R in (10, 40) for L in (4e-9, 5e-9, 8e-9)]
    assert model.record.error == pytest.approx(true_error(model))
    assert model.record.converged


def test_a_command_and_a_caller_get_whole_numbers_without_a_point(tmp_path):
    solver = program("N") | {"command": [*program("N")["command"][:3], "{N}e-9", "out.s1p"]}
    tables = {"parameters": {"N": {"values": [5, 6, 7]}}, "simulator": solver}
    build(write_project(tmp_path, **tables, frequency={"list": [1e8, 2e9]}), run=tmp_path / "run")
    commands = [file.read_text() for file in tmp_path.glob("run/attempts/*/command.txt")]
    assert sorted(re.findall(r"\S+e-9", "".join(commands))) == ["5e-9", "6e-9", "7e-9"]
    with ask_and_tell({"N": {"values": [5, 6, 7]}}, FREQ) as run:
        assert {type(point["N"]) for point in run.ask(3)} == {int}


def test_a_region_that_fails_is_learnt_and_a_rerun_keeps_away(tmp_path):
    solver = Solver(lambda _, R, L: R / 10 + L / 2e-9 <= 6.5)
    model = build(solver, RANGES, FREQ, run=tmp_path)
    assert model.record.converged
    assert true_error(model) <= model.record.error
    (rule,) = re.findall(r'require = \["(.*)"\]', " ".join(model.record.notes))
    suggested = make_project(solver, RANGES, FREQ, require=rule).space
    values = suggested.unscale(np.random.default_rng(0).uniform(-1, 1, (2000, 2)))
    assert np.mean(suggested.allows(values) == solver.works(0, *values.T)) > 0.9
    before = len(solver.calls)
    again = build(solver, RANGES, FREQ, run=tmp_path, tolerance=1e-3)
    assert again.record.converged
    assert not set(solver.calls[before:]) & set(solver.calls[:before])
    assert all(suggested.allows(np.array([call]))[0] for call in solver.calls[before:][:1])


def test_a_grid_goes_around_points_that_fail_twice():
    solver = Solver(lambda _, R, L: R < 20 or L < 5e-9)
    model = build(solver, RANGES, FREQ, form="barycentric", tolerance=0.05, max_simulations=30)
    assert len(set(solver.calls)) < len(solver.calls) <= 30
    assert model.guarantee == "box"


def test_a_lost_licence_is_no_region(tmp_path):
    solver = Solver(lambda call, *_: not 5 <= call <= 10)
    model = build(solver, RANGES, FREQ, run=tmp_path, tolerance=1e-4)
    assert len(solver.calls) > 11
    assert model.record.converged
    assert not model.space.constraints
    assert (
        json.loads(
            (tmp_path / "failed.json").read_text() if (tmp_path / "failed.json").exists() else "[]"
        )
        == []
    )


def test_a_solver_that_stays_down_ends_the_build_and_leaves_no_region(tmp_path):
    solver = Solver(lambda call, *_: not 5 <= call <= 14)
    with pytest.raises(SimulationError, match="failed at the last 10 points"):
        build(solver, RANGES, FREQ, run=tmp_path, tolerance=1e-4)
    assert not build(solver, RANGES, FREQ, run=tmp_path, tolerance=1e-4).space.constraints


def test_two_corners_and_a_hole_are_each_avoided():
    space = DesignSpace.parse({"x": ("-1 mm", "1 mm"), "C": ("1 pF", "3 pF")})
    t = np.random.default_rng(0).uniform(-1, 1, (1300, 2))
    fails = (abs(t.sum(axis=1)) > 1.2) | (np.hypot(*t.T) < 0.35)
    known, fresh = space.unscale(t[:300]), space.unscale(t[300:])
    learnt = avoiding(space, known[~fails[:300]], known[fails[:300]])
    assert [type(c).__name__ for c in learnt.constraints] == ["Inequality"] * 2 + ["Pocket"]
    assert learnt.allows(known[~fails[:300]]).all()
    assert np.mean(learnt.allows(fresh) != fails[300:]) > 0.95


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"space": {"require": ["L > 8 nH"]}}, r"\[space\]: require 'L > 8 nH': No design meets"),
        ({"space": {"require": ["L > 6 nH", "L < 5.5 nH"]}}, "together with L > 6 nH"),
        ({"space": {"require": "l > 6 nH"}}, r"\[space\].*no parameter l. Did you mean L"),
        ({"space": {"require": "L > 6 nHy"}}, r"\[space\].*'nHy' is not a known unit"),
        ({"space": {"requires": []}}, r"\[space\].*Did you mean require"),
        ({"parameters": {"L": {"min": 0, "max": 1, "scale": "log"}}}, "L: a logarithmic range"),
        ({"parameters": {"L": {"min": 1, "max": 2, "scale": "ln"}}}, "L: scale = 'ln' is not"),
        ({"parameters": {"L": {"min": 5, "max": 6, "series": "e6"}}}, "L: no value of E6 lies"),
        ({"parameters": {"L": {"min": 5, "max": 6, "series": "E7"}}}, "L: series = 'E7' is not"),
        ({"parameters": {"L": {"values": [3, 3.0]}}}, "L: values must hold two"),
        ({"parameters": {"L": {"values": ["1 nH", 2]}}}, "L: values: 2 has no unit"),
        ({"parameters": {"L": {"values": ["1 nH", "2 pF"]}}}, "L: values: '2 pF' is in F"),
        ({"parameters": {"L": {"values": [1, 2], "min": 1}}}, "L: values lists all"),
    ],
)
def test_a_faulty_space_is_refused_with_its_place(tmp_path, tables, message):
    with pytest.raises(InputError, match=f"project.toml: .*{message}"):
        load_project(write_project(tmp_path, **tables))


def test_a_constraint_that_rules_out_nothing_is_pointed_out():
    with pytest.warns(UserWarning, match="L <= 6 has no effect"):
        make_project(reflection, RANGES, FREQ, require="L <= 6")
