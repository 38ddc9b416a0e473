"""What programs written against release 0.1.0 import, from its README, manual and examples."""

import numpy as np
import pytest

import adaptive_sampling
import studies
import surrogate
from tests.models import FREQ, exact_model, series_rlc

NAMES = {
    surrogate: "fit load certify export read_network inspect Surrogate RootgridError InputError "
    "FitError BandWarning",
    adaptive_sampling: "build ask_and_tell open_run load_project make_project Run Project "
    "Simulator SimulationError Progress ResultsWanted",
    studies: "optimize sensitivity estimate_yield Optimum Sensitivity Yield measure suggest "
    "write_page figures",
}


@pytest.mark.parametrize("package", NAMES, ids=lambda package: package.__name__)
def test_the_public_names_are_there(package):
    assert [name for name in NAMES[package].split() if not callable(getattr(package, name))] == []


def test_the_module_paths_work(tmp_path):
    from studies import transient
    from studies.explorer import figures, write_page
    from surrogate.formats.export import export
    from surrogate.formats.networks import read_network
    from surrogate.inspection import inspect
    from surrogate.samples import Response

    model, point = exact_model(), {"R": 5.0, "L": 9e-9}
    (file,) = export(model, tmp_path / "x.s2p", point).files
    response = Response.from_network(read_network(file))
    np.testing.assert_allclose(response.s, series_rlc(FREQ, **point), atol=1e-9)
    assert (inspect, figures, write_page) == (
        surrogate.inspect,
        studies.figures,
        studies.write_page,
    )
    assert abs(transient.step(model, point).values[-1]) < 1e-2  # the series capacitor blocks DC
