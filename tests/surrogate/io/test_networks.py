"""MDIF, CITI and CSV, which all hold labelled columns and may hold a whole sweep."""

import random
from contextlib import suppress

import numpy as np
import pytest
import skrf
from numpy.testing import assert_allclose
from skrf.networkSet import NetworkSet

from surrogate.core.errors import InputError
from surrogate.io.networks.reading import parse_readings, read_network, read_response
from surrogate.io.sweeps.reading import read_sweep
from tests.support import DATA

PARTS = DATA / "parts"

# Each of these holds a one-port with S = 0.5, 0.5j at W = 1 mm, and S = -0.1, -0.1j at W = 2 mm.
SWEEPS = {
    "generic.mdf": """VAR W(real) = 1e-3
BEGIN SP
% freq(real) gain(complex)
% S[1,1](complex) PortZ[1](complex)
1e9 7 7 0.5 0
  50 0
2e9 7 7 0 0.5 50 0
END
VAR W(1) = 2e-3
BEGIN SP
% freq(real) gain(real)
    S[1,1](complex)
1e9 7 -0.1 0
2e9 7 0 -0.1
END""",
    "acdata.mdif": """REM by hand
VAR W = 1mm
Begin ACDATA
# AC ( MHZ S MA R 50 FC 1 0 )
%F n11x n11y
1000 0.5 0
2000 0.5 90
End
BEGIN NDATA
%F nfmin n11x n11y rn
1 1 1 1 1
END
VAR W="2 mm"
BEGIN ACDATA
# GHz S DB
1 -20 180
2 -20 -90
END""",
    "frequency_first.cti": """# made by hand
CITIFILE A.01.00
VAR FREQ MAG 2
VAR W MAG 2
DATA E[1] RI
DATA S[1,1] MAGANGLE
SEG_LIST_BEGIN
SEG 1e9 2e9 2
SEG_LIST_END
VAR_LIST_BEGIN
0.001
0.002
VAR_LIST_END
BEGIN
9,9
END
BEGIN
0.5,0
0.1, 180
0.5 , 90
0.1,-90
END""",
    "packages.txt": "".join(
        f"citifile A.01.01\nconstant W {w}\nvar freq MAG 2\ndata S RI\nvar_list_begin\n1e9\n2e9\n"
        f"var_list_end\nbegin\n{s},0\n0,{s}\nend\n"
        for w, s in [("1 mm", 0.5), ("2 mm", -0.1)]
    ),
    "long.csv": """"Freq [GHz]","W [mm]","mag(St(a_T1,a_T1)) []","ang_rad(St(a_T1,a_T1)) [rad]",row
1,1,0.5,0,1
1,2,0.1,3.14159265359,2
2,1,0.5,1.57079632679,3
2,2,0.1,-1.57079632679,4""",
    "wide.csv": """Freq [MHz];re(S(1,1)) [] - W='1mm';im(S(1,1)) [] - W='1mm';\
dB(S(1,1)) [] - W='2mm';ang_deg(S(1,1)) [deg] - W='2mm'
1000;0,5;0;-20;180
2000;0;0,5;-20;-90""",
    "dataset.csv": """,W,Frequency_GHz,S11_re,S11_img
0,0.001,1,0.5,0
1,0.001,2,0,0.5
2,0.002,1,-0.1,0
3,0.002,2,0,-0.1""",
    "impedance.csv": """W (um),Frequency (Hz),re(Z(1,1)) [kOhm],im(Z(1,1)) [ohm]
1000,1e9,0.15,0
1000,2e9,0.03,40
2000,1e9,0.040909090909,0
2000,2e9,0.04900990099,-9.90099009901""",
}


def sweep_of(folder, name, text):
    (folder / name).write_text(text)
    return read_sweep([folder / name])


@pytest.mark.parametrize("name", SWEEPS)
def test_every_format_gives_the_same_sweep(tmp_path, name):
    sweep = sweep_of(tmp_path, name, SWEEPS[name])
    assert [sample.point for sample in sweep.samples] == [{"W": 1e-3}, {"W": 2e-3}]
    assert_allclose([x.response.freq_hz for x in sweep.samples], [[1e9, 2e9]] * 2)
    s = [sample.response.s.ravel() for sample in sweep.samples]
    assert_allclose(s, [[0.5, 0.5j], [-0.1, -0.1j]], atol=1e-10)


