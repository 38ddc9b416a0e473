import json

import pytest

from adaptive_sampling.project.definition import load_project
from studies.specification.definition import Specification

SELF_CONTAINED = ["microstrip", "coupled_microstrip", "wires", "rlgc", "cascade", "python"]


@pytest.mark.parametrize("name", SELF_CONTAINED)
def test_init_writes_a_project_that_loads(rootgrid, tmp_path, name):
    result = rootgrid("init", tmp_path / "new [1]", "--example", name, "--json")
    assert str(tmp_path / "new [1]/project.toml") in json.loads(result.stdout)["files"]
    project = load_project(tmp_path / "new [1]")
    assert Specification.parse(project.studies, project.space).measures


def test_init_starts_from_the_microstrip_and_says_what_is_next(rootgrid, tmp_path):
    result = rootgrid("init", tmp_path)
    assert "rootgrid build" in result.stdout
    assert load_project(tmp_path).space.names == ("W", "h")


def test_init_writes_nothing_if_a_file_is_in_the_way(rootgrid, tmp_path):
    (mine := tmp_path / "structure.py").write_text("mine")
    for folder in (tmp_path, mine):
        result = rootgrid("init", folder, "--example", "python")
        assert result.exit_code == 2
        assert "nothing was written" in result.stderr
    assert (list(tmp_path.iterdir()), mine.read_text()) == ([mine], "mine")


def test_init_suggests_the_nearest_example(rootgrid, tmp_path):
    result = rootgrid("init", tmp_path, "--example", "wire")
    assert result.exit_code == 2
    assert "Did you mean wires?" in result.stderr
