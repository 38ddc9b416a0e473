import numpy as np
import pytest

from benchmarks import root_networks as networks
from surrogate.api import fit
from surrogate.core.errors import InputError
from surrogate.fitting.rational.convolution import convolved
from surrogate.fitting.rational.time_domain import Excitation, fit_transients
from surrogate.inspection import inspect
from surrogate.io.networks.reading import read_response
from surrogate.io.sweeps.waveforms import fit_waveforms, holds_waves, read_waveforms
from surrogate.models.rational.basis import Basis
from surrogate.models.rational.root import RootModel

TOP, STEP, COUNT = 3e9, 4e-11, 300
FREQ = np.linspace(0, 2.5e9, 60)
BASIS = Basis(np.array([-0.4, -0.01 + 0.3j, -0.03 + 0.7j]), TOP)


def network(ports=2):
    return RootModel(BASIS, 0.02 * np.random.default_rng(0).normal(size=(6, ports, ports)))


def waves(root, step=STEP, count=COUNT):
    """Times, the pulse, and the responses as (T, P, P)."""
    table = networks.pulse_response(root, step, count, TOP)
    return table[:, 0], table[:, 1], table[:, 2:].reshape(count, root.ports, -1)


def write(path, columns, delimiter=",", title=""):
    header = title + delimiter.join(columns)
    rows = np.column_stack(list(columns.values()))
    np.savetxt(path, rows, "%.10e", delimiter, header=header, comments="")
    return path


def runs(folder, t, a, b):
    return [
        write(folder / f"{j}.csv", {"time": t, f"a{j + 1}": a, "b1": b[:, 0, j], "b2": b[:, 1, j]})
        for j in range(2)
    ]


def miss(paths, expected=None):
    expected = network().response(FREQ) if expected is None else expected
    return abs(read_waveforms(paths, FREQ).s - expected).max()


def test_recursive_convolution_matches_the_closed_form():
    root = network()
    _, a, b = waves(root)
    rows = convolved(BASIS, STEP, a[:, None])[..., 0]
    assert np.tensordot(rows, root.coefficients, 1) == pytest.approx(b[: len(rows)], abs=1e-8)


def test_many_ports_are_fitted_in_subsets_and_tiled():
    root = network(ports=6)
    _, a, b = waves(root)
    model = fit_transients([Excitation(STEP, a, b[..., j]) for j in range(6)], (0, TOP))
    assert len({id(tile.basis.poles) for tile in model.tiles}) == 6
    assert model.state_space().response(FREQ) == pytest.approx(root.response(FREQ), abs=1e-5)


@pytest.mark.parametrize(("step", "count"), [(STEP, COUNT), (STEP / 20, 20 * COUNT)])
def test_a_file_for_each_port(tmp_path, step, count):
    assert miss(runs(tmp_path, *waves(network(), step, count))) < 1e-5


def test_folder_of_waveforms_is_fitted_and_inspected(tmp_path):
    runs(tmp_path, *waves(network()))
    found = inspect(tmp_path).sweep.samples[0].response
    assert found.s == pytest.approx(network().response(found.freq_hz), abs=1e-4)
    model = fit(tmp_path, passive=False)
    assert model.evaluate(FREQ[:20]) == pytest.approx(network().response(FREQ[:20]), abs=1e-3)


def test_record_that_ends_before_the_wave_arrives_is_warned_of(tmp_path):
    t, a, _ = waves(network())
    paths = runs(tmp_path, t, a, 0.1 * a[:, None, None] * np.eye(2))
    with pytest.warns(UserWarning, match="Nothing reached another port"):
        read_waveforms(paths, FREQ)


def test_step_drive(tmp_path):
    t, a, b = waves(network())
    assert miss(runs(tmp_path, t, a.cumsum(), b.cumsum(axis=0))) < 1e-5


def test_uneven_steps(tmp_path):
    t, a, b = waves(network(), STEP / 8, 8 * COUNT)
    keep = np.cumsum(np.random.default_rng(0).integers(1, 4, 3 * COUNT))
    assert miss(runs(tmp_path, t[keep], a[keep], b[keep])) < 1e-4


def test_noisy_waves_report_their_doubt(tmp_path):
    t, a, b = waves(network())
    noise = 1e-4 * np.random.default_rng(0).normal(size=b.shape)
    found = fit_waveforms(runs(tmp_path, t, a, b + noise), FREQ)
    error = abs(found.response.s - network().response(FREQ)).max()
    assert error < 5e-3
    assert error / 5 < found.doubt < 5 * error


