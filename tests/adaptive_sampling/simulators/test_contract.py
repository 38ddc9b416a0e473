"""What every backend promises."""

import pickle
import shutil
import subprocess
import sys
from itertools import product

import numpy as np
import pytest

from adaptive_sampling.project.definition import load_project, make_project
from adaptive_sampling.simulators.protocol import Simulator
from adaptive_sampling.simulators.registry import BUILT_IN, kinds
from surrogate.core.errors import InputError
from surrogate.core.samples import Response
from surrogate.io.networks.writing import write_touchstone
from tests.support import ROOT

STRUCTURES = ["microstrip", "coupled_microstrip", "wires", "rlgc", "rlgc_table", "cascade"]
BACKENDS = [*STRUCTURES, "python", "files", "command", "plugin"]

HEAD = """
[frequency]
start = "1 GHz"
stop = "2 GHz"
points = 2
[parameters]
r = { min = 0.1, max = 0.5 }
[simulator]
"""
SOLVER = """import sys
open(sys.argv[2], "w").write("# GHz S RI R 50\\n1 {0} 0\\n2 {0} 0\\n".format(sys.argv[1]))
"""
PLUGIN = """
from dataclasses import dataclass
from adaptive_sampling.simulators.tables import check_keys
from surrogate.core.samples import Response

@dataclass
class Mirror:
    fingerprint: str = "mirror 1"

    def simulate(self, freq_hz, point):
        return Response.checked(freq_hz, 0 * freq_hz + point["r"])

def create(options, space, folder):
    check_keys(options, [])
    return Mirror()

def careless(options, space, folder):
    return 1 / len(options)
"""
TABLE = """r,freq,R,L,G,C
0.1,1e9,5,2.5e-7,0,1e-10
0.1,2e10,5,2.5e-7,0,1e-10
0.5,1e9,9,3.5e-7,1e-3,1e-10
0.5,2e10,9,3.5e-7,1e-3,1e-10
"""
TABLES = {
    "files": 'kind = "files"\npath = "sweep"',
    "command": f"""kind = "command"
command = ['{sys.executable}', "-S", "{{project}}/solve.py", "{{r}}", "{{output}}"]
output = "out.s1p"
""",
    "plugin": 'kind = "mirror"',
    "rlgc_table": 'kind = "rlgc"\ntable = "line.csv"\nlength = "2 cm"',
}


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """A folder on the path that holds an installed plug-in."""
    folder = tmp_path_factory.mktemp("site")
    (folder / "mirror_plugin.py").write_text(PLUGIN)
    (info := folder / "mirror-1.0.dist-info").mkdir()
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: mirror\nVersion: 1.0\n")
    (info / "entry_points.txt").write_text(
        "[rootgrid.simulators]\nmirror = mirror_plugin:create\ncareless = mirror_plugin:careless\n"
    )
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(folder)
        yield folder


@pytest.fixture(scope="module")
def folders(tmp_path_factory, site):
    root = tmp_path_factory.mktemp("projects")
    for name in set(BACKENDS) - set(TABLES):
        shutil.copytree(ROOT / "examples" / name, root / name)
    for name, table in TABLES.items():
        (root / name).mkdir()
        (root / name / "project.toml").write_text(HEAD + table)
    (root / "command/solve.py").write_text(SOLVER)
    (root / "rlgc_table/line.csv").write_text(TABLE)
    for r in (0.1, 0.3, 0.5):
        write_touchstone(root / f"files/sweep/r={r}.s1p", Response.checked([1e9, 2e9], [r, r]))
    return root


def corners(project):
    return [project.space.point(np.array(t)) for t in product([-1, 1], repeat=len(project.space))]


def test_the_suite_covers_every_backend_that_can_be_called():
    assert set(BUILT_IN) - set(BACKENDS) == {"manual"}


@pytest.mark.parametrize("name", BACKENDS)
def test_a_pickled_copy_gives_the_same_sound_response(folders, name):
    project = load_project(folders / name)
    point = corners(project)[0]
    assert isinstance(project.simulator, Simulator)
    response = project.simulator.simulate(project.freq_hz, point)
    Response.checked(response.freq_hz, response.s, response.z0)
    if project.freq_hz is not None:
        np.testing.assert_array_equal(response.freq_hz, project.freq_hz)
    copy = pickle.loads(pickle.dumps(project.simulator))
    np.testing.assert_array_equal(copy.simulate(project.freq_hz, point).s, response.s)
    assert point == corners(project)[0]


