import shutil
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from adaptive_sampling import SimulationError, load_project
from adaptive_sampling.simulators.command import create
from adaptive_sampling.simulators.placeholders import fill
from surrogate import InputError
from surrogate.core.parameters import DesignSpace
from surrogate.core.units import parse_quantity
from tests.adaptive_sampling.scripted import gone, until
from tests.support import ROOT, tool

SPACE, POINT = DesignSpace.parse({"W": ("100 um", "600 um")}), {"W": 346e-6}
FREQ = np.array([1e9, 2e9])

# S11 is the first argument, at 1 and 2 GHz.
ECHO = 'printf "# GHz S RI R 50\\n1 $1 0\\n2 $1 0\\n" > out.s1p\n'


@pytest.fixture
def solver(tmp_path):
    def make(script=ECHO, folder=tmp_path / "my project", **options):
        folder.mkdir(exist_ok=True)
        (folder / "solve.sh").write_text(script)
        table = {"command": ["sh", "{project}/solve.sh", "{W:mm}"], "output": "out.s1p"} | options
        return replace(create(table, SPACE, folder), attempts=tmp_path / "attempts")

    return make


@given(st.floats(1e-15, 1e12), st.sampled_from(["mm", "um", "mil", "GHz", "pF", "deg"]))
def test_a_filled_in_number_reads_back(value, unit):
    assert float(fill("{x}", {"x": value})) == value
    read = parse_quantity(fill(f"{{x:{unit}}} {unit}", {"x": value})).value
    assert read == pytest.approx(value, rel=1e-14, abs=0)


def test_other_braces_are_left_alone_and_values_are_not_filled_in_again():
    text = '{"w": {W:um}} {2*{W}} {{W}} {{other}} ${HOME} {project}'
    filled = '{"w": 346} {2*0.000346} {W} {{other}} ${HOME} /a/{W}'
    assert fill(text, POINT | {"project": "/a/{W}"}) == filled


def test_each_attempt_keeps_its_folder_and_log(solver, tmp_path):
    command = solver(f"echo meshing; echo warning >&2; {ECHO}")
    for width in (346e-6, 5e-4):
        assert command.simulate(FREQ, {"W": width}).s[0, 0, 0] == pytest.approx(width * 1e3)
    assert (tmp_path / "attempts/0002/solver.log").read_text() == "meshing\nwarning\n"
    assert "W = 346 um" in (tmp_path / "attempts/0001/command.txt").read_text()


def test_no_shell_reads_the_arguments(solver, tmp_path):
    word = "$(touch x); * > 'y'"
    solver(f'echo "$2"; {ECHO}', command=["sh", "solve.sh", "{W}", word]).simulate(None, POINT)
    assert (tmp_path / "attempts/0001/solver.log").read_text() == f"{word}\n"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_a_template_keeps_its_encoding_and_line_ends(solver, tmp_path, encoding):
    text = "w = {W:um} \N{MICRO SIGN}m\r\nf = {freq_start:GHz} {freq_points}\r\n"
    (tmp_path / "deck.in.template").write_bytes(text.encode(encoding))
    solver(folder=tmp_path, templates=["deck.in.template"]).simulate(FREQ, POINT)
    expected = "w = 346 \N{MICRO SIGN}m\r\nf = 1 2\r\n".encode(encoding)
    assert (tmp_path / "attempts/0001/deck.in").read_bytes() == expected


def test_waveforms_in_a_file_for_each_port_give_s(solver, tmp_path):
    from scipy.signal import lsim

    t, corner = np.arange(600) * 5e-12, 2 * np.pi * 1.5e9
    drive = np.exp(-(((t - 4e-10) / 8e-11) ** 2))
    smoothed = lsim(([corner], [1, corner]), drive, t)[1]
    gains = np.array([[0.1, 0.2], [0.7, -0.3]])
    for port in (1, 2):
        table = np.column_stack([t, drive, np.outer(smoothed, gains[:, port - 1])])
        header = f"time,a{port},b1,b2"
        np.savetxt(tmp_path / f"port{port}.csv", table, delimiter=",", header=header, comments="")
    freq_hz = np.linspace(1e8, 3e9, 20)
    response = solver("cp ../../port?.csv .", output="port*.csv").simulate(freq_hz, POINT)
    assert np.abs(response.s - gains / (1 + 1j * freq_hz / 1.5e9)[:, None, None]).max() < 1e-3


