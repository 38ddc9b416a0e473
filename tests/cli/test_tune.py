"""`rootgrid tune`, and the commands that follow it."""

import json

from tests.cli.small import write_project


def test_the_studies_follow_a_tune_without_a_simulation(rootgrid, tmp_path):
    project, run = write_project(tmp_path), tmp_path / "run"
    tuned = rootgrid("tune", project, "L=5.2nH", "-o", run, "--json")
    result, calls = json.loads(tuned.stdout), (tmp_path / "calls").read_text()
    assert (tuned.exit_code, result["feasible"]) == (0, True)
    assert calls.startswith("began 5.2e-09")
    assert tuned.stderr.count("worst margin") == calls.count("began") == result["simulations"]
    for words in (["sensitivity", "--samples", 256], ["yield", "--draws", 256]):
        study = json.loads(rootgrid(*words, project, "-o", run, "--json").stdout)
        assert (study["design"], study["box"]) == (result["best"], result["box"])
    assert rootgrid("export", run, "-o", tmp_path / "a.sp").exit_code == 0
    assert "only around the tuned design" in (tmp_path / "a.sp").read_text()
    assert (tmp_path / "calls").read_text() == calls


def test_a_limit_that_is_not_met_exits_with_1_and_says_by_how_much(rootgrid, tmp_path):
    project = write_project(tmp_path, optimize={"require": "match <= -6"})
    result = rootgrid("tune", project, "-o", tmp_path / "run")
    assert result.exit_code == 1
    # At the least L, |S11| = |-30 + 31.4j| / |70 + 31.4j| = -4.94 dB.
    assert "match <= -6 dB is broken by 1.06 dB" in result.stdout
    assert "L is at its min" in result.stdout


def test_a_start_outside_its_range_names_the_place(rootgrid, tmp_path):
    parameters = {"L": {"min": "5 nH", "max": "7 nH", "start": "8 nH"}}
    result = rootgrid(
        "tune", write_project(tmp_path, parameters=parameters), "-o", tmp_path / "run"
    )
    assert result.exit_code == 2
    assert "[parameters]: start: L = 8 nH is outside" in result.stderr
    assert not (tmp_path / "calls").exists()
