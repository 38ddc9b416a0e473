import re
from dataclasses import fields

import numpy as np
import pytest

from adaptive_sampling.project.definition import load_project, make_project
from adaptive_sampling.simulators.tables import Table, validated
from surrogate.core.errors import InputError
from surrogate.core.settings import Settings

PROJECT = """[frequency]
start = "1 MHz"
stop = "10 GHz"
points = 5

[parameters]
W = { min = "100 µm", max = "0.6 mm" }
h = { min = 500e-6, max = "1200 um" }

[simulator]
kind = "microstrip"
length = "3 cm"
er = 4.1

[surrogate]
tolerance = 1e-3

[measures]
match = { of = "S11", at = "2 GHz" }
"""
SWEEP = 'start = "1 MHz"\nstop = "10 GHz"\npoints = 5'
GOAL = "tolerance = 1e-3"


@pytest.fixture
def load(tmp_path):
    def edited(old="", new="", encoding="utf-8", newline="\n"):
        assert old in PROJECT
        file = tmp_path / "project.toml"
        file.write_text(PROJECT.replace(old, new, 1), encoding=encoding, newline=newline)
        return load_project(file)

    return edited


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_a_project_is_read_in_si(load, encoding, newline):
    project = load(encoding=encoding, newline=newline)
    np.testing.assert_array_equal(project.freq_hz, np.linspace(1e6, 1e10, 5))
    assert project.space.high.tolist() == [600e-6, 1200e-6]
    assert project.space["W"].span == "100 µm to 600 µm"
    assert project.settings == Settings(tolerance=1e-3)
    assert project.studies == {"measures": {"match": {"of": "S11", "at": "2 GHz"}}}


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("[simulator]", "[Simulator]"),
        ('kind = "microstrip"', 'Kind = "MICROSTRIP"'),
        ("er = ", "Er = "),
        ("min = ", "MIN = "),
        ("points = 5", 'Points = 5\nspacing = "Linear"'),
        (GOAL, 'Tolerance = 1e-3\nrepresentation = "s"\nmetric = "MAX"'),
    ],
)
def test_letter_case_of_keys_and_choices_does_not_count(load, old, new):
    clean, typed = load(), load(old, new)
    assert (typed.space, typed.settings) == (clean.space, clean.settings)
    assert typed.simulator.fingerprint == clean.simulator.fingerprint
    np.testing.assert_array_equal(typed.freq_hz, clean.freq_hz)


def test_frequencies_may_be_logarithmic_or_listed(load):
    np.testing.assert_allclose(
        load(SWEEP, SWEEP + '\nspacing = "log"').freq_hz, np.logspace(6, 10, 5)
    )
    assert load(SWEEP, 'list = [0, "1 kHz", 2e9]').freq_hz.tolist() == [0, 1e3, 2e9]


def test_a_grid_is_converted_to_si(load):
    settings = load(GOAL, 'grid = { h = ["0.8 mm", 5e-4, "1200um"], W = 24 }').settings
    assert settings.grid == {"W": 24, "h": (5e-4, 8e-4, 12e-4)}


def test_every_setting_is_a_key():
    defaults = {field.name: getattr(Settings(), field.name) for field in fields(Settings)}
    assert make_project(lambda f: f, **defaults).settings == Settings()


@pytest.mark.parametrize("thirty", ['"30"', "3e1", '"3e1"', "30.0"])
def test_a_count_may_be_quoted_or_have_an_exponent(load, thirty):
    lines = "order = N\nseed = N\nmax_simulations = N", "grid = { W = N, h = 2 }"
    for text in lines:
        written, plain = (load(GOAL, text.replace("N", n)).settings for n in (thirty, "30"))
        assert repr(written) == repr(plain)


@pytest.mark.parametrize("value", ['"30.5"', "30.5", '"30 mm"', "inf", '"nan"'])
def test_a_count_is_never_rounded(load, value):
    with pytest.raises(InputError, match="must be a whole number"):
        load(GOAL, f"max_simulations = {value}")


