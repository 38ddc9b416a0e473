import json
from dataclasses import replace

import pytest

from tests.models import exact_model


@pytest.mark.parametrize("method", ["enclosure", "hamiltonian", "lmi"])
def test_certify_confirms_a_true_claim(rootgrid, tmp_path, method):
    exact_model().save(tmp_path / "model.npz")
    result = rootgrid("certify", tmp_path, "--method", method, "--json")
    assert result.exit_code == 0
    assert json.loads(result.stdout)["guarantee"] == "box"


def test_certify_refutes_a_false_claim_and_says_where(rootgrid, tmp_path):
    model, path = exact_model(), tmp_path / "model.npz"
    patch = replace(model.regions[0], numerator=1.05 * model.regions[0].numerator)
    replace(model, regions=(patch,)).save(path)
    result = rootgrid("certify", path)
    assert result.exit_code == 1
    assert "NOT confirmed" in result.stdout
    assert "It is active at R = " in result.stdout
    report = json.loads(rootgrid("certify", path, "--json").stdout)
    assert (report["guarantee"], report["claimed"]) == ("none", "box")
    assert 8e-9 <= report["violation"]["point"]["L"] <= 12e-9


def test_certify_explains_bad_input(rootgrid, tmp_path):
    assert rootgrid("certify", tmp_path / "absent.npz").exit_code == 2
    exact_model().save(tmp_path / "model.npz")
    result = rootgrid("certify", tmp_path, "--method", "lmo")
    assert result.exit_code == 2
    assert "Did you mean lmi?" in result.stderr
