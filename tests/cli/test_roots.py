import json

import pytest

import surrogate
from benchmarks import root_networks as networks
from surrogate.core.samples import Response
from surrogate.io.networks.writing import write_touchstone
from tests.models import FREQ, series_rlc

BOND = networks.wire_bond()


@pytest.fixture
def fit(rootgrid, tmp_path):
    def run(response, *options):
        write_touchstone(tmp_path / "data.s2p", response)
        return rootgrid("fit", tmp_path / "data.s2p", "-o", tmp_path / "model.npz", *options)

    return run


def test_one_file_gives_a_certified_model(fit, tmp_path):
    result = fit(BOND, "--json")
    report = json.loads(result.stdout)
    assert result.exit_code == 0
    assert (report["simulations"], report["converged"], report["guarantee"]) == (1, True, "box")
    miss = abs(surrogate.load(tmp_path / "model.npz").evaluate(BOND.freq_hz) - BOND.s).max()
    assert miss <= report["error"] < 3e-4


def test_noise_floor_is_a_failure_only_against_a_stated_tolerance(fit, tmp_path):
    noisy = networks.noisy(BOND, 5e-3)
    assert fit(noisy, "--tolerance", "3e-3").exit_code == 1
    assert not surrogate.load(tmp_path / "model.npz").record.converged
    result = fit(noisy)
    assert result.exit_code == 0
    assert "noise floor" in result.stdout


def test_options_reach_the_model(fit):
    options = "--band 10GHz:30GHz --order 5 --metric rms --weight S21=3 --basis orthonormal --json"
    report = json.loads(fit(BOND, *options.split()).stdout)
    assert (report["band_hz"], report["order"], report["metric"]) == ([1e10, 3e10], 5, "rms")


def test_active_data_is_refused_with_the_way_out(fit, tmp_path):
    amplifier = Response(BOND.freq_hz, 2 * BOND.s, BOND.z0)
    result = fit(amplifier)
    assert (result.exit_code, result.stdout) == (2, "")
    assert "--active" in result.stderr
    assert not (tmp_path / "model.npz").exists()
    assert json.loads(fit(amplifier, "--active", "--json").stdout)["guarantee"] == "stable"


def test_data_is_never_overwritten(rootgrid, tmp_path):
    write_touchstone(path := tmp_path / "data.s2p", BOND)
    before = path.read_bytes()
    assert rootgrid("fit", path, "-o", path).exit_code == 2
    assert path.read_bytes() == before


def test_sweep(rootgrid, tmp_path):
    for ohms in range(2, 11):
        response = Response.checked(FREQ, series_rlc(FREQ, ohms, 1e-8))
        write_touchstone(tmp_path / f"rlc_R={ohms}.s2p", response)
    assert rootgrid("fit", tmp_path, "-o", tmp_path / "m.npz", "--norm", "l1").exit_code == 2
    assert rootgrid("fit", tmp_path, "-o", tmp_path / "m.npz").exit_code == 0
    s = surrogate.load(tmp_path / "m.npz").evaluate(FREQ, {"R": 4.5})
    assert abs(s - series_rlc(FREQ, 4.5, 1e-8)).max() < 3e-3
