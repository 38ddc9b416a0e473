import io
import json

import numpy as np
import pytest
from rich.console import Console

from studies import transient
from studies.terminal.circuits import transient_summary
from studies.transient.report import report
from tests.models import exact_model

AT, POINT = ("R=5", "L=9nH"), {"R": 5, "L": 9e-9}


@pytest.fixture
def model(tmp_path):
    exact_model().save(tmp_path / "model.npz")
    return tmp_path / "model.npz"


@pytest.mark.parametrize(("values", "tail"), [((), " params: R=6.0 L=1e-08"), (AT, "")])
def test_export_has_parameters_unless_all_are_given(rootgrid, model, tmp_path, values, tail):
    result = rootgrid("export", model, "-o", tmp_path / "X.sp", *values, "--json")
    assert json.loads(result.stdout)["instance"] == f"X1 p1 p2 0 X{tail}"
    assert f"\n.subckt X p1 p2 ref{tail}\n" in (tmp_path / "X.sp").read_text()


def test_export_of_a_sweep_says_what_it_wrote(rootgrid, model, tmp_path):
    result = rootgrid("export", tmp_path, "-o", tmp_path / "sweep/x.s2p", "R=3", "--steps", 4)
    assert "3 more like it" in " ".join(result.stdout.split())
    assert len(list((tmp_path / "sweep").iterdir())) == 4


def test_transient_writes_what_the_library_gives(rootgrid, model, tmp_path):
    options = ["--kind", "tdr", "--drive", 2, "-t", "1=20ohm//1pF", "--rise", "300ps"]
    result = rootgrid("transient", model, *AT, *options, "-o", tmp_path / "z.csv", "--json")
    wave = transient.tdr(exact_model(), POINT, drive=2, terminations={1: "20//1pF"}, rise=3e-10)
    table = np.loadtxt(tmp_path / "z.csv", delimiter=",", skiprows=1)
    assert table == pytest.approx(np.column_stack([wave.time, wave.values]))
    assert json.loads(result.stdout)["figures"]["tdr_max"] == pytest.approx(wave.values.max())


@pytest.mark.parametrize(
    ("kind", "figure"),
    [("step", "Delay"), ("tdr", "TDR max"), ("tdt", "Overshoot"), ("pulse", "Pulse peak")],
)
def test_each_kind_is_drawn_with_its_figures(rootgrid, model, kind, figure):
    shown = rootgrid("transient", model, *AT, "--kind", kind, "--rate", "2Gbps").stdout
    assert figure in shown
    assert any("\u2801" <= character <= "\u28ff" for character in shown)


def test_an_eye_is_saved_with_a_column_for_each_bit(rootgrid, model, tmp_path):
    rootgrid("transient", model, *AT, "--kind=eye", "--rate=2Gb/s", "-o", tmp_path / "eye.csv")
    assert np.loadtxt(tmp_path / "eye.csv", delimiter=",", skiprows=1).shape[1] == 1 + 127


def test_a_terminal_without_unicode_gets_the_figures_alone():
    stream = io.TextIOWrapper(io.BytesIO(), encoding="ascii", write_through=True)
    Console(file=stream).print(transient_summary(report(exact_model(), POINT, "step"), None))
    assert b"Rise time" in stream.buffer.getvalue()


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["export", "-o", "x.docx"], "suffix must name a format"),
        (["export", "-o", "x.sp", "L=9"], "Did you mean L=9nH"),
        (["export", "-o", "x.mat", "R=5"], "Give a value for L"),
        (["export", "-o", "model.npz", *AT], "is a model file"),
        (["transient", *AT, "--kind", "eye"], "needs a bit rate"),
        (["transient", *AT, "--kind", "puls"], "Did you mean pulse"),
        (["transient", *AT, "-t", "75ohm"], "such as 2=75ohm"),
        (["transient", *AT, "-o", "model.npz"], "name it .csv"),
    ],
)
def test_bad_input_is_one_message(rootgrid, model, monkeypatch, words, message):
    monkeypatch.chdir(model.parent)
    before = model.read_bytes()
    result = rootgrid(words[0], model, *words[1:])
    assert (result.exit_code, result.stdout) == (2, "")
    assert message in result.stderr
    assert [file.read_bytes() for file in model.parent.iterdir()] == [before]
