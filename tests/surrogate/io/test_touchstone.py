import numpy as np
import pytest
import skrf
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from skrf.io.touchstone import Touchstone

from surrogate.core.errors import InputError
from surrogate.core.samples import Response
from surrogate.io.networks.reading import parse_readings, read_network, read_response
from surrogate.io.networks.writing import write_touchstone
from tests.support import DATA

SAVED = DATA / "as_saved"
CLEAN = (SAVED / "general/clean.s2p").read_text()
OPTIONS, ROWS = CLEAN.split("\n", 1)
VERSION_2 = (SAVED / "general/information_block.ts").read_text()
SPARSE = """[Version] 2.1
# GHz S RI R 50
[Number of Ports] 4
[Number of Frequencies] 1
[Number of Sparse Labels] 3
[Sparse Matrix Mapping]
match: (1,1) (2,2) (3,3)
1: (2,1)
   (4, 3) : (3,1)
[Network Data]
1 0.1 0 0.2 0 0.3 0
[End]
"""


def parse(text, suffix=".s2p"):
    (reading,) = parse_readings(text.encode(), suffix)
    return reading


def pairs(values):
    return " ".join(map(repr, np.ravel(values).astype(complex).view(float).tolist()))


def version_2(kind, matrix, *keywords):
    head = ["[Version] 2.1", f"# Hz {kind} RI", f"[Number of Ports] {len(matrix)}", *keywords]
    return "\n".join([*head, "[Network Data]", f"1 {pairs(matrix)}", "[End]"])


@pytest.mark.parametrize(
    "path", sorted([*SAVED.glob("general/*"), *SAVED.glob("reciprocal/*")]), ids=lambda p: p.name
)
def test_each_way_of_saving_gives_the_clean_network(path):
    table = np.loadtxt(path.with_name("clean.s2p"))
    response = read_response(path)
    assert_array_equal(response.freq_hz, table[:, 0] * 1e9)
    s11_s21_s12_s22 = table[:, 1::2] + 1j * table[:, 2::2]
    assert_allclose(response.s.swapaxes(1, 2).reshape(-1, 4), s11_s21_s12_s22, atol=1e-9)
    assert_array_equal(response.z0, [50, 50])


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("cut_mid_row.s2p", "line 5: this row has 4 numbers, but needs 9.*cut short"),
        ("empty.s2p", "line 1: the file is empty"),
        ("fewer_than_declared.ts", r"line 5: \[Number of Frequencies\] is 6, but the data has 4"),
        ("not_a_number.s2p", "line 3: 'NaN' is not a finite number"),
        ("one_frequency_two_values.s2p", "line 4: 2 GHz is also on line 3"),
    ],
)
def test_a_damaged_file_is_refused_with_its_name_line_and_cause(name, cause):
    with pytest.raises(InputError, match=f"{name}: {cause}"):
        read_network(SAVED / "refused" / name)


@pytest.mark.parametrize(
    ("text", "suffix"),
    [
        (CLEAN.replace(" ", ";").replace(".", ","), ".S2P"),
        (CLEAN.replace(" ", ","), ".s2p"),
        (OPTIONS + "\n" + ROWS.replace(" ", ", ").replace(".", ","), ".s2p"),
        (f'Bench 3, 2024\n"! a, b";;\n{OPTIONS};;\nfreq re im\n\n;;\n{ROWS}', ".s2p"),
        (f"{OPTIONS}\n{ROWS}1 0.7 0.64 69 0.38\n2 2.7 0.46 -33 0.4\n", ".s2p"),
        (CLEAN.replace(" -0.1381", "\n-0.1381"), ".s2p"),
        ("! Port Impedance 75 0 75 0\n" + CLEAN + "! Port impedance is 50 ohm\n", ".s2p"),
        (CLEAN, ".txt"),
        (VERSION_2.upper().replace("NUMBER OF", "number_of"), ".s2p"),
    ],
)
def test_other_spellings_give_the_clean_network(text, suffix):
    response, clean = parse(text, suffix).response, parse(CLEAN).response
    assert_array_equal(response.s, clean.s)
    assert_array_equal(response.freq_hz, clean.freq_hz)
    assert_array_equal(response.z0, clean.z0)


