import json
import shutil
from dataclasses import replace

import pytest

import studies
import surrogate
from studies.scaffold import example_folder
from studies.specification.building import build_run
from studies.specification.results import model_digest, read_result
from surrogate import InputError
from tests.models import exact_model
from tests.support import DATA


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


def test_a_projects_specification_is_kept_in_si_values(tmp_path):
    build_run(example_folder("demo"), tmp_path, max_simulations=1)
    saved = read_result(tmp_path, "specification")
    assert saved["measures"]["pass_band"]["band"] == [1e8, 2e9]
    assert saved["variation"]["L1"] == {"shape": "normal", "size": 20e-6, "relative": False}


def run_studies(folder):
    """The studies whose files, in version 1, are kept in tests/data/results_v1."""
    model, measures = exact_model(), {"loss": {"of": "S21", "at": "3 GHz"}}
    model = replace(model, freq_hz=model.freq_hz[[0, -1]])
    goal = {"require": "loss >= -4", "run": folder}
    studies.optimize(model, measures, minimize="loss", trials=2, **goal)
    studies.sensitivity(model, measures, samples=256, run=folder)
    studies.estimate_yield(model, measures, variation={"L": {"normal": "1%"}}, draws=64, **goal)


def layout(content, path=()):
    """The path of every key."""
    if isinstance(content, dict):
        return {path}.union(*(layout(item, (*path, key)) for key, item in content.items()))
    return layout(content[0], path) if isinstance(content, list) and content else {path}


def test_results_keep_every_key_of_version_1_and_can_replace_its_files(tmp_path):
    shutil.copytree(DATA / "results_v1", tmp_path, dirs_exist_ok=True)
    run_studies(tmp_path)
    for kind in ("specification", "optimize", "sensitivity", "yield"):
        assert layout(read_result(DATA / "results_v1", kind)) <= layout(read_result(tmp_path, kind))


def test_a_later_study_keeps_the_goal_unless_it_states_another(tmp_path):
    run_studies(tmp_path)
    saved = read_result(tmp_path, "specification")
    assert saved["objectives"][0]["measure"] == "loss"
    assert list(saved["variation"]) == ["L"]
    stamps = {read_result(tmp_path, kind)["goal"] for kind in ("optimize", "sensitivity", "yield")}
    assert len(stamps) == 1
    other = {"loss": {"of": "S21", "at": "2 GHz"}}
    assert "goal" in studies.sensitivity(exact_model(), other, samples=256, run=tmp_path).origin
    assert not read_result(tmp_path, "specification")["objectives"]
