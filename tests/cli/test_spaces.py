import json

import pytest

from adaptive_sampling import load_project
from tests.cli.small import write_project
from tests.support import tool


@pytest.mark.parametrize("example", ["spiral", "yagi", "matching"])
def test_an_example_of_a_real_job_is_tuned(rootgrid, example, tmp_path):
    if example == "yagi":
        tool("nec2c")
    assert rootgrid("init", tmp_path / "job", "--example", example).exit_code == 0
    result = rootgrid("tune", tmp_path / "job", "-o", tmp_path / "run", "--json")
    assert result.exit_code == 0, result.output
    tuned, space = json.loads(result.stdout), load_project(tmp_path / "job").space
    assert tuned["simulations"] <= 40
    assert not space.objection(tuned["best"])
    assert all(tuned["best"][p.name] in p.choices for p in space if p.choices)


def test_eval_and_export_tell_a_user_who_leaves_the_constraints(rootgrid, tmp_path):
    project = write_project(tmp_path, space={"require": "L <= 6.5 nH"})
    assert rootgrid("build", project, "-o", tmp_path / "run").exit_code == 0
    for words in (["eval"], *(["export", "-o", tmp_path / f"x.{end}"] for end in ("sp", "npz"))):
        assert "breaks" not in rootgrid(*words, tmp_path / "run", "L=6nH").stderr
        outside = rootgrid(*words, tmp_path / "run", "L=7nH")
        assert outside.exit_code == 0
        assert "Warning: L = 7 nH breaks L <= 6.5 nH" in outside.stderr
    rootgrid("export", tmp_path / "run", "-o", tmp_path / "whole.sp")
    assert "L <= 6.5 nH" in (tmp_path / "whole.sp").read_text()