@pytest.mark.parametrize(
    ("text", "suffix", "cause"),
    [
        (ROWS, ".s2p", "line 1: no option line"),
        ("# GHz S RI\n1 0 0\n2 0 0\n3 0 0\n", ".s2p", "those of a 1-port"),
        (CLEAN, ".s1p", "those of a 2-port"),
        (CLEAN.replace("0.188 ", ""), ".s2p", "line 3: this row has 8 numbers"),
        (CLEAN + "5 0.1 0.2 0.3 0.4", ".s2p", "line 6: this row has 5 numbers"),
        (CLEAN.replace("\n3 ", "\n3,000 "), ".s2p", "line 4: a number has a comma"),
        (CLEAN.replace("\n3 ", "\n-3 "), ".s2p", "line 4: the frequency is negative"),
        (CLEAN.replace("0.188", "-inf"), ".s2p", "line 3: this row has an infinite value"),
        (CLEAN.replace("\n3 ", "\n# MHz S RI\n3 "), ".s2p", "line 4: this option line contradicts"),
        (CLEAN.replace("0.188", "9.91e37"), ".s2p", "line 3: .* which is no value"),
        (CLEAN.replace("R 50", "R 0"), ".s2p", "line 1: a reference must be a positive"),
        (CLEAN.replace("R 50", "R 50 50 50"), ".s2p", "3 references for 2 ports"),
        ("# H RI\n1 0.5 0\n", ".s1p", "those of a two-port"),
        ("# Z RI R 50+5j\n1 0.5 0\n", ".s1p", "cannot be normalised to a complex reference"),
        (CLEAN.replace("R 50", "R (0+5j)"), ".s2p", "line 1: a reference must be a positive"),
        (CLEAN.replace("R 50", "R (50,5)"), ".s2p", "is no option"),
        (SPARSE.replace("(3,3)", "(1,1)"), ".ts", r"line 7: \(1,1\) is mapped twice"),
        (SPARSE.replace("(3,3)", "(0,5)"), ".ts", "no entry of a 4-port"),
        (SPARSE.replace("match:", ""), ".ts", "line 7: .* is out of place"),
        (SPARSE.replace("Labels] 3", "Labels] 2"), ".ts", "is 2, but 3 follow"),
        (SPARSE.replace(" 0.3 0", ""), ".ts", "has 5 numbers, but needs 7"),
        (CLEAN + "! Port Impedance 50 0 50 0\n", ".s2p", "4 frequencies need one each"),
        ("# Z RI\n1 -1 0\n", ".s1p", "line 2: this Z matrix makes S infinite"),
        (VERSION_2.replace("[Two-Port Data Order] 21_12", ""), ".ts", "cannot be told apart"),
        (VERSION_2.replace("Ports] 2", "Ports] 99999"), ".ts", "the limit is 1,000"),
        (VERSION_2.replace("Network Data", "Netwrk Data"), ".ts", r"mean \[Network Data\]"),
        (VERSION_2 + VERSION_2, ".ts", "is given twice"),
        (version_2("S", np.eye(3), "[Mixed-Mode Order] D1,2 D1,2 S3"), ".ts", "each of 3 ports"),
    ],
)
def test_what_could_be_misread_is_refused(text, suffix, cause):
    with pytest.raises(InputError, match=cause):
        parse(text, suffix)


def test_a_repair_is_reported():
    with pytest.warns(UserWarning, match="out_of_order.s2p: Rows were out of order"):
        read_network(SAVED / "general/out_of_order.s2p")


def test_frequencies_are_the_floats_that_a_person_would_type():
    assert parse("# GHz\n4.1 0 0\n", ".s1p").response.freq_hz[0] == 4.1e9 != 4.1 * 1e9


def test_minus_infinite_decibels_are_a_zero():
    assert parse("# DB\n1 -inf 0\n", ".s1p").response.s[0, 0, 0] == 0


@pytest.mark.parametrize("kind", ["Y", "Z"])
def test_version_2_immittances_are_in_siemens_and_ohms(kind):
    z = np.array([[30 + 5j, 10], [12, 80 - 9j]])
    matrix = z if kind == "Z" else np.linalg.inv(z)
    text = version_2(kind, matrix, "[Two-Port Data Order] 12_21", "[Reference] 50", "75")
    response = parse(text, ".ts").response
    assert_array_equal(response.z0, [50, 75])
    assert_allclose(response.s, skrf.network.z2s(z[None], [50, 75]), atol=1e-12)


@pytest.mark.parametrize("kind", ["S", "Z"])
def test_mixed_mode_data_gives_the_single_ended_network(kind):
    s = np.random.default_rng(0).normal(0, 0.2, (1, 4, 4, 2)).view(complex)[..., 0]
    mixed = Response.checked([1.0], s).network()
    mixed.se2gmm(p=2)
    matrix = (mixed.s if kind == "S" else mixed.z)[0]
    text = version_2(kind, matrix, "[Mixed-Mode Order] D1,2 D3,4 C1,2 C3,4")
    assert_allclose(parse(text, ".ts").response.s, s, atol=1e-12)


@pytest.mark.parametrize("kind", ["G", "H"])
@pytest.mark.parametrize("form", ["1.0", "1.1", "2", "table"])
def test_hybrid_parameters_give_the_network_of_their_impedance_matrix(kind, form):
    z = np.array([[30 + 5j, 10], [-120j, 80 - 9j]])
    z0 = np.array([50, 75] if form in ("1.1", "2") else [50, 50])
    given = z / np.sqrt(np.outer(z0, z0)) if form.startswith("1") else z
    h = np.array([[np.linalg.det(given), given[0, 1]], [-given[1, 0], 1]]) / given[1, 1]
    matrix = h if kind == "H" else np.linalg.inv(h)
    if form == "2":
        text = version_2(kind, matrix, "[Two-Port Data Order] 12_21", "[Reference] 50 75")
    elif form == "table":
        labels = (f"{kind}{entry}_{part}" for entry in (11, 12, 21, 22) for part in ("re", "im"))
        text = f"f[Hz] {' '.join(labels)}\n1 {pairs(matrix)}"
    else:
        text = f"# Hz {kind} RI R {z0[0]} {z0[1]}\n1 {pairs(matrix.T)}"
    assert_allclose(parse(text, ".txt").response.s, skrf.network.z2s(z[None], z0), atol=1e-12)


