import zipfile
from itertools import product

import numpy as np
import pytest
from numpy.testing import assert_allclose

from surrogate.core import limits
from surrogate.core.errors import InputError
from surrogate.io.sweeps.reading import band_notes, read_sweep
from tests.support import DATA


def one_port(k, comments=""):
    """A file whose S11 is k/1000, so that a sample shows which file it came from."""
    return f"{comments}\n# GHz S RI R 50\n1 {k / 1000} 0\n2 {k / 1000} 0\n"


def write(folder, stems, comments=None):
    for k, stem in enumerate(stems):
        path = folder / f"{stem}.s1p"
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(one_port(k, comments[k] if comments else ""), encoding="utf-8")
    return [folder]


def points(sweep):
    """The points in the order in which `write` made their files."""
    return [x.point for x in sorted(sweep.samples, key=lambda x: x.response.s[0, 0, 0].real)]


def columns(sweep):
    return {name: [point[name] for point in points(sweep)] for name in sweep.space.names}


def cst(rows):
    return [
        "! Parameters = {" + "; ".join(f"{k}={v:.6g}" for k, v in r.items()) + "}" for r in rows
    ]


@pytest.mark.parametrize(
    ("stems", "expected"),
    [
        (
            "stub_L=9.5mm_W=0.80mm stub_L=9.5mm_W=1MM stub_w=800um_l=10mm",
            {"L": [9.5e-3, 9.5e-3, 10e-3], "W": [0.8e-3, 1e-3, 0.8e-3]},
        ),
        ("w10s2.5len150 w10s3len150 w12s2.5len150", {"w": [10, 10, 12], "s": [2.5, 3, 2.5]}),
        ("line_0450u line_1800u", {"line": [450e-6, 1800e-6]}),
        ("part_010 part_000 part_181", {"part": [10, 0, 181]}),
        ("155_um 9_um", {"length": [155e-6, 9e-6]}),
        ("m2_1-2GHz_010 m2_1-2GHz_020", {"value": [10, 20]}),
        ("L1_5mm_L2_3mm L1_5mm_L2_4mm", {"L2": [3e-3, 4e-3]}),
        ("w0p5 w1 w1p25", {"w": [0.5, 1, 1.25]}),
        ("C1p5pF C2p2pF", {"C": [1.5e-12, 2.2e-12]}),
        ("x-5 x5 x0", {"x": [-5, 5, 0]}),
        ("-1V -2V", {"voltage": [-1, -2]}),
        ("w1umlen5inner2 w1umlen6inner2", {"len": [5, 6]}),
        ("gap-10 gap-20", {"gap": [10, 20]}),
        ("T_Minus40degC T_Plus25degC", {"T": [-40, 25]}),
        ("d_20240725_143525_w1,5 d_20240726_101010_w2", {"w": [1.5, 2]}),
        ("run1_w30 run2_w10 run3_w20", {"w": [30, 10, 20]}),
        ("a_h=5e-05_sub_w=1 a_h=5e-05_sub_w=2", {"sub_w": [1, 2]}),
        ("W=1\N{MICRO SIGN}m/out W=2\N{MICRO SIGN}m/out", {"W": [1e-6, 2e-6]}),
        ("R=900 R=1.2k", {"R": [900, 1200]}),
        ("T=25C T=85C", {"T": [25, 85]}),
        ("1N0 2N2 10N R10", {"inductance": [1e-9, 2.2e-9, 10e-9, 100e-9]}),
        ("0402CS-1N0XJL 0402CS-10NXGL", {"inductance": [1e-9, 10e-9]}),
        ("LQW15AN2N3C10 LQW15AN10NG00 LQW15ANR12J00", {"inductance": [2.3e-9, 10e-9, 120e-9]}),
        ("LQW15AN10NG00 LQW15AN12NG00", {"inductance": [10e-9, 12e-9]}),
        ("GJM1555C1H9R1WB01 GJM1555C1H100JB01 GJM1555C1HR50BB01", {"value": [9.1, 10, 0.5]}),
        ("GRM155R71C104KA88 GRM155R71C473KA01", {"value": [100e3, 47e3]}),
        ("L1N0 L2N2 L4N7", {"L": [1e-9, 2.2e-9, 4.7e-9]}),
        ("L=2N2 L=3N3", {"L": [2.2e-9, 3.3e-9]}),
        ("R_4R7 R_10R R_4k7 R_1M0", {"R": [4.7, 10, 4700, 1e6]}),
        ("4R7 2R2", {"value": [4.7, 2.2]}),
        ("C_2p2 C_4p7", {"C": [2.2e-12, 4.7e-12]}),
        ("2p2 10p 1n0", {"capacitance": [2.2e-12, 10e-12, 1e-9]}),
        ("2p2 3p3", {"value": [2.2, 3.3]}),
        ("coil_1N0_T25 coil_1N0_T85 coil_10N_T25", {"coil": [1e-9, 1e-9, 1e-8], "T": [25, 85, 25]}),
        ("L2N3 L2N4 L3N3", {"L": [2, 2, 3], "N": [3, 4, 3]}),
        ("L_1m5 L_2m2", {"L": [1.5e-3, 2.2e-3]}),
        ("F_10N F_20N", {"F": [10, 20]}),
        ("R10 R22", {"R": [10, 22]}),
        ("L_1p0 L_1p5", {"L": [1, 1.5]}),
        ("T_77K T_300K", {"T": [77, 300]}),
    ],
)
def test_values_are_found_in_file_names(tmp_path, stems, expected):
    assert columns(read_sweep(write(tmp_path, stems.split()))) == expected


