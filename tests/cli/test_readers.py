import json
import shutil

from tests.models import exact_model
from tests.support import DATA

SAVED = DATA / "as_saved"


def test_inspect_describes_a_file_and_what_was_repaired(rootgrid):
    result = rootgrid("inspect", SAVED / "general/out_of_order.s2p")
    assert result.exit_code == 0
    for phrase in ("2-port, at 50 ohm", "1 GHz to 4.5 GHz", "not reciprocal", "out of order"):
        assert phrase in result.stdout


def test_inspect_gives_a_sweep_as_json(rootgrid, tmp_path):
    for width in (1, 2, 5):
        shutil.copy(SAVED / "general/clean.s2p", tmp_path / f"a{width}.s2p")
    exact_model().save(tmp_path / "model.npz")
    found = json.loads(rootgrid("inspect", tmp_path, "--pattern", "a{W:mm}", "--json").stdout)
    assert (found["kind"], found["ports"], found["band_hz"]) == ("sweep", 2, [1e9, 4.5e9])
    assert found["parameters"]["W"]["widest_gap"] == [2e-3, 5e-3]
    assert [sample["point"]["W"] for sample in found["samples"]] == [1e-3, 2e-3, 5e-3]


def test_inspect_describes_a_model_or_its_run_folder(rootgrid, tmp_path):
    model = exact_model()
    model.save(tmp_path / "model.npz")
    assert "Guarantee" in rootgrid("inspect", tmp_path / "model.npz").stdout
    found = json.loads(rootgrid("inspect", tmp_path, "--json").stdout)
    assert (found["kind"], found["guarantee"]) == ("model", model.guarantee)


def test_text_from_files_stays_text(rootgrid, tmp_path):
    shutil.copy(SAVED / "general/clean.s2p", tmp_path)
    (tmp_path / "[red]\x1b[2J.md").touch()
    shown = rootgrid("inspect", tmp_path).stdout
    assert "[red]" in shown
    assert "\x1b[2J" not in shown


def test_a_damaged_file_exits_2_with_one_message(rootgrid):
    result = rootgrid("inspect", SAVED / "refused/not_a_number.s2p")
    assert result.exit_code == 2
    assert result.stderr.endswith("not_a_number.s2p: line 3: 'NaN' is not a finite number.\n")