@pytest.mark.parametrize("name", BACKENDS)
def test_every_parameter_has_an_effect(folders, name):
    project = load_project(folders / name)
    first, *others = (project.simulator.simulate(project.freq_hz, p).s for p in corners(project))
    assert min(np.abs(other - first).max() for other in others) > 1e-3


@pytest.mark.parametrize("name", BACKENDS)
def test_a_mistyped_key_is_named_with_its_table(folders, name, tmp_path):
    file = shutil.copytree(folders / name, tmp_path / name) / "project.toml"
    file.write_text(file.read_text().replace("\n[simulator]\n", "\n[simulator]\ncolour = 1\n"))
    with pytest.raises(InputError, match=r"project.toml: \[simulator\]: colour is not a known key"):
        load_project(file)


def test_fingerprints_differ_and_hold_in_another_process_and_folder(folders, site, tmp_path):
    here = [load_project(folders / name).simulator.fingerprint for name in BACKENDS]
    moved = shutil.copytree(folders, tmp_path / "moved")
    code = (
        "import sys; sys.path[:0] = sys.argv[1:3]\n"
        "from adaptive_sampling.project.definition import load_project\n"
        "for name in sys.argv[3:]: print(load_project(name).simulator.fingerprint)"
    )
    command = [sys.executable, "-c", code, site, ROOT, *BACKENDS]
    there = subprocess.run(command, cwd=moved, capture_output=True, text=True, check=True).stdout
    assert there.splitlines() == here
    assert len(set(here)) == len(here)


@pytest.mark.parametrize("name", STRUCTURES)
def test_a_fingerprint_follows_the_settings_but_not_the_box(folders, name, tmp_path):
    file = shutil.copytree(folders / name, tmp_path / name) / "project.toml"
    project = load_project(file)
    first = project.space.parameters[0]
    text = file.read_text().replace(f"{first.name} = {{ min", "# ")
    narrower = f"{first.name} = {{ min = {first.min * 1.01}, max = {first.max} }} #"
    file.write_text(text := text.replace("\n[parameters]", f"\n[parameters]\n{narrower}"))
    assert load_project(file).simulator.fingerprint == project.simulator.fingerprint
    file.write_text(text.replace("\n[simulator]\n", "\n[simulator]\nz0 = 75\n"))
    assert load_project(file).simulator.fingerprint != project.simulator.fingerprint


@pytest.mark.parametrize("name", STRUCTURES)
def test_structures_are_passive_reciprocal_and_continuous_down_to_0_hz(folders, name):
    project = load_project(folders / name)
    for point in corners(project):
        response = project.simulator.simulate(np.r_[0, np.geomspace(1e-3, 2e10, 60)], point)
        assert response.gain.max() < 1 + 1e-12
        assert response.asymmetry < 1e-12
        assert np.abs(response.s[0].imag).max() < 1e-14
        assert np.abs(response.s[1] - response.s[0]).max() < 1e-6


@pytest.mark.parametrize("name", STRUCTURES)
def test_structures_are_causal(folders, name):
    """Only a causal S has, at a point of the right half plane, the Poisson mean of the axis.

    Both sides are tapered by 1 / (1 + s/sigma)^6, which is causal too, so that the integral ends.
    """
    project = load_project(folders / name)
    point, simulator, sigma_hz = corners(project)[-1], project.simulator, 1e9
    nodes, weights = np.polynomial.legendre.leggauss(200)
    last = np.arctan(20)
    ratio = np.tan((nodes + 1) / 2 * last)
    on_axis = simulator.simulate(sigma_hz * ratio, point).s
    mean = np.tensordot(weights * last / np.pi / (1 + 1j * ratio) ** 6, on_axis, 1).real
    values = {key: value(point) for key, value in simulator.settings.items()}
    inside = simulator.scattering(np.array([2 * np.pi * sigma_hz + 0j]), values, point)[0]
    np.testing.assert_allclose(mean * 2**6, inside, atol=1e-5)


def test_plugins_are_listed_and_suggested(site):
    assert "mirror" in kinds()
    with pytest.raises(InputError, match="Did you mean mirror"):
        make_project({"kind": "miror"})


@pytest.mark.parametrize(
    ("options", "message"), [({}, "failed: ZeroDivisionError"), ({"a": 1}, "must return an object")]
)
def test_a_faulty_plugin_is_named(site, options, message):
    with pytest.raises(InputError, match=rf"careless \(mirror_plugin:careless\) {message}"):
        make_project({"kind": "careless", **options})
