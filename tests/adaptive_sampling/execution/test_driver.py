import errno
import os
import shutil
import signal
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

import surrogate
from adaptive_sampling import SimulationError, build, open_run
from surrogate import InputError
from surrogate.core.samples import Response
from surrogate.io.networks.writing import write_touchstone
from surrogate.io.sweeps.reading import read_sweep
from tests.adaptive_sampling.scripted import (
    FREQ,
    RANGES,
    project,
    reflection,
    refuse,
    use_scripted,
)
from tests.support import DATA, ROOT

pytestmark = pytest.mark.usefixtures("scripted")


@pytest.fixture
def run(tmp_path):
    return tmp_path / "run"


def stored(run):
    return sorted(path.name for path in (run / "samples").iterdir())


def notices(*args, **options):
    events = []
    build(*args, progress=events.append, **options)
    return "\n".join(event.notice for event in events if event.notice)


def test_without_a_folder_nothing_is_written(load, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert build(project(load)).record.simulations == 4
    assert list(tmp_path.iterdir()) == [load.diary]


def test_a_finished_build_is_loaded_without_simulating_or_fitting(load, run, monkeypatch):
    first = build(project(load), run=run)
    use_scripted(monkeypatch, lambda _: pytest.fail("fitted again"))
    assert build(project(load), run=run).record == first.record
    assert len(load.calls) == 4


def test_stored_samples_are_a_sweep_of_the_exact_points_and_values(load, run):
    steps = build(project(load), run=run).record.steps
    samples = read_sweep([run / "samples"]).samples
    assert sorted(tuple(sorted(s.point.items())) for s in samples) == sorted(
        tuple(sorted(s.point.items())) for s in steps
    )
    for sample in samples:
        assert np.array_equal(sample.response.s[:, 0, 0], reflection(FREQ, **sample.point))


def test_a_tighter_tolerance_goes_on_in_the_same_order(load, run):
    first = build(project(load), run=run).record.steps
    second = build(project(load), run=run, tolerance=1 / 7).record.steps
    assert second[:4] == first
    assert len(load.calls) == len(second) == 7


def test_a_wider_box_uses_every_sample_and_a_narrower_one_keeps_the_rest(load, run):
    build(project(load, 6), run=run)
    build(project(load, 8, RANGES | {"R": (1, 20)}), run=run)
    assert len(load.calls) == 8
    narrow = build(project(load, 2, RANGES | {"R": (2, 6)}), run=run)
    assert 2 <= narrow.record.simulations == sum(2 <= float(r) <= 6 for r in load.calls) < 8
    assert len(stored(run)) == len(load.calls) == 8


@pytest.mark.parametrize("change", ["simulator", "frequencies"])
def test_a_change_sets_samples_aside_and_undoing_it_brings_them_back(load, run, change):
    build(project(load), run=run)
    before = {path.name: path.read_bytes() for path in (run / "samples").iterdir()}
    other = project(load, 2, freq_hz=FREQ * 2)
    if change == "simulator":
        other = project(replace(load, fingerprint="edited"), 2)
    assert "set aside" in notices(other, run=run)
    assert surrogate.load(run).record.simulations == len(stored(run)) == 2
    assert build(project(load), run=run).record.simulations == 4
    assert {path.name: path.read_bytes() for path in (run / "samples").iterdir()} == before
    assert len(load.calls) == 6


def test_samples_are_not_mixed_even_if_the_header_is_lost(load, run):
    build(project(load), run=run)
    (run / "run.json").unlink()
    assert build(project(replace(load, fingerprint="new"), 2), run=run).record.simulations == 2


def test_old_samples_can_be_vouched_for(load, run):
    build(project(load), run=run)
    edited = project(replace(load, fingerprint="a new comment"))
    build(edited, run=run, start_from=run / "samples")
    assert len(load.calls) == len(stored(run)) == 4


def test_existing_files_seed_a_build_once(load, run, tmp_path):
    for R, L in [(3, 9), (5, 11), (30, 9)]:
        response = Response.checked(FREQ, reflection(FREQ, R, L * 1e-9))
        write_touchstone(tmp_path / f"old/load_R={R}_L={L}nH.s1p", response)
    assert "3 new, 1 outside" in notices(project(load), run=run, start_from=[tmp_path / "old"])
    assert "0 new" in notices(project(load), run=run, start_from=[tmp_path / "old"])
    assert [step.reason for step in surrogate.load(run).record.steps].count("given") == 2
    assert len(load.calls) == 2


def test_kill_9_repeats_only_the_simulation_in_flight(load, run):
    script = f"""
import os, pathlib, adaptive_sampling.execution.logbook
from tests.adaptive_sampling.scripted import *
adaptive_sampling.execution.logbook.new_refiner = ScriptedRefiner
load = Load(pathlib.Path({str(load.diary)!r}), lambda n, _: n == 3 and os.kill(os.getpid(), 9))
adaptive_sampling.build(project(load), run={str(run)!r})
"""
    assert subprocess.run([sys.executable, "-c", script], cwd=ROOT).returncode == -signal.SIGKILL
    assert build(project(load), run=run).record.converged
    assert (len(load.calls), len(set(load.calls))) == (5, 4)


def test_ctrl_c_resumes(load, run, request):
    # A shell's background job starts with Ctrl-C ignored.
    inherited = signal.signal(signal.SIGINT, signal.default_int_handler)
    request.addfinalizer(lambda: signal.signal(signal.SIGINT, inherited))
    impatient = replace(load, first=lambda n, _: n == 3 and signal.raise_signal(signal.SIGINT))
    with open_run(project(impatient), run) as opened:
        with pytest.raises(KeyboardInterrupt):
            opened.build()
        assert opened.build().record.converged
    assert (len(load.calls), len(set(load.calls))) == (5, 4)


def test_a_full_disk_is_explained_and_leaves_no_partial_sample(load, run, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    with monkeypatch.context() as disk:
        filling = replace(load, first=lambda n, _: n == 3 and disk.setattr(os, "fsync", full))
        with pytest.raises(InputError, match="No space left"):
            build(project(filling), run=run)
    assert stored(run) == ["0001.s1p", "0002.s1p"]
    build(project(load), run=run)
    assert len(load.calls) == 5


@pytest.mark.parametrize("lines", [0, 1, 4, -1])
def test_a_sample_that_is_cut_short_is_set_aside_and_simulated_again(load, run, lines):
    build(project(load), run=run)
    victim = run / "samples/0002.s1p"
    victim.write_text("".join(victim.read_text().splitlines(keepends=True)[:lines]))
    assert "0002.s1p" in notices(project(load), run=run)
    assert load.calls[4:] == [load.calls[1]]
    assert (run / "damaged/0002.s1p").exists()


def test_a_damaged_model_is_fitted_again_without_simulating(load, run):
    build(project(load), run=run)
    (run / "model.npz").write_bytes(b"PK")
    build(project(load), run=run)
    assert surrogate.load(run).record.simulations == len(load.calls) == 4


def test_a_folder_with_other_files_for_samples_is_left_alone(load, run):
    (run / "samples").mkdir(parents=True)
    (run / "samples/mine.s2p").write_text("precious")
    with pytest.raises(InputError, match=r"mine\.s2p is not a sample.*--start-from"):
        build(project(load), run=run)
    assert stored(run) == ["mine.s2p"]


def test_two_builds_cannot_share_a_folder(load, run):
    with open_run(project(load), run), pytest.raises(InputError, match="in use"):
        build(project(load), run=run)
    assert build(project(load), run=run).record.converged


def test_a_run_of_format_version_1_resumes(load, run):
    shutil.copytree(DATA / "run_v1", run)
    steps = build(project(load, 3), run=run).record.steps
    assert [step.reason for step in steps] == ["start", "error", "error"]
    assert steps[0].point == pytest.approx({"R": 2 + 4 * 2**0.5, "L": (8 + 2 * 3**0.5) * 1e-9})
    assert [float(r) for r in load.calls] == pytest.approx([2 + 4 * (4 * 2**0.5 % 2)])


@pytest.mark.parametrize(
    ("header", "message"),
    [('{"format": "rootgrid run", "version": 2}', "Upgrade"), ("[", "damaged"), ("[]", "damaged")],
)
def test_a_newer_or_damaged_header_is_refused(load, run, header, message):
    run.mkdir()
    (run / "run.json").write_text(header)
    with pytest.raises(InputError, match=message):
        build(project(load), run=run)


def test_a_failing_point_is_reported_sampled_around_and_remembered(load, run):
    fussy = replace(load, first=lambda n, _: n == 2 and refuse("mesh error"))
    assert "mesh error" in notices(project(fussy), run=run)
    model = build(project(fussy, 6), run=run)
    assert model.record.simulations == 6
    assert f"failed at R = {float(load.calls[1]):.5g} ohm" in model.record.notes[0]
    assert len(load.calls) == len(set(load.calls)) == 7


@pytest.mark.parametrize(("good", "tried"), [(0, 5), (2, 10)])
def test_a_solver_that_stops_working_ends_the_run_and_blames_no_point(load, run, good, tried):
    with pytest.raises(SimulationError, match=f"{tried} points.*no licence"):
        build(project(replace(load, first=lambda n, _: n > good and refuse())), run=run)
    assert len(load.calls) == good + tried
    assert not build(project(load), run=run).record.notes
    assert load.calls[good + tried] == load.calls[good]


def test_a_simulators_own_exception_is_a_failed_point(load):
    with pytest.raises(SimulationError, match="ZeroDivisionError"):
        build(project(replace(load, first=lambda *_: 1 / 0)))


def test_a_change_of_ports_is_refused_and_not_stored(load, run):
    two_port = Response.checked(FREQ, np.zeros((5, 2, 2)))
    with pytest.raises(InputError, match="2 ports"):
        build(project(replace(load, first=lambda n, _: n == 2 and two_port)), run=run)
    assert stored(run) == ["0001.s1p"]


def test_active_data_is_refused_but_kept_for_a_build_that_mends_it(load, run):
    active = replace(load, first=lambda *_: Response.checked(FREQ, np.full(5, 2)))
    with pytest.raises(InputError, match=r"0001\.s1p is active"):
        build(project(active), run=run)
    build(project(active, mend=True), run=run)
    assert len(load.calls) == 4


def test_an_optimum_is_simulated_once_and_leaves_the_build_finished(load, run):
    with open_run(project(load), run) as opened:
        opened.build()
        sample = opened.simulate({"R": "5 ohm", "L": "9 nH"})
        assert np.array_equal(sample.response.s[:, 0, 0], reflection(FREQ, 5.0, 9e-9))
    with open_run(project(load), run) as opened:
        opened.simulate({"L": 9e-9, "R": 5})
        assert opened.build().record.simulations == 4
        assert opened.refit().record.steps[-1].reason == "optimum"
        with pytest.raises(InputError, match="outside"):
            opened.simulate({"R": 50, "L": 9e-9})
    assert build(project(load), run=run).record.simulations == len(load.calls) == 5


def test_progress_follows_the_samples(load):
    events = []
    build(project(load), progress=events.append)
    counts = [event.simulations for event in events]
    assert counts == sorted(counts)
    assert set(counts) == {0, 1, 2, 3, 4}
    assert (events[-1].error, events[-1].certificate, events[-1].running) == (0.25, "scripted", 0)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"workers": 0}, "workers = 0"),
        ({"tolerence": 1}, "Did you mean tolerance"),
        ({"tolerance": -1}, "above 0"),
        ({"parameters": RANGES}, "its own parameters"),
        ({"run": __file__}, "it is a file"),
    ],
)
def test_bad_options_are_explained(load, options, message):
    with pytest.raises(InputError, match=message):
        build(project(load), **options)
