import numpy as np
import pytest

import surrogate
from adaptive_sampling import ask_and_tell, build
from adaptive_sampling.execution.inbox import ResultsWanted
from adaptive_sampling.simulators.outputs import read_outputs
from surrogate.core.errors import InputError
from surrogate.core.samples import Response
from surrogate.io.networks.writing import write_touchstone
from tests.cli.small import BAND, FREQ, PROGRAM, program, reflection, write_project

RANGES = {"L": ("5 nH", "7 nH")}


def gain(L):
    return 3 * np.sin(L / 1e-9) + FREQ / 1e9


@pytest.mark.parametrize(
    "text",
    [
        "freq_MHz,gain_dBi,fb\n500,1.5,20\n1500,-2.25,10\n",
        "Pattern of run 7\n\nFreq [GHz];gain_dBi;fb\n0,5;1,5;20\n;;\n1,5;-2,25;10\n\n",
        "# f (Hz)\tgain_dBi\tfb\r\n1.5e9\t-2.25\t10\r\n5e8\t1.5\t20\r\n",
        "gain_dBi  frequency  fb\n 1.5  500  20\n-2.25 1500  10",
        '\ufeff"freq","gain_dBi","fb",\n"0,5","1,5","20",\n"1,5","-2,25","10",\n',
        "f_GHz,gain_dBi,spare,fb,remark\n0.5,1.5,,20,checked\n1.5,-2.25,,10,\n",
        ",freq/MHz,gain_dBi,fb\n0,500,1.5,20\n1,1500,-2.25,10\n",
    ],
)
def test_a_table_reads_the_same_however_it_was_saved(tmp_path, text):
    (tmp_path / "gain.csv").write_bytes(text.encode())
    outputs = read_outputs(tmp_path / "gain.csv", FREQ)
    found = {name: (x.freq_hz.tolist(), x.values.tolist()) for name, x in outputs.items()}
    assert found == {"gain_dBi": ([5e8, 1.5e9], [1.5, -2.25]), "fb": ([5e8, 1.5e9], [20, 10])}


@pytest.mark.parametrize(
    "text",
    [
        "size\n0.0025\n",
        "Layout 7, final\n\nsize [mm];\n2,5;\n",
        'size (mm)\n"2,5"',
        "n,size [um]\n1,2500\n",
    ],
)
def test_one_row_gives_one_number_in_si(tmp_path, text):
    (tmp_path / "size.csv").write_text(text)
    size = read_outputs(tmp_path / "size.csv", FREQ)["size"]
    assert (size.values.tolist(), size.freq_hz.size) == ([pytest.approx(2.5e-3)], 0)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "needs a row of names"),
        ("1,2\n3,4\n", "needs a row of names"),
        ("a,b\n1,2\n3,4\n", "2 rows, but no column of frequencies"),
        ("a,b\n1,NaN\n", "line 2: 'NaN' is not a finite number"),
        ("a,a\n1,2\n", "two columns are named a"),
        ("f_GHz,a\n1,2\n1,3\n", "repeated"),
        ("f_GHz,a\n7,2\n8,3\n", "outside the band"),
        ("f_GHz,a,b\n1,2,3\n2,3\n", "line 3: an empty cell"),
    ],
)
def test_a_misshapen_table_is_refused_with_its_cause(tmp_path, text, cause):
    (tmp_path / "gain.csv").write_text(text)
    with pytest.raises(InputError, match=f"gain.csv: .*{cause}"):
        read_outputs(tmp_path / "gain.csv", FREQ)


def test_outputs_are_stored_and_modelled_within_their_own_error(tmp_path):
    def solver(freq_hz, L):
        return reflection(L), {"gain": gain(L), "size": (L / 1e-9) ** 2}

    build(solver, RANGES, FREQ, run=tmp_path, tolerance=1e-4)
    stored = len(list(tmp_path.glob("samples/*")))
    options = {"start_from": tmp_path / "samples", "max_simulations": stored}
    build(solver, RANGES, FREQ, run=tmp_path / "other", **options)
    model = surrogate.load(tmp_path / "other")
    for name, truth in {"gain": gain, "size": lambda L: (L / 1e-9) ** 2}.items():
        misses = [model.output(name, {"L": L}).values - truth(L) for L in np.linspace(5e-9, 7e-9)]
        assert np.abs(misses).max() <= model.outputs[name].error < 0.2


@pytest.mark.parametrize(
    ("outputs", "cause"),
    [
        ({"gain": np.ones(3)}, r"gain has shape \(3,\), but one number is needed, or 20"),
        ({"gain": 1j}, "gain must be one or more real numbers"),
        (3.0, "S must be an array"),
    ],
)
def test_a_misshapen_output_of_a_function_names_the_point(outputs, cause):
    with pytest.raises(InputError, match=f"at L = 6 nH: .*{cause}"):
        build(lambda freq_hz, L: (reflection(L), outputs), RANGES, FREQ)


def test_a_command_gives_outputs_or_says_that_it_wrote_none(tmp_path):
    simulator = program() | {"outputs": "more.csv"}
    project = write_project(tmp_path, simulator=simulator, frequency=BAND)
    with pytest.raises(InputError, match=r"outputs, at L = 6 nH: The solver wrote no more.csv"):
        build(project, run=tmp_path / "run")
    writing = "open('more.csv', 'w').write(f'twice\\n{2 * float(sys.argv[1])}')"
    (tmp_path / "program.py").write_text(PROGRAM + writing)
    model = build(project, run=tmp_path / "run")
    assert model.output("twice", {"L": 5.3e-9}).values == pytest.approx([10.6e-9], rel=1e-3)


def test_a_person_or_a_caller_hands_in_outputs(tmp_path):
    simulator = {"kind": "manual", "outputs": "more.csv", "batch": 1}

    def wanted():
        with pytest.raises(ResultsWanted, match="NAME_more") as asked:
            build(simulator, RANGES, FREQ, run=tmp_path)
        return next(iter(asked.value.points.items()))

    name, point = wanted()
    write_touchstone(tmp_path / f"inbox/{name}.s1p", Response.checked(FREQ, reflection(point["L"])))
    assert wanted()[0] == name
    (tmp_path / f"inbox/{name}_more.csv").write_text("size\n4")
    assert wanted()[0] != name
    with ask_and_tell(RANGES, FREQ, run=tmp_path) as run:
        run.tell({"L": 5.5e-9}, (reflection(5.5e-9), {"size": 3}))
        assert [x.response.outputs["size"].values[0] for x in run.samples] == [4, 3]
