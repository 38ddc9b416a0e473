import os
import signal
import socket
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import pytest

from adaptive_sampling import build
from adaptive_sampling.execution.pools import NO_WORKER
from surrogate import InputError
from tests.adaptive_sampling.scripted import (
    ScriptedRefiner,
    gone,
    project,
    refuse,
    until,
    use_scripted,
)
from tests.support import ROOT

pytestmark = pytest.mark.usefixtures("scripted")


def samples(run):
    return len(list(run.glob("samples/*.s1p")))


def test_workers_run_at_once_in_the_users_environment_and_may_print(load, monkeypatch, capfd):
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "2")
    environment = dict(os.environ)

    def meet(call, point):
        print("meshing")
        until(lambda: len(load.calls) >= 3)
        assert environment.items() <= os.environ.items()
        assert not [name for name in os.environ.keys() - environment if "THREADS" in name]

    model = build(project(replace(load, first=meet), 6), workers=3)
    assert model.record.simulations == len(load.calls) == 6
    assert capfd.readouterr() == ("", "meshing\n" * 6)


def test_samples_are_stored_and_workers_go_on_while_the_refiner_thinks(load, tmp_path, monkeypatch):
    run, thoughts = tmp_path / "run", []

    class Slow(ScriptedRefiner):
        def ask(self, count=1):
            until(lambda: samples(run) == len(self.steps) + len(self.pending))
            time.sleep(0.1)
            thoughts.append(len(requests := super().ask(count)))
            return requests

    use_scripted(monkeypatch, Slow)
    assert build(project(load, 16), run=run, workers=2).record.simulations == 16
    assert max(thoughts) > 2


def test_a_crashed_worker_costs_one_point(load, tmp_path):
    def crash(call, point):
        if call >= 3 and not (tmp_path / "crashed").exists():
            (tmp_path / "crashed").touch(exist_ok=False)
            os._exit(7)

    events = []
    model = build(project(replace(load, first=crash), 6), workers=2, progress=events.append)
    assert model.record.converged
    assert any("status 7" in event.notice for event in events)


def test_an_error_lets_running_simulations_reach_the_store(load, tmp_path):
    def one_is_wrong(call, point):
        if point["R"] > 7:
            (tmp_path / "raised").touch()
            raise InputError("S is NaN.")
        until((tmp_path / "raised").exists)
        time.sleep(0.2)

    with pytest.raises(InputError, match="NaN"):
        build(project(replace(load, first=one_is_wrong)), run=tmp_path / "run", workers=2)
    assert samples(tmp_path / "run") == 1


def test_quick_failures_do_not_end_a_run_whose_slow_point_succeeds(load):
    def fussy(call, point):
        if abs(point["R"] - 7.657) < 1e-3:
            until(lambda: len(load.calls) >= 6)
            time.sleep(0.1)
        elif call <= 6:
            refuse()

    assert build(project(replace(load, first=fussy)), workers=2).record.converged


@pytest.mark.parametrize("blow", [signal.SIGINT, signal.SIGKILL])
def test_no_worker_outlives_an_unguarded_script(load, tmp_path, blow):
    (tmp_path / "script.py").write_text("""
import os, pathlib, signal, time, adaptive_sampling.execution.logbook
from tests.adaptive_sampling.scripted import *
signal.signal(signal.SIGINT, signal.default_int_handler)
adaptive_sampling.execution.logbook.new_refiner = ScriptedRefiner
def hang(call, point):
    pathlib.Path(f"{os.getpid()}.pid").touch()
    time.sleep(100)
adaptive_sampling.build(project(Load(pathlib.Path("calls"), hang)), workers=2)
""")
    env = os.environ | {"PYTHONPATH": str(ROOT)}
    words = [sys.executable, "script.py"]
    with subprocess.Popen(words, cwd=tmp_path, env=env, stderr=subprocess.DEVNULL) as script:
        until(lambda: len(list(tmp_path.glob("*.pid"))) == 2)
        script.send_signal(blow)
        script.wait(30)
    until(lambda: all(gone(int(path.stem)) for path in tmp_path.glob("*.pid")), 30)
    assert len(load.calls) == 2


def test_a_simulator_that_cannot_be_sent_is_explained(load):
    lock = threading.Lock()
    with pytest.raises(InputError, match="cannot be sent to a worker"):
        build(project(replace(load, first=lambda *_: lock.locked())), workers=2)


def test_a_dask_worker_that_is_killed_loses_nothing(load, tmp_path):
    from distributed import LocalCluster

    def die_once(call, point):
        if call >= 3 and not (tmp_path / "killed").exists():
            (tmp_path / "killed").write_text(repr(point["R"]))
            os.kill(os.getpid(), signal.SIGKILL)

    local = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": 50}
    with LocalCluster(n_workers=2, threads_per_worker=1, **local) as cluster:
        dying, address = project(replace(load, first=die_once), 6), cluster.scheduler_address
        model = build(dying, run=tmp_path / "run", workers=None, scheduler=address)
    assert model.record.simulations == samples(tmp_path / "run") == len(set(load.calls)) == 6
    assert load.calls.count((tmp_path / "killed").read_text()) == 2
    assert not model.record.notes


def test_a_cluster_is_followed_as_it_grows_from_nothing_and_shrinks(load, tmp_path, monkeypatch):
    from distributed import LocalCluster

    monkeypatch.setattr("adaptive_sampling.simulators.processes.WAIT_SECONDS", 0.05)
    events, run, gate = [], tmp_path / "run", tmp_path / "gate"
    held = project(replace(load, first=lambda *_: until(gate.exists)), 10)

    def notices():
        return [event.notice for event in events if event.notice]

    local = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": None}
    local["silence_logs"] = 50
    with (
        LocalCluster(n_workers=0, threads_per_worker=1, processes=False, **local) as cluster,
        ThreadPoolExecutor() as thread,
    ):
        options = {"workers": None, "scheduler": cluster.scheduler_address}
        building = thread.submit(build, held, run=run, progress=events.append, **options)
        try:
            until(notices)
            cluster.scale(4)
            until(lambda: len(load.calls) == 4 and events[-1].running == 4, 20)
            for address in list(cluster.scheduler.workers):
                cluster.sync(cluster.scheduler.remove_worker, address, stimulus_id="time is up")
            until(lambda: len(notices()) == 2)
        finally:
            gate.touch()
            cluster.scale(6)
        model = building.result(60)
    assert notices() == [NO_WORKER] * 2
    assert model.record.simulations == samples(run) == len(set(load.calls)) == 10
    assert not model.record.notes


def test_a_scheduler_that_does_not_answer_is_explained(load, monkeypatch):
    monkeypatch.setattr("adaptive_sampling.execution.pools.CONNECT_SECONDS", 0.2)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        with pytest.raises(InputError, match="No Dask scheduler answers"):
            build(project(load), scheduler=f"tcp://127.0.0.1:{silent.getsockname()[1]}")