@pytest.mark.parametrize(
    ("name", "old", "new", "cause"),
    [
        ("generic.mdf", "-0.1\nEND", "-0.1", "line 10: this block has no END"),
        ("generic.mdf", "  50 0\n", "", "line 5: this row has 5 numbers, but needs 7"),
        ("generic.mdf", "freq(real) gain(real)", "time gain", "must be frequency"),
        ("acdata.mdif", "BEGIN ACDATA", "", "line 16: this is outside any block"),
        ("frequency_first.cti", "0.1,-90\n", "", r"line 17: S\[1,1\] has 3 values.* make 4"),
        ("frequency_first.cti", "0.002\n", "", "line 10: this list has 1 values, but W has 2"),
        ("frequency_first.cti", "2e9 2", "2e9 1e12", "line 8: the segments pass the limit"),
        ("long.csv", "Freq [GHz]", "Freq", "the unit of Freq is not stated"),
        ("long.csv", 'ang_rad(St(a_T1,a_T1)) [rad]"', 'phase(S(a_T1,a_T1))"', "degrees or radians"),
        ("long.csv", "ang_rad(St", "2*ang_rad(St", "needs two columns"),
        ("long.csv", "2,2,0.1", "2,#N/A,0.1", "line 5: W is '#N/A'"),
        ("impedance.csv", "Z(1,1)", "Z(2,1)", r"Z\(1,1\) is missing"),
    ],
)
def test_damage_is_named(tmp_path, name, old, new, cause):
    with pytest.raises(InputError, match=f"{name}: .*{cause}"):
        sweep_of(tmp_path, name, SWEEPS[name].replace(old, new))


@pytest.mark.parametrize(
    "pair",
    [
        "S{}{}(REAL),S{}{}(IMAG)",
        "ReS{}{},ImS{}{}",
        "s{}_{}_re,s{}_{}_im",
        "S{}{}_re,S{}{}_img",
        "re:Trc1_S{}{},im:Trc1_S{}{}",
        "re:Mem2[Trc1]_S0{}0{},im:Mem2[Trc1]_S0{}0{}",
        "Re:Trc1 S{}{},Im:Trc1 S{}{}",
        "reTrc1_S{}{},imTrc1_S{}{}",
        '"S{},{} [Re]","S{},{} [Im]"',
    ],
)
def test_columns_are_placed_by_their_headings(pair):
    entries = [(2, 1), (1, 1), (2, 2), (1, 2)]
    header = ",".join(pair.format(i, j, i, j) for i, j in entries)
    row = ",".join(f"0.{i},0.{j}" for i, j in entries)
    (reading,) = parse_readings(f"!CSV A.01\nFreq(Hz),{header}\n1,{row}\nEND".encode(), ".csv")
    assert_allclose(10 * reading.response.s[0], [[1 + 1j, 1 + 2j], [2 + 1j, 2 + 2j]])


@pytest.mark.parametrize("name", ["pna.csv", "palace_full.csv", "rs.csv", "complex_r.s2p"])
def test_each_tool_gives_the_same_line(name):
    table = np.loadtxt(PARTS / "complex_r.s2p", skiprows=1)
    response = read_response(PARTS / name)
    assert_allclose(response.freq_hz, table[:, 0])
    columns = response.s.swapaxes(1, 2).reshape(-1, 4)
    assert_allclose(columns, table[:, 1::2] + 1j * table[:, 2::2], atol=1e-8)
    assert_allclose(response.z0, 50)


def test_small_angles_of_rohde_and_schwarz_are_degrees():
    text = "# Version 1.00\n#\nfreq[Hz] db:Trc1_S11 ang:Trc1_S11\n1e9 -20 3\n"
    (reading,) = parse_readings(text.encode(), ".dat")
    assert_allclose(reading.response.s, 0.1 * np.exp(1j * np.radians(3)))


def test_wrapped_headings_place_the_columns():
    s = read_response(PARTS / "three_port_wrapped.mdf").s
    assert_allclose(s[-1], [[0.11, 0.12, 0.13], [0.21, 0.22, 0.23], [0.31, 0.32, 0.33]])


@pytest.mark.parametrize("ports", [2, 5, 11])
def test_what_scikit_rf_writes_gives_its_networks_and_the_values_in_their_names(tmp_path, ports):
    s = np.random.default_rng(0).normal(size=(3, 2, ports, ports, 2)).view(complex)[..., 0]
    networks = [skrf.Network(f=[1e9, 2e9], s=s[k], name=f"line_{k + 7}mm") for k in range(3)]
    skrf.io.Mdif.write(NetworkSet(networks), str(tmp_path / "a.mdf"))
    samples = read_sweep([tmp_path]).samples
    assert [sample.point for sample in samples] == [{"line": x} for x in (7e-3, 8e-3, 9e-3)]
    assert_allclose([sample.response.s for sample in samples], s)


