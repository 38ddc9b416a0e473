"""Netlists of models that were really fitted, whose coefficients are less kind than exact ones."""

import runpy

import numpy as np
import pytest

import adaptive_sampling
import surrogate
from studies import transient
from surrogate.io.export.files import export
from surrogate.proof.certificate import certify
from surrogate.proof.verdict import Certified
from tests import ngspice, support
from tests.netlists import read_back


def test_a_built_model_in_ngspice(tmp_path, structures):
    function, band, ranges = structures.CASES["microstrip"]
    model = adaptive_sampling.build(function, ranges, np.linspace(*band, 100), tolerance=0.01)
    exported, point = export(model, tmp_path / "x.sp"), {"W": 346e-6, "h": 841e-6}
    assert max(ngspice.mismatch(model, exported, point)) < 1e-6
    options = {"terminations": {1: "20+1nH", 2: "200//1pF"}, "duration": "3 ns"}
    wave, loads = transient.step(model, point, **options), transient.Setup.parse(options).loads
    assert ngspice.departure(exported, wave, loads(model.z0), 1, 2, point) < 1e-3
    assert isinstance(certify(read_back(exported.files[0], model.band[1])), Certified)


def test_a_capacitor_fitted_over_eight_decades_in_ngspice(tmp_path, shared):
    model = surrogate.fit(shared / "data/single/GRM32_DC0V_25degC_series.s2p")
    exported = export(model, tmp_path / "x.sp")
    assert max(ngspice.mismatch(model, exported)) < 1e-6
    freq, s, _ = ngspice.scattering(exported, model.z0, (100, 1e4))
    assert s == pytest.approx(model.evaluate(freq), abs=1e-6)


def test_the_raw_fit_of_the_example_grows_and_the_certified_one_settles(tmp_path, monkeypatch):
    support.tool("ngspice")
    monkeypatch.chdir(tmp_path)
    results = runpy.run_path(str(support.ROOT / "examples/active_fit/compare.py"))["compare"]()
    assert [guarantee for guarantee, _, _ in results.values()] == ["stable", "box"]
    assert results["raw"][2][-1] > 1e3
    assert results["certified"][2][-1] < 1e-2
