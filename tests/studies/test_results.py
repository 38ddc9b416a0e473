import json

import pytest

import surrogate
from studies.results import model_digest, read_result
from surrogate import InputError
from tests.models import exact_model


@pytest.mark.parametrize("form", ["polynomial", "barycentric", "blend"])
def test_a_models_digest_survives_its_file(tmp_path, form):
    exact_model(form).save(tmp_path / "model.npz")
    digest = model_digest(surrogate.load(tmp_path))
    assert digest == model_digest(exact_model(form)) != model_digest(exact_model(form, "Y"))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("{", "damaged"),
        ("[1]", "damaged"),
        (json.dumps({"format": "rootgrid yield", "version": 1}), "damaged"),
        (json.dumps({"format": "rootgrid optimize", "version": 2}), "newer rootgrid"),
    ],
)
def test_a_damaged_or_newer_result_is_refused(tmp_path, text, message):
    assert read_result(tmp_path, "optimize") is None
    (tmp_path / "optimize.json").write_text(text)
    with pytest.raises(InputError, match=message):
        read_result(tmp_path, "optimize")