@pytest.mark.parametrize(
    ("stems", "cause"),
    [
        ("w1p2 w1p4", "p may be a decimal point"),
        ("w_0_5mm w_1_0mm", "_ may be a decimal point"),
        ("w=0_5mm w=1_2mm", "_ may be a decimal point"),
        ("w1 w2 thru", "names thru and w1 are not built alike"),
        ("L=1_W=1 L=2_W=2 L=3", r"L=3\.s1p: it gives no W"),
        ("L=1mm L=2mm L=3", r"L=3\.s1p: L = 3 cannot be compared"),
        ("L=1mm L=2mm L=3pF", r"L=3pF\.s1p: L = 3 pF cannot be compared"),
        ("L=1mm L=1000um L=2mm", "are both at L = 1 mm, but their data differ"),
        ("open short", "give no values"),
    ],
)
def test_unclear_names_are_refused(tmp_path, stems, cause):
    with pytest.raises(InputError, match=cause):
        read_sweep(write(tmp_path, stems.split()))


@pytest.mark.parametrize(
    "comment",
    [
        "! Variables:\n!   $W = {}mm\n!   h = 1mm\n!   half = W/2\n!\n! Port[1] = 1:1",
        "!< PARAMS\n!< h = 1\n!< W = {} mm\n!< END PARAMS\n!< P1 F=6.0",
        "! Parameters = {{h=1; W={}e-3}}",
    ],
)
def test_stated_values_outrank_the_names(tmp_path, comment):
    comments = [comment.format(w) for w in (3, 1, 2)]
    sweep = read_sweep(write(tmp_path, ["a_01", "a_02", "a_03"], comments))
    assert columns(sweep) == {"W": [3e-3, 1e-3, 2e-3]}
    assert [sample.point["W"] for sample in sweep.samples] == [1e-3, 2e-3, 3e-3]
    assert "the same throughout: h" in sweep.notes[0]


def test_values_in_plain_comments_outrank_a_run_number():
    sweep = read_sweep([DATA / "parts/value_in_comment"])
    assert [x.point for x in sweep.samples] == [
        {"L": x} for x in (3e-9, 3.5e-9, 4e-9, 4.5e-9, 5e-9)
    ]
    assert [x.source[-8:-4] for x in sweep.samples] == ["run1", "run3", "run0", "run4", "run2"]
    assert sweep.notes == ("Values were read from the comments: run0.s2p has L = 4 nH.",)