def test_two_networks_for_one_point_are_refused(solver):
    with pytest.raises(SimulationError, match=r"copy\.s1p and .*out\.s1p are results of one"):
        solver(f"{ECHO} cp out.s1p copy.s1p", output="*.s1p", retries=0).simulate(FREQ, POINT)


def test_a_failed_attempt_is_tried_again(solver):
    flaky = f"[ -d ../0003 ] || exit 1; {ECHO}"
    assert solver(flaky, retries=2).simulate(FREQ, POINT).ports == 1


@pytest.mark.parametrize(
    ("script", "message"),
    [
        ("seq 100; printf '\\033[31mno licence'; exit 3", r"status 3.*\n    100\n    no licence$"),
        (f"{ECHO} kill -SEGV $$", "signal 11"),
        ("touch other.s1p", r"wrote no out\.s1p\. Its folder holds other\.s1p"),
        (ECHO.replace("$1", "nan"), r"out\.s1p.*(?i:nan)"),
        (ECHO.replace("2 $1 0", ""), "covers 1 GHz to 1 GHz"),
    ],
)
def test_a_failure_gives_its_cause_and_the_solvers_last_lines(solver, script, message):
    with pytest.raises(SimulationError, match=f"(?s){message}"):
        solver(script, retries=0).simulate(FREQ, POINT)


TREE = f"""
sleep 100 & echo $! >> ../../pids
(sleep 100 & echo $! >> ../../pids)
{sys.executable} -Sc 'import os, time; os.setsid(); time.sleep(100)' & echo $! >> ../../pids
echo $$ >> ../../pids
wait
"""


def tree(folder):
    file = folder / "pids"
    return [int(pid) for pid in file.read_text().split()] if file.exists() else []


def test_a_timeout_ends_children_orphans_and_those_that_left_the_group(solver, tmp_path):
    with pytest.raises(SimulationError, match="timeout of 1 s"):
        solver(TREE, timeout=1, retries=0).simulate(FREQ, POINT)
    assert len(tree(tmp_path)) == 4
    until(lambda: all(map(gone, tree(tmp_path))), 30)


def test_a_solver_does_not_outlive_a_killed_build(tmp_path):
    (folder := tmp_path / "a/b").mkdir(parents=True)
    script = (
        "import sys; from adaptive_sampling.simulators.processes import supervised\n"
        "with supervised(['sh', '-c', 'sleep 0.3;' + sys.argv[1]]) as solver: solver.wait()"
    )
    with subprocess.Popen([sys.executable, "-c", script, TREE], cwd=folder) as parent:
        until(lambda: len(tree(tmp_path)) == 4)
        parent.kill()
    until(lambda: all(map(gone, tree(tmp_path))), 30)


def test_the_fingerprint_follows_what_the_results_depend_on(solver, tmp_path):
    folder = tmp_path / "p"
    (folder / "lib").mkdir(parents=True)
    for name in ("deck", "mesh file.msh", "lib/a.mod", "notes.txt", "calls.log"):
        (folder / name).write_text("include {project}/mesh file.msh ; {project}/calls.log")

    def changes(name, **options):
        before = solver(folder=folder, templates=["deck"], **options).fingerprint
        (folder / name).write_text((folder / name).read_text() + "\nedited")
        return solver(folder=folder, templates=["deck"], **options).fingerprint != before

    assert changes("deck")
    assert changes("mesh file.msh")
    assert changes("lib/a.mod", depends=["lib"])
    assert changes("lib/a.mod", depends=["*/*.mod"])
    assert not changes("notes.txt")
    assert not changes("calls.log")
    assert solver().fingerprint != solver(f"{ECHO} # edited").fingerprint
    assert solver().fingerprint == solver(folder=tmp_path / "moved", timeout="2 h").fingerprint