def test_a_text_variable_names_the_parts():
    sweep = read_sweep([PARTS / "text_var.mdf"])
    assert [sample.point for sample in sweep.samples] == [{"part": k} for k in (1, 2, 3)]
    (note,) = sweep.notes
    assert "1 is partA, 2 is partB and 3 is partC" in note
    chosen = read_network(PARTS / "text_var.mdf", select={"part": "partB"})
    assert_allclose(chosen.s, sweep.samples[1].response.s)
    with pytest.raises(
        InputError, match=r"no network has part=D\. It holds part=partA, part=partB"
    ):
        read_network(PARTS / "text_var.mdf", select={"part": "D"})


@pytest.mark.parametrize(
    ("variables", "points"),
    [
        ("L=8N2 L=10N L=12N", [{"L": 8.2e-9}, {"L": 10e-9}, {"L": 12e-9}]),
        ("W=1,name=a W=2,name=b", [{"W": 1}, {"W": 2}]),
        (
            "W=1,corner=ss,name=a W=1,corner=ff,name=b W=2,corner=ss,name=c",
            [{"W": 1, "corner": 1}, {"W": 1, "corner": 2}, {"W": 2, "corner": 1}],
        ),
    ],
)
def test_text_counts_only_where_it_tells_networks_apart(tmp_path, variables, points):
    blocks = [
        "".join(f"VAR {pair}\n" for pair in pairs.split(",")) + f"BEGIN ACDATA\n#\n1 .{k} 0\nEND\n"
        for k, pairs in enumerate(variables.split())
    ]
    assert [x.point for x in sweep_of(tmp_path, "a.mdf", "".join(blocks)).samples] == points


def test_half_a_matrix_is_completed_with_a_note():
    text = "f [GHz],reS11,imS11,reS21,imS21,reS22,imS22\n1,0.1,0,0.2,0,0.3,0\n"
    (reading,) = parse_readings(text.encode(), ".csv")
    assert_allclose(reading.response.s[0], [[0.1, 0.2], [0.2, 0.3]])
    assert "taken as reciprocal" in reading.notes[0]


@pytest.mark.parametrize(
    ("text", "cause"),
    [("time_s,a1,b1\n0,0,0\n1e-12,1,0.5\n", "holds waveforms"), (SWEEPS["wide.csv"], "sweep of 2")],
)
def test_what_is_not_one_network_says_what_it_is(tmp_path, text, cause):
    (tmp_path / "a.csv").write_text(text)
    with pytest.raises(InputError, match=cause):
        read_response(tmp_path / "a.csv")


def test_ads_sweep_matches_the_admittances_in_the_same_file(shared):
    text = next(shared.glob("data/sweeps/ads_rc_two_params/*")).read_text()
    from_s = parse_readings(text.encode(), ".cti")
    from_y = parse_readings(text.replace("DATA S[", "DATA E[").encode(), ".cti")
    assert [float(value) for value in from_s[1].variables.values()] == [7e-16, 10.4]
    assert_allclose([x.response.s for x in from_s], [x.response.s for x in from_y], atol=1e-6)


def test_awr_columns_are_placed_by_their_labels(shared):
    first = read_sweep([shared / "data/formats/test_2p_gmdif_2.mdf"]).samples[0]
    assert first.point == {"L1": 10}
    assert_allclose(20 * np.log10(abs(first.response.s[0, 1, 0])), -42.635912)


@pytest.mark.filterwarnings("error")
def test_random_damage_gives_a_sound_network_or_a_message():
    texts = SWEEPS | {path.name: path.read_text("latin-1") for path in DATA.glob("as_saved/*/*")}
    texts |= {path.name: path.read_text()[:1500] for path in PARTS.glob("*.*")}
    scraps = ["", "\n", " ", ",", ";", "-", "0", "1e999", "-inf", "9" * 30, *"[]()#!%=\"'", "END"]
    rng, read = random.Random(0), 0
    for name in sorted(texts) * 60:
        text = texts[name]
        for _ in range(rng.randint(1, 2)):
            start = rng.randint(0, len(text))
            text = text[:start] + rng.choice(scraps) + text[start + rng.choice([0, 1, 5, 40]) :]
        with suppress(InputError):
            for reading in parse_readings(text.encode(), name[name.rindex(".") :]):
                assert np.isfinite(reading.response.s).all()
                read += 1
    assert read > 100