@pytest.mark.parametrize("stems", ["a b c", "run17 run23 run40", "coil1 coil2 coil3", "a w1 b_2_3"])
@pytest.mark.parametrize(
    "comment",
    [
        "! W={0}mm h=1mm",
        "! h = 1, W = {0},0 mm; N = 2",
        "! W: {0} mm\n! Saved: {1} May\n! At 12:0{1}:00",
        "! A line with W [mm] = {0}.\n! Elapsed time = {1} s\n! mesh_cells = {1}000",
        "! VAR W={0}[mm]\n! Port 1 = {1}",
    ],
)
def test_plain_comments_give_the_design_and_not_the_bookkeeping(tmp_path, stems, comment):
    comments = [comment.format(w, other) for w, other in [(3, 5), (1, 7), (2, 1)]]
    assert columns(read_sweep(write(tmp_path, stems.split(), comments))) == {
        "W": [3e-3, 1e-3, 2e-3]
    }


@pytest.mark.parametrize("stems", ["w10 w30 w20", "w=1 w=3 w=2"])
def test_names_with_values_outrank_plain_comments(tmp_path, stems):
    sweep = read_sweep(write(tmp_path, stems.split(), [f"! Z0 = {z} ohm" for z in (60, 40, 70)]))
    assert list(sweep.space.names) == ["w"]
    assert "The names outrank the comments, which also vary Z0." in sweep.notes


def test_a_file_that_lacks_the_comment_of_the_others_is_named(tmp_path):
    with pytest.raises(InputError, match=r"run2\.s1p: it gives no L"):
        read_sweep(write(tmp_path, ["run0", "run1", "run2"], ["! L = 1nH", "! L = 2nH", ""]))


def test_one_file_has_no_parameters(tmp_path):
    sweep = read_sweep(write(tmp_path, ["L=1mm"], cst([{"W": 1}])))
    assert (len(sweep.space), points(sweep), sweep.notes) == (0, [{}], ())