def test_seeds_are_relative_to_the_project(load, tmp_path):
    (tmp_path / "old").mkdir()
    assert load(GOAL, 'start_from = "old"').seeds == (tmp_path / "old",)
    assert load().seeds == ()


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("[surrogate]", "[surogate]", "[surogate] is not a known table. Did you mean surrogate?"),
        ("[frequency]", "seed = 1\n[frequency]", "seed is not in a table"),
        ('"3 cm"', "3 cm", "line 12 is not valid TOML"),
        ('"3 cm"', "3 cm", "Put a value with a unit in quotes"),
        ('"3 cm"', "“3 cm”", "Use straight quotes"),
        ("er = ", "er =\N{NO-BREAK SPACE}", "Retype its spaces"),
        ('"microstrip"', "microstrip", "Put text in quotes"),
        ('"microstrip"', '"microstip"', "[simulator]: kind = 'microstip' is not known. Did you"),
        ('kind = "microstrip"', "", "[simulator]: kind is missing"),
        ("[simulator]", "[optimize]", "there is no [simulator] table"),
        (f"[frequency]\n{SWEEP}", "", "[frequency]: this simulator needs frequencies"),
        ("points", "pionts", "[frequency]: pionts is not a known key. Did you mean points?"),
        ("points = 5", "points = 2.5", "[frequency]: points = 2.5 must be a whole number"),
        ("points = 5", "points = 1", "[frequency]: points = 1"),
        ("points = 5", 'spacing = "logg"', "Did you mean log?"),
        ('"1 MHz"', '0\nspacing = "log"', "needs a start above 0 Hz"),
        ('"1 MHz"', '"1 mm"', "[frequency]: start: '1 mm' is in m"),
        ('"1 MHz"', '"1 THz"', "start (1 THz) must be below stop (10 GHz)"),
        ('"1 MHz"', "-1", "below 0 Hz"),
        (SWEEP, "list = [1, 3, 2]", "2 Hz follows 3 Hz"),
        ("points = 5", "list = [1, 2]", "not both"),
        (
            'max = "0.6 mm"',
            'mx = "0.6 mm"',
            "[parameters]: W: mx is not a known key. Did you mean max",
        ),
        ('"0.6 mm"', '"0.06 mm"', "[parameters]: W: min (100 µm) must be below max (60 µm)"),
        ('"0.6 mm"', "600", "W: 600 has no unit"),
        ('"0.6 mm"', '"0.6 nn"', "'nn' is not a known unit"),
        ('{ min = 500e-6, max = "1200 um" }', '"1 mm"', "h = '1 mm' is not a range"),
        (
            GOAL,
            "tolerence = 1",
            "[surrogate]: tolerence is not a known key. Did you mean tolerance?",
        ),
        (GOAL, f"{GOAL}\nTolerance = 1", "tolerance is given twice"),
        (GOAL, "tolerance = 0", "[surrogate]: tolerance = 0 must be a number above 0"),
        (GOAL, "tolerance = true", "cannot be true or false"),
        (GOAL, 'passive = "false"', "passive = 'false' must be true or false"),
        (GOAL, 'form = "blnd"', "Did you mean blend?"),
        (GOAL, "grid = { W = 3 }", "grid: h is missing"),
        (GOAL, "grid = { W = 1, h = 2 }", "W = 1 must be a count or a list, of 2 or more"),
        (GOAL, "grid = { W = 2, h = [5e-4, 1e-3] }", "must include both ends"),
        (GOAL, "grid = { W = 2, h = [500, 1200] }", "Did you mean h=500um?"),
        (GOAL, 'start_from = ["gone"]', "gone does not exist"),
    ],
)
def test_a_mistake_is_named_with_its_file_and_place(load, old, new, message):
    with pytest.raises(InputError, match=rf"^\S+project\.toml: .*{re.escape(message)}"):
        load(old, new)


def test_a_missing_file_points_to_init(tmp_path):
    with pytest.raises(InputError, match="rootgrid init"):
        load_project(tmp_path)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("microstrip",), "is no simulator"),
        ((lambda f, W: f, [("W", 1, 2)]), "give a range for each name"),
        ((lambda f: f, None, 1e9), "two frequencies or more"),
        ((lambda f: f, None, [1, np.nan]), "not a finite number"),
    ],
)
def test_mistakes_from_python_are_explained(arguments, message):
    with pytest.raises(InputError, match=message):
        make_project(*arguments)


class Pin(Table):
    width: float


class Connector(Table):
    pins: list[Pin] = []  # noqa: RUF012
    named: dict[str, Pin] = {}  # noqa: RUF012
    size: int | list[int] = 1


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (
            {"pins": [{"width": 1}, {"widt": 1}]},
            "pins[2].widt is not a known key. Did you mean width?",
        ),
        ({"named": {"a": {}}}, "named.a.width is missing."),
        ({"size": "big"}, "size = 'big' must be a whole number."),
        (3, "3 must be a table."),
    ],
)
def test_errors_in_nested_tables_give_the_whole_key(table, message):
    with pytest.raises(InputError) as failure:
        validated(Connector, table, "[connector]")
    assert str(failure.value) == f"[connector]: {message}"