def test_only_scripts_are_looked_for_in_the_project(solver, tmp_path):
    (tmp_path / "report.txt").write_text("precious")
    words = ["sh", "-e", "solve.sh", "{W}", "report.txt"]
    solver(f'echo new > "$2"; {ECHO}', folder=tmp_path, command=words).simulate(FREQ, POINT)
    assert (tmp_path / "report.txt").read_text() == "precious"


def test_a_module_that_a_python_script_imports_is_part_of_the_fingerprint(solver, tmp_path):
    (tmp_path / "solve.py").write_text("import geometry")
    prints = set()
    for length in (1, 2, 2):
        (tmp_path / "geometry.py").write_text(f"length = {length}")
        prints.add(solver(folder=tmp_path, command=["{python}", "solve.py", "{W}"]).fingerprint)
    assert len(prints) == 2


def test_a_script_that_is_edited_during_a_run_stops_it(solver):
    with pytest.raises(InputError, match=r"solve\.sh changed during the run"):
        solver(f'{ECHO} echo >> "$0"').simulate(FREQ, POINT)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"command": "sh solve.sh {W}"}, "must be a list"),
        ({"command": ["sh", "{w}"]}, "Did you mean W"),
        ({"command": ["sh", "solve.sh"]}, "never told W"),
        ({"command": ["sh", "{W:GHz}"]}, "is in Hz, but W is in m"),
        ({"command": ["sh", "{W:.3f}"]}, "not a known unit"),
        ({"command": ["sh", "{W}", "{freq_stop}"]}, r"needs a \[frequency\]"),
        ({"command": ["no-such-solver", "{W}"]}, "no-such-solver cannot be started"),
        ({"output": "../out.s1p"}, "own folder"),
        ({"templates": ["missing.cir"]}, r"missing\.cir: cannot be read"),
        ({"depends": ["*.msh"]}, "no file"),
        ({"timeout": "soon"}, "must be a time"),
        ({"timout": 5}, "Did you mean timeout"),
    ],
)
def test_a_wrong_set_up_is_explained(solver, options, message):
    with pytest.raises(InputError, match=message):
        solver(**options).simulate(None, POINT)


def example(name, tmp_path):
    tool(name)
    return load_project(shutil.copytree(ROOT / "examples" / name, tmp_path / name) / "project.toml")


def test_the_ngspice_example_matches_the_circuits_chain_matrix(tmp_path):
    project, L, C = example("ngspice", tmp_path), 9e-9, 3e-12
    response = project.simulator.simulate(project.freq_hz, {"L": L, "C": C})
    s = 2j * np.pi * project.freq_hz
    y = 50 / (0.2 + s * 0.3e-9 + 1 / (s * C))
    z = 1 / (1 / (s * L + 6.2832e9 * L / 60) + s * 0.08e-12) / 50
    s21 = 2 / (2 * (1 + z * y) + z + y * (2 + z * y)) * np.exp(-s * 60e-12)
    assert np.abs(response.s[:, 1, 0] - s21).max() < 1e-5


def test_the_nec2c_example_resonates_as_a_half_wave_dipole(tmp_path):
    project = example("nec2c", tmp_path)
    response = project.simulator.simulate(project.freq_hz, {"arm": 0.165, "radius": 1e-3})
    z = 50 * (1 + response.s[:, 0, 0]) / (1 - response.s[:, 0, 0])
    resonance = np.abs(z.imag).argmin()
    assert 0.46 < 0.33 * response.freq_hz[resonance] / 299792458 < 0.49
    assert 68 < z[resonance].real < 76