@pytest.mark.parametrize("written", ["(30-20j)", "30-20i", "30 - j20", "(3e+01-2.0e+01j)"])
@pytest.mark.parametrize(
    "layout",
    [
        "# Hz S RI R {}\n1 {}",
        "[Version] 2.0\n# Hz S RI\n[Number of Ports] 1\n[Reference] {}\n[Network Data]\n1 {}",
        "BEGIN ACDATA\n# Hz S RI R {}\n% F n11x n11y\n1 {}\nEND",
    ],
)
def test_a_complex_reference_is_that_of_power_waves(layout, written):
    load, reference = 20 + 35j, 30 - 20j
    s = (load - reference.conjugate()) / (load + reference)
    text = layout.format(written, pairs(s))
    reading = parse(text, ".mdf" if "BEGIN" in text else ".s1p")
    assert_allclose(reading.response.s, (load - 50) / (load + 50))
    assert "as power waves, to 50 ohm" in reading.notes[0]


@pytest.mark.parametrize("lower", [False, True])
def test_a_sparse_mapping_places_each_value_and_leaves_zeros(lower):
    text = SPARSE.replace("[Network", "[Matrix Format] Lower\n[Network") if lower else SPARSE
    s = np.array([[1, 0, 0, 0], [2, 1, 0, 0], [3, 0, 1, 0], [0, 0, 2, 0]]) / 10
    reading = parse(text, ".ts")
    assert_array_equal(reading.response.s[0], np.maximum(s, s.T) if lower else s)
    assert not reading.notes


def test_port_impedance_comments_are_renormalised():
    load, lines = 20 + 30j, ["# Hz S RI"]
    for freq, port in enumerate([400 - 3j, 300 - 2j], 1):
        lines += [f"{freq} {pairs((load - port) / (load + port))}", "! Gamma ! 0 61"]
        lines += [f"! Port Impedance{pairs(port)}"]
    reading = parse("\n".join(lines), ".s1p")
    assert_allclose(reading.response.s, (load - 50) / (load + 50))
    assert "renormalised" in reading.notes[0]


def test_a_terminal_impedance_matrix_gives_the_references():
    comment = "! Port Impedance25 0 0 0\n!    0 0 75.0 0\n"
    text = OPTIONS + "\n" + ROWS.replace("\n", "\n" + comment)
    assert_array_equal(parse(text).response.z0, [25, 75])


@given(ports=st.integers(1, 6), equal=st.booleans(), named=st.booleans(), seed=st.integers(0, 99))
def test_written_files_read_back_to_the_last_bit(tmp_path_factory, ports, equal, named, seed):
    rng = np.random.default_rng(seed)
    s = rng.normal(size=(3, ports, ports, 2)).view(complex)[..., 0]
    z0 = rng.uniform(1, 99, size=() if equal else ports)
    written = Response.checked(np.sort(rng.uniform(0, 1e10, 3)), s, z0)
    path = tmp_path_factory.mktemp("written") / (f"a.s{ports}p" if named else "a.ts")
    write_touchstone(path, written, ["one\n# MHz Z\r1 2 3"])
    ours, theirs = read_response(path), Touchstone(path)
    for freq_hz, s, z0 in [(ours.freq_hz, ours.s, ours.z0), (theirs.f, theirs.s, theirs.z0[0])]:
        assert_array_equal(freq_hz, written.freq_hz)
        assert_array_equal(s, written.s)
        assert_array_equal(z0, written.z0)


def test_a_suffix_for_another_port_count_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"Name the file a\.s2p"):
        write_touchstone(tmp_path / "a.s3p", parse(CLEAN).response)


def test_real_files_agree_with_scikit_rf(shared):
    skipped = ("Example5", "sonnetvars", "Example17", "example2_THRU")
    files = [*shared.glob("data/single/*"), *shared.glob("data/formats/*")]
    files = [f for f in files if f.suffix not in (".mdf", ".cti") and f.stem not in skipped]
    assert len(files) > 20
    for file in files:
        ours, parsed = read_response(file, keep_zeros=True), Touchstone(file)
        theirs = skrf.Network(f=parsed.f, s=parsed.s, z0=parsed.z0, s_def=parsed.s_def or "power")
        theirs.renormalize(np.tile(ours.z0, (len(theirs), 1)))
        assert_allclose(ours.freq_hz, parsed.f, rtol=1e-14, err_msg=file.name)
        assert_allclose(ours.s, theirs.s, atol=1e-6, err_msg=file.name)


@pytest.mark.parametrize("name", ["Example5.s4p", "sonnetvars.s3p"])
def test_a_header_alone_holds_no_data(shared, name):
    with pytest.raises(InputError, match="holds no network data"):
        read_response(shared / "data/formats" / name)