@pytest.mark.parametrize("scattered", [False, True])
def test_followers_are_dropped_and_free_parameters_kept(tmp_path, scattered):
    free = np.array(list(product([9, 10, 11, 12], [1, 2, 3], [4, 5, 7])), dtype=float)
    if scattered:
        free = np.random.default_rng(0).uniform([9, 1, 4], [12, 3, 7], (36, 3)).round(3)
    rows = [
        {"area": L * W / 7, "L": L, "W": W, "h": h, "gap": 20 - L / 3 - W, "vias": L // 2}
        | {"ratio": W / h, "decay": np.exp(-3 * h)}
        for L, W, h in free
    ]
    sweep = read_sweep(write(tmp_path, [f"{k}" for k in range(36)], cst(rows)))
    assert columns(sweep) == dict(zip("LWh", free.T.tolist(), strict=True))
    assert "only following L, W and h: area, gap, vias, ratio and decay" in sweep.notes[0]


def test_a_latin_square_keeps_its_third_factor(tmp_path):
    rows = [{"a": a, "b": b, "c": (a + b) % 3} for a, b in product(range(3), repeat=2)]
    assert points(read_sweep(write(tmp_path, list("abcdefghi"), cst(rows)))) == rows


def test_names_add_the_parameter_that_the_files_do_not_state(tmp_path):
    stems, rows = ["a_T25", "b_T25", "a_T85", "b_T85"], [{"W": 1}, {"W": 2}] * 2
    found = columns(read_sweep(write(tmp_path, stems, cst(rows))))
    assert found == {"W": [1, 2, 1, 2], "T": [25, 25, 85, 85]}


def test_a_repeated_simulation_is_not_passed_off_as_a_new_point(tmp_path):
    write(tmp_path, ["a1", "a2", "a3"], cst([{"W": 5}, {"W": 6}, {"W": 5}]))
    with pytest.raises(InputError, match=r"a1\.s1p and .*a3\.s1p are both at W = 5"):
        read_sweep([tmp_path])
    (tmp_path / "a3.s1p").write_bytes((tmp_path / "a1.s1p").read_bytes())
    sweep = read_sweep([tmp_path])
    assert columns(sweep) == {"W": [5, 6]}
    assert sweep.notes == ("Left out, as copies of other samples: a3.s1p.",)


@pytest.mark.parametrize(
    ("stems", "pattern", "expected"),
    [
        ("w1p2 w1p4 thru", "w{W:mm}", {"W": [1.2e-3, 1.4e-3]}),
        ("w1p2 w1p4 thru", "W{w}p{pitch}.s1p", {"pitch": [2, 4]}),
        ("a_0_5mm b_1_0mm thru", "*_{W}", {"W": [0.5e-3, 1e-3]}),
        ("w_0_5mm w_1_0mm thru", "w_{W}", {"W": [0.5e-3, 1e-3]}),
        ("10_7_a 20_3_b thru", "{L:um}_*", {"L": [10e-6, 20e-6]}),
    ],
)
def test_a_pattern_settles_the_names_and_picks_the_files(tmp_path, stems, pattern, expected):
    sweep = read_sweep(write(tmp_path, stems.split()), pattern=pattern)
    assert columns(sweep) == expected
    assert sweep.notes[0] == f"Left out, as not named like {pattern}: thru.s1p."


@pytest.mark.parametrize(
    ("pattern", "cause"),
    [("w", "in braces"), ("{a}{a}", "once"), ("w{a:feet}", "known unit"), ("x{a}", "No file is")],
)
def test_a_pattern_that_cannot_work_is_refused(tmp_path, pattern, cause):
    with pytest.raises(InputError, match=cause):
        read_sweep(write(tmp_path, ["w1", "w2"]), pattern=pattern)


@pytest.mark.parametrize("given", [True, False])
def test_an_index_gives_the_values(tmp_path, given):
    index = tmp_path / "runs.csv"
    index.write_text("Runs\nW [mm];file;h\n0,5;C:\\runs\\A.S1P;1 um\n1,5;b;1 um\n0,5;c.s1p;2um\n")
    sweep = read_sweep(write(tmp_path, "abc"), index=index if given else None)
    assert columns(sweep) == {"W": [0.5e-3, 1.5e-3, 0.5e-3], "h": [1e-6, 1e-6, 2e-6]}
    assert len(sweep.notes) == (0 if given else 1)


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ("a;1\nz;2", "line 3: 'z' names 0 of the files"),
        ("a;1\na;2", "line 3: 'a' is listed twice"),
        ("a;900\nb;1,200", "line 3: the comma in 1,200 may be"),
        ("x;1\ny;2", "no column names the data files"),
    ],
)
def test_an_index_that_does_not_fit_is_refused(tmp_path, rows, cause):
    (tmp_path / "runs.csv").write_text(f"file;W\n{rows}\n")
    with pytest.raises(InputError, match=f"runs.csv: {cause}"):
        read_sweep(write(tmp_path, "ab"), index=tmp_path / "runs.csv")


@pytest.mark.parametrize("zipped", [False, True])
def test_no_file_is_left_out_in_silence(tmp_path, zipped):
    folder = tmp_path / "sweep"
    write(folder, ["w10", "w20", "._w10", "__MACOSX/._w20", "old/w30"])
    (folder / "README.md").write_text("w10 and w20")
    (folder / "log.csv").write_text("step,error\n1,0.5\n")
    if zipped:
        with zipfile.ZipFile(tmp_path / "sweep.ZIP", "w", zipfile.ZIP_DEFLATED) as archive:
            for path in folder.rglob("*"):
                archive.write(path, path.relative_to(tmp_path))
    sweep = read_sweep([tmp_path / "sweep.ZIP" if zipped else folder])
    assert columns(sweep) == {"w": [10, 20]}
    for name in ("._w10", "__MACOSX", "old", "README.md", "log.csv"):
        assert any(note.startswith("Left out") and name in note for note in sweep.notes), name


