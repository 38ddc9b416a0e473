import pytest

from studies.specification.definition import Specification
from surrogate import InputError
from tests.models import SPACE

MEASURES = {
    "loss": {"of": "S21", "at": 2e9},
    "f0": {"of": "S21", "take": "peak"},
    "turn": {"of": "S21", "as": "phase", "at": 2e9},
}


def parse(variation=None, **goal):
    tables = {"measures": MEASURES, "optimize": goal, "variation": variation or {}}
    return Specification.parse(tables, SPACE)


@pytest.mark.parametrize(
    ("text", "limits"),
    [
        ("loss >= -1", [("loss", ">=", -1)]),
        ("-1dB<loss", [("loss", ">=", -1)]),
        ("loss \u2264 \u22121.5 dB", [("loss", "<=", -1.5)]),
        ("2 GHz <= f0 <= 2.1GHz", [("f0", ">=", 2e9), ("f0", "<=", 2.1e9)]),
        ("2.1e9 >= f0 >= 2e9", [("f0", "<=", 2.1e9), ("f0", ">=", 2e9)]),
        ("turn <= 45 deg", [("turn", "<=", 45)]),
        ("turn <= 45", [("turn", "<=", 45)]),
        ("L <= 9 nH", [("L", "<=", 9e-9)]),
    ],
)
def test_requirements_are_read_as_people_write_them(text, limits):
    assert [(r.measure, r.relation, r.limit) for r in parse(require=text).requirements] == limits


def test_a_requirement_is_never_run(tmp_path):
    with pytest.raises(InputError):
        parse(require=f"loss >= open({str(tmp_path / 'x')!r}, 'w')")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("goal", "message"),
    [
        ({"minimise": ["loss"]}, "Did you mean minimize"),
        ({"minimize": ["los"]}, "Did you mean loss"),
        ({"minimize": "loss", "maximize": "loss"}, "objective twice"),
        ({"require": "loss == 1"}, "use target"),
        ({"require": "loss >= f0"}, "Write it like"),
        ({"require": "loss >= 1 GHz"}, "a value in dB"),
        ({"require": "3e9 <= f0 <= 2e9"}, "No range"),
        ({"require": "2e9 <= f0 >= 3e9"}, "No range"),
        ({"target": ["f0"]}, "A table"),
        ({"fixed": {"L": 9}}, "Did you mean L=9nH"),
        ({"step": {"L": "7 nH"}}, "No multiple"),
        ({"step": {"L": 0}}, "above 0"),
        ({"trials": 0}, "whole number"),
        ({"sampler": "tpee"}, "Did you mean tpe"),
        ({"variation": {"W": {"normal": 1}}}, "no parameter W"),
        ({"variation": {"L": {"normal": 0.1}}}, "Add a unit"),
        ({"variation": {"L": {"normal": "1%", "uniform": "1%"}}}, "one spread"),
    ],
)
def test_a_bad_specification_is_explained(goal, message):
    with pytest.raises(InputError, match=message):
        parse(**goal)
