import json

from tests.models import exact_model


def test_explore_writes_the_page_and_gives_its_path(rootgrid, tmp_path):
    exact_model().save(tmp_path / "model.npz")
    result = rootgrid("explore", tmp_path, "--json")
    assert json.loads(result.stdout) == {"page": str(tmp_path / "explorer.html")}
    assert rootgrid("explore", tmp_path, "-o", tmp_path / "new" / "x.html").exit_code == 0
    assert (tmp_path / "new" / "x.html").read_bytes() == (tmp_path / "explorer.html").read_bytes()


def test_explore_never_writes_over_a_model(rootgrid, tmp_path):
    exact_model().save(file := tmp_path / "model.npz")
    before = file.read_bytes()
    result = rootgrid("explore", file, "-o", file)
    assert (result.exit_code, file.read_bytes()) == (2, before)
    assert "model.html" in result.stderr


def test_explore_needs_a_model(rootgrid, tmp_path):
    result = rootgrid("explore", tmp_path)
    assert result.exit_code == 2
    assert "model.npz" in result.stderr
    assert not list(tmp_path.iterdir())