def test_a_damaged_file_or_another_port_count_stops_the_sweep(tmp_path):
    write(tmp_path, ["w1", "w2"])
    for text, cause in [("", "line 1: the file is empty"), ("#\n1" + " 0" * 8, "it is a 2-port")]:
        (tmp_path / "w3.s2p").write_text(text)
        with pytest.raises(InputError, match=f"w3.s2p: {cause}"):
            read_sweep([tmp_path])


def test_references_are_made_common_and_frequencies_may_differ(tmp_path):
    write(tmp_path, ["w10", "w20"])
    (tmp_path / "w30.s1p").write_text("# GHz S RI R 75\n1.5 0 0\n")
    sweep = read_sweep([tmp_path])
    assert_allclose(sweep.samples[2].response.s, (75 - 50) / (75 + 50))
    assert [x.response.z0[0] for x in sweep.samples] == [50, 50, 50]
    assert "Renormalised to 50 ohm, like the rest: w30.s1p." in sweep.notes


def test_zips_that_are_damaged_or_swell_are_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "SMALL_ZIP_BYTES", 1000)
    with zipfile.ZipFile(tmp_path / "swells.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("a.s1p", " " * 10**6)
    with zipfile.ZipFile(tmp_path / "whole.zip", "w") as archive:
        archive.writestr("a.s1p", one_port(1))
    whole = (tmp_path / "whole.zip").read_bytes()
    (tmp_path / "cut.zip").write_bytes(whole[:-30])
    (tmp_path / "changed.zip").write_bytes(whole.replace(b"0.001", b"0.002"))
    for name, cause in {"swells": "when unpacked", "cut": "not a whole", "changed": "CRC"}.items():
        with pytest.raises(InputError, match=f"{name}.zip.*{cause}"):
            read_sweep([tmp_path / f"{name}.zip"])


@pytest.mark.parametrize(
    ("name", "samples", "spans"),
    [
        ("ads_rc_two_params", 24, {"Cm": "7e-16 to 1e-15", "R1": "10 to 12"}),
        ("hfss_vacuum_capacitor", 6, {"D_cylinders": "76 mm to 110 mm"}),
        ("measured_cpw_lines", 6, {"line": "200 u to 5250 u"}),
        ("measured_phase_shifter", 19, {"value": "0 to 181"}),
        ("openems_onchip_line", 7, {"length": "9 um to 155 um"}),
        ("openems_stub", 35, {"L": "9.5 mm to 12.5 mm", "W": "0.8 mm to 1.6 mm"}),
        ("sonnet_bus_resonator", 11, {"BusLengthControl": "100 to 5100"}),
    ],
)
def test_real_sweeps_read_with_no_options(shared, name, samples, spans):
    sweep = read_sweep([shared / "data/sweeps" / name])
    assert (len(sweep.samples), {p.name: p.span for p in sweep.space}) == (samples, spans)


def test_file_that_narrows_the_band_is_named(tmp_path):
    write(tmp_path, ["w=1", "w=2"])
    assert not band_notes(read_sweep([tmp_path]).samples)
    (tmp_path / "w=3.s1p").write_text("# GHz S RI R 50\n1 0.1 0\n1.5 0.1 0\n")
    (note,) = band_notes(read_sweep([tmp_path]).samples)
    assert "span 1 GHz to 2 GHz" in note
    assert note.endswith(": w=3.s1p ends at 1.5 GHz.")


def test_dash_that_may_be_a_minus_sign_needs_a_pattern(tmp_path):
    paths = write(tmp_path, ["Vg-1V_Vd2V", "Vg-2V_Vd2V", "Vg-1V_Vd3V"])
    with pytest.raises(InputError, match="after Vg may be a minus sign"):
        read_sweep(paths)
    assert columns(read_sweep(paths, pattern="Vg{Vg}_Vd{Vd}"))["Vg"] == [-1, -2, -1]
