import csv
import threading

import numpy as np
import pytest

from adaptive_sampling import ResultsWanted, ask_and_tell, build, open_run
from adaptive_sampling.simulators.manual import Manual
from surrogate import InputError
from surrogate.core.samples import Response
from surrogate.io.networks.writing import write_touchstone
from tests.adaptive_sampling.scripted import (
    FREQ,
    RANGES,
    project,
    reflection,
    until,
    use_scripted,
)

BY_HAND = Manual(batch=2)


@pytest.fixture(autouse=True)
def scripted(monkeypatch):
    use_scripted(monkeypatch)


def listed(run):
    with (run / "wanted.csv").open() as stream:
        return list(csv.DictReader(stream))


def wanted(run, simulator=BY_HAND):
    with pytest.raises(ResultsWanted, match=r"wanted\.csv"):
        build(project(simulator), run=run)
    return listed(run)


def answer(run, row, name="{file}.s1p", freq=FREQ, gain=1, comments=()):
    s = gain * reflection(freq, float(row["R [ohm]"]), float(row["L [nH]"]) * 1e-9)
    write_touchstone(run / "inbox" / name.format(**row), Response.checked(freq, s), comments)


def test_results_may_be_dropped_in_as_a_folder(tmp_path):
    first = wanted(tmp_path)
    (tmp_path / "inbox" / "monday").mkdir()
    for row in first:
        answer(tmp_path, row, name="monday/{file}.s1p")
    assert not any(row in first for row in wanted(tmp_path))
    assert len(list((tmp_path / "inbox" / "taken").glob("*.s1p"))) == len(first)


def test_rounds_of_files_finish_a_build_with_each_result_at_its_point(tmp_path):
    for _ in range(2):
        for row in wanted(tmp_path):
            answer(tmp_path, row, name="Design1_{file}.S1P")
    with open_run(project(BY_HAND), tmp_path) as run:
        assert [step.reason for step in run.build().record.steps] == 2 * ["start"] + 2 * ["error"]
        for sample in run.samples:
            assert np.allclose(
                sample.response.s[:, 0, 0], reflection(FREQ, **sample.point), atol=1e-6
            )
    assert listed(tmp_path) == []
    assert len(list((tmp_path / "inbox/taken").iterdir())) == 4


def test_the_list_holds_still_until_it_is_answered(tmp_path):
    first, second = wanted(tmp_path)
    assert wanted(tmp_path) == [first, second]
    answer(tmp_path, second)
    assert wanted(tmp_path) == [first]


def test_a_file_that_gives_its_own_values_needs_no_name(tmp_path):
    first, second = wanted(tmp_path)
    values = f"Parameters = {{R={float(first['R [ohm]']):.7g}; L={float(first['L [nH]']):.7g}nH}}"
    answer(tmp_path, first, name="export.s1p", comments=[values])
    assert wanted(tmp_path) == [second]


def test_a_point_marked_as_failed_is_not_asked_for_again(tmp_path):
    first, second = wanted(tmp_path)
    (tmp_path / f"inbox/{first['file']}.failed").touch()
    answer(tmp_path, second)
    assert first not in wanted(tmp_path)
    assert len(listed(tmp_path)) == 2


@pytest.mark.parametrize(
    ("wrong", "message"),
    [
        ({"name": "result.s1p"}, "wanted.csv"),
        ({"freq": FREQ[:3]}, "covers"),
        ({"gain": 3}, "active"),
    ],
)
def test_a_file_that_cannot_be_used_is_named_and_left_where_it_is(tmp_path, wrong, message):
    answer(tmp_path, wanted(tmp_path)[0], **wrong)
    (file,) = (tmp_path / "inbox").iterdir()
    with pytest.raises(InputError, match=f"{file.name}.*{message}"):
        build(project(BY_HAND), run=tmp_path)
    assert file.exists()
    assert not list(tmp_path.glob("samples/*"))


def test_a_second_result_for_a_point_must_be_the_same(tmp_path):
    first, second = wanted(tmp_path)
    for _ in range(2):
        answer(tmp_path, first)
        assert wanted(tmp_path) == [second]
    answer(tmp_path, first, gain=0.9)
    with pytest.raises(InputError, match=r"differs.*remove .*0001\.s1p"):
        build(project(BY_HAND), run=tmp_path)


def test_a_late_file_cannot_answer_a_new_revision(tmp_path):
    old = wanted(tmp_path)[0]
    wanted(tmp_path, Manual(revision="B"))
    answer(tmp_path, old)
    with pytest.raises(InputError, match=old["file"]):
        build(project(Manual(revision="B")), run=tmp_path)


def test_a_waiting_build_carries_on_as_files_arrive(tmp_path, monkeypatch):
    monkeypatch.setattr("adaptive_sampling.execution.inbox.SETTLE_SECONDS", 0.02)

    def person():
        until((tmp_path / "wanted.csv").exists)
        for row in listed(tmp_path):
            answer(tmp_path, row)

    (thread := threading.Thread(target=person)).start()
    assert build(project(Manual(wait=True)), run=tmp_path).record.converged
    thread.join()


def test_an_optimum_is_asked_for_like_any_point(tmp_path):
    point = {"R": 5, "L": 9e-9}
    with open_run(project(BY_HAND), tmp_path) as run:
        with pytest.raises(ResultsWanted):
            run.simulate(point)
        answer(tmp_path, *listed(tmp_path))
        assert np.allclose(run.simulate(point).response.s[:, 0, 0], reflection(FREQ, **point))


def test_the_python_loop_takes_arrays_networks_and_files(tmp_path):
    with ask_and_tell(RANGES, FREQ, tolerance=1 / 3) as run:
        a, b, c, *none = run.ask(5)
        run.tell(a, reflection(FREQ, **a))
        run.tell(b, Response.checked(FREQ, reflection(FREQ, **b)).network())
        write_touchstone(tmp_path / "c.s1p", Response.checked(FREQ, reflection(FREQ, **c)))
        run.tell(c, tmp_path / "c.s1p")
        assert none == run.ask() == []
        assert [step.point for step in run.build().record.steps] == [a, b, c]


def test_the_python_loop_resumes_with_what_was_unanswered(tmp_path):
    with ask_and_tell(RANGES, FREQ, run=tmp_path, tolerance=1 / 3) as run:
        a, b, c = run.ask(3)
        run.tell(b, reflection(FREQ, **b))
        run.fail(c)
    with ask_and_tell(RANGES, FREQ, run=tmp_path, tolerance=1 / 3) as run:
        assert run.ask(3) == [a]
        (d,) = run.ask()
        assert d not in (a, b, c)
