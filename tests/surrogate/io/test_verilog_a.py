import re
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from studies import transient
from surrogate import InputError
from surrogate.core.parameters import DesignSpace
from surrogate.io.export.files import export
from surrogate.io.export.names import VERILOG_RESERVED
from tests import ngspice, vacask
from tests.circuits import mixed_model
from tests.models import FORMS, exact_model, random_model, series_rlc
from tests.surrogate.io.test_spice import POINT, points, renamed


def mismatch(model, exported, point=None):
    return max(ngspice.mismatch(model, exported, point, vacask.scattering))


def test_the_module_is_the_circuit_that_was_modelled(tmp_path):
    model = exact_model()
    exported = export(model, tmp_path / "X.va", {"R": 3})
    freq, s, dc = vacask.scattering(exported, model.z0, model.band, {"L": 9e-9})
    assert s == pytest.approx(series_rlc(freq, 3, 9e-9), abs=1e-9)
    assert dc == pytest.approx(np.diag([1950 / 2050, 2950 / 3050]), abs=1e-9)
    assert "\nmodule X(p1, p2, ref);\n" in exported.files[0].read_text()


@pytest.mark.parametrize("form", FORMS)
def test_every_form_agrees_off_its_default_and_at_a_fixed_point(tmp_path, form):
    build, representations = FORMS[form]
    model = build(representations[-1], (50.0, 75.0))
    exported = export(model, tmp_path / "x.va")
    for point in points(model, 2):
        assert mismatch(model, exported, point) < 1e-8
    assert mismatch(model, export(model, tmp_path / "at.va", point)) < 1e-8


@pytest.mark.parametrize("representation", "SY")
def test_unlike_regions_agree_inside_and_on_their_faces(tmp_path, representation):
    model = mixed_model(representation)
    exported = export(model, tmp_path / "x.va")
    inside = [region.box.place(np.array([0.2, -0.7])) for region in model.regions]
    for t in [*inside, *np.array([(0, -0.4), (-0.5, 0.3), (-1, 1), (1, -1)])]:
        assert mismatch(model, exported, model.space.point(t)) < 1e-8


@pytest.mark.parametrize(
    "model", [mixed_model("Z"), exact_model("network")], ids=["banks", "network"]
)
def test_a_transient_equals_our_own(tmp_path, model):
    point, loads = points(model, 1, seed=2)[0], {1: "20", 2: "200//1pF", 3: "75"}
    terminations = {k: loads[k] for k in range(1, model.ports + 1)}
    wave = transient.step(model, point, duration="2 ns", terminations=terminations, probe=2)
    time, exported = wave.time - wave.time[0], export(model, tmp_path / "x.va")
    corners = np.column_stack([time, wave.source - wave.source[0]])[:130].ravel().tolist()
    lines = [
        vacask.place(exported, [*(f"n{k}" for k in terminations), "0"], point),
        f'v1 (source 0) vsource type="pwl" wave={corners}',
        "r1 (source n1) resistor r=20",
        "r2 (n2 0) resistor r=200",
        "c2 (n2 0) capacitor c=1p",
        "r3 (n3 0) resistor r=75",
    ]
    (run,) = vacask.run(
        exported, lines, [f"tran stop={time[-1]} step={time[1]} maxstep={time[1] / 64}"]
    )
    volts = np.interp(time, run["time"], run["n2"])
    assert volts == pytest.approx(wave.values, abs=1e-3 * np.ptp(wave.values))


def test_the_ends_of_a_range_are_taken_and_what_is_beyond_them_is_not(tmp_path):
    exported = export(exact_model(), tmp_path / "x.va")
    for value, inside in {"8n": True, "12n": True, "7.9999n": False, "12.0001n": False}.items():
        result = vacask.attempt(exported, [f"x1 (a b 0) part l={value}"], ["op"])
        assert (result.returncode == 0) == inside, result.stdout + result.stderr


def test_every_reserved_word_can_name_a_parameter(tmp_path):
    words = [*sorted(VERILOG_RESERVED), "W", "w", "u1", "rg_n_u1", "p1", "2nd", "*/ `x \\"]
    model = random_model(1, 1, len(words), 1 + len(words))
    model = renamed(model, *words)
    exported = export(model, tmp_path / "x.va")
    assert mismatch(model, exported, points(model, 1)[0]) < 1e-8


@pytest.mark.parametrize(
    "stem", ["module", "2port", "electrical", "V", "R", "a b;`x", "\N{SNOWMAN}"]
)
def test_any_file_name_gives_a_module(tmp_path, stem):
    model = exact_model()
    assert mismatch(model, export(model, tmp_path / f"{stem}.va"), POINT) < 1e-8


@settings(max_examples=30)
@given(st.text(min_size=1), st.text())
def test_no_text_of_the_user_becomes_code(tmp_path_factory, name, note):
    model = exact_model()
    space = DesignSpace((replace(model.space["R"], name=f"{name}\n`x"), model.space["L"]))
    record = replace(model.record, notes=(f"{note}\nendmodule \\",))
    file = export(
        replace(model, space=space, record=record), tmp_path_factory.getbasetemp() / "x.va"
    )
    header, code = (
        file.files[0].read_bytes().decode("ascii").split('\n`include "disciplines.vams"\n')
    )
    assert all(re.fullmatch(r"// [^\\]*", line) for line in header.splitlines())
    assert not re.search(r"[`$\\]", code)


def test_an_uncertified_box_gets_no_parameters(tmp_path):
    with pytest.raises(InputError, match="Give a whole point"):
        export(replace(exact_model(), guarantee="pointwise"), tmp_path / "x.va")