def test_voltages_and_currents_with_reflecting_ports(tmp_path):
    t, a, b = waves(network())
    columns = {"TIME [NS]": t * 1e9}
    for run, mix in enumerate(np.array([[1, 0.3], [-0.2, 1]]), 1):
        for port in range(2):
            incident, outgoing = a * mix[port], b[:, port] @ mix
            columns[f"v{port + 1}_{run} [V]"] = incident + outgoing
            columns[f"i{port + 1}_{run} [mA]"] = 1e3 * (incident - outgoing) / 75
    path = write(tmp_path / "vi.csv", columns, ";", title="# z0 = 75 ohm\n")
    assert miss(path) < 1e-5
    assert read_waveforms(path).z0.tolist() == [75, 75]


def test_symmetry_is_never_assumed_in_silence(tmp_path):
    first = runs(tmp_path, *waves(network()))[0]
    column = network().response(FREQ)[:, :, 0]
    with pytest.warns(UserWarning, match="taken to be symmetric"):
        assert miss(first, np.stack([column, column[:, ::-1]], axis=2)) < 1e-5
    assert "taken to be symmetric" in fit(first).record.notes[0]


def test_tenth_of_a_decay_gives_the_resonances_where_a_fourier_transform_fails(tmp_path):
    cavity = networks.cavity(q=500)
    table = networks.write_ringing(tmp_path / "cavity.csv", cavity, share=0.1)
    model = fit(tmp_path / "cavity.csv")
    resonances = cavity.basis.poles.imag * cavity.basis.scale_hz
    found = model.root().basis.poles.imag * model.band[1]
    assert abs(found[:, None] / resonances - 1).min(axis=0).max() < 1e-5
    assert model.guarantee == "box"
    assert abs(model.evaluate(resonances) - cavity.response(resonances)).max() < 1e-3
    assert abs(networks.fourier_ratio(table, resonances) - cavity.response(resonances)).max() > 0.3


def test_openems_waves_match_the_touchstone_file_of_the_same_run(shared):
    stem = shared / "data" / "transient" / "openems_stub_waves"
    model, true = fit(stem.with_suffix(".csv")), read_response(stem.with_suffix(".s2p"))
    assert model.guarantee == "box"
    assert abs(model.evaluate(true.freq_hz) - true.s).max() < 3e-4


T, A, B = waves(network())
B1 = B[:, 0, 0]


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"time": T, "a1": A, "b2": B1}, "has no b1"),
        ({"time": T, "a1": A, "b1": B1, "b2": B1, "b3": B1}, "no run drives port 2"),
        ({"time": T, "a1": A, "a2": A, "b1": B1, "b2": B1}, "driven together"),
        ({"time": T, "a1": 0 * A, "b1": B1}, "not zero"),
        ({"time": T, "v1": A}, "needs both v1 and i1"),
        ({"time": T, "left": A, "right": B1}, "no column has a heading like a1"),
        ({"time": T, "a1": A, "b1": B1, "B1": B1}, "two columns for B1"),
        ({"time": T, "a1": A, "b1_1": B1, "b2": B1}, "which run"),
        ({"time": T[::-1], "a1": A, "b1": B1}, "line 3: the time does not rise"),
        ({"time [mm]": T, "a1": A, "b1": B1}, "a value in s"),
        ({"time": T[:9], "a1": A[:9], "b1": B1[:9]}, "has 9 rows"),
        ({"time": T[20:], "a1": A[20:], "b1": B1[20:]}, "not at rest"),
        ({"time": 10 * T, "a1": A, "b1": B1}, "cover only"),
    ],
)
def test_bad_waveforms_are_explained(tmp_path, columns, message):
    with pytest.raises(InputError, match=f"bad.csv.*{message}"):
        read_waveforms(write(tmp_path / "bad.csv", columns), FREQ)


def test_two_designs_are_not_mistaken_for_two_runs(tmp_path):
    first = runs(tmp_path, T, A, B)[0]
    with pytest.raises(InputError, match="both drive port 1"):
        fit([first, first])


def test_other_tables_are_not_taken_for_waveforms(tmp_path):
    assert holds_waves(write(tmp_path / "a.csv", {"t": T, "a1": A, "b1": B1}))
    assert not holds_waves(write(tmp_path / "b.csv", {"t": T, "Freq [GHz]": T, "a1": A}))
    assert not holds_waves(tmp_path / "absent.csv")


def test_record_that_ends_within_its_pulse_is_refused(tmp_path):
    t, a, b = waves(network(), STEP / 2, 46)
    noise = 1e-3 * np.random.default_rng(0).normal(size=b.shape)
    with pytest.raises(InputError, match="run longer"):
        read_waveforms(runs(tmp_path, t, a, b + noise), FREQ)
