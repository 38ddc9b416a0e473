"""Running netlists in ngspice, for the tests and the benchmarks."""

import subprocess
import warnings

import numpy as np

from tests import support


def attempt(folder, lines, commands, timeout=120, mode=None):
    """Run a circuit in batch mode, whatever comes of it. `mode` is another simulator's dialect."""
    (folder / ".spiceinit").write_text(f"set ngbehavior={mode}\n" if mode else "")
    deck = ["bench", *lines, ".control", "set numdgt=16", *commands, "quit", ".endc", ".end", ""]
    (folder / "bench.cir").write_text("\n".join(deck))
    command = [support.tool("ngspice"), "-b", "bench.cir"]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=timeout)


def run(folder, lines, analyses, nodes, timeout=120, mode=None):
    """For each analysis, a table of its sweep and the voltages. Any complaint fails."""
    commands, vectors = ["set wr_singlescale"], " ".join(f"v({node})" for node in nodes)
    for k, analysis in enumerate(analyses):
        (folder / f"{k}.txt").unlink(missing_ok=True)
        commands += [analysis, f"wrdata {k}.txt {vectors}"]
    result = attempt(folder, [*lines, f".save {vectors}"], commands, timeout, mode)
    said = (result.stdout + result.stderr).lower()
    assert not any(word in said for word in ("error", "warning", "too small", "abort")), said[:2000]
    return [np.loadtxt(folder / f"{k}.txt", ndmin=2) for k in range(len(analyses))]


def place(exported, nodes, point=None, label="X1"):
    """The line that places an exported subcircuit on these nodes, the last being its ref."""
    name = exported.instance.split()[len(nodes) + 1]
    values = [f"{exported.names[key]}={float(value)!r}" for key, value in (point or {}).items()]
    return " ".join([label, *nodes, name, *values])


def bench(exported, z0, point=None):
    """Lines that drive one copy at each port, with its ref held off the ground; and their nodes."""
    ports, lines = range(len(z0)), [f'.include "{exported.files[0].name}"', "Vref low 0 dc 3 ac 2"]
    for j in ports:
        lines += [place(exported, [*(f"n{i}_{j}" for i in ports), "low"], point, f"X{j}")]
        lines += [f"V{j} source{j} low dc 1 ac 1"]
        lines += [f"R{i}_{j} n{i}_{j} {f'source{j}' if i == j else 'low'} {z0[i]}" for i in ports]
    return lines, [f"n{i}_{j}" for i in ports for j in ports]


def waves(ac, dc, z0):
    """S, and S at DC, from the voltages at the nodes of `bench`."""
    volts = np.vstack([ac - 2, dc - 3])
    s = 2 * volts.reshape(-1, len(z0), len(z0)) * np.sqrt(z0 / z0[:, None]) - np.eye(len(z0))
    return s[:-1], s[-1]


def scattering(exported, z0, band, point=None, count=25, mode=None):
    """Frequencies, S there by AC analysis, and S at DC from the operating point."""
    lines, nodes = bench(exported, z0, point)
    analyses = [f"ac lin {count} {band[0]} {band[1]}", "op"]
    ac, dc = run(exported.files[0].parent, lines, analyses, nodes, mode=mode)
    return ac[:, 0], *waves(ac[:, 1::2] + 1j * ac[:, 2::2], dc[:, 1:], z0)


def mismatch(model, exported, point=None, scattering=scattering):
    """The largest |dS| between a simulator and `evaluate`, over the band and at DC."""
    freq, s, dc = scattering(exported, model.z0, model.band, point)
    with warnings.catch_warnings(action="ignore"):
        at = {**exported.point, **(point or {})}
        expected, at_dc = model.response(freq, at).s, model.response([0], at).s[0]
    return np.abs(s - expected).max(), np.abs(dc - at_dc).max()


def load_lines(loads, drive):
    """Terminations at nodes n1, n2, ...; the driven one leads to the node `source`."""
    for k, load in enumerate(loads, 1):
        far = "source" if k == drive else "0"
        if np.isfinite(load.resistance):
            yield f"R{k} n{k} {f'm{k}' if load.inductance else far} {load.resistance}"
        if load.inductance:
            yield f"L{k} m{k} {far} {load.inductance}"
        if load.capacitance:
            yield f"C{k} n{k} 0 {load.capacitance}"


def departure(exported, wave, loads, drive, probe, point=None):
    """How far ngspice's transient is from a waveform of ours, as a fraction of its swing."""
    time = wave.time - wave.time[0]
    moving = np.flatnonzero(np.abs(np.gradient(wave.source)) > 1e-10)
    corners = [f"+ {time[k]} {wave.source[k]}" for k in moving if k]
    lines = [f'.include "{exported.files[0].name}"', "V1 source 0 pwl(0 0", *corners, "+ )"]
    nodes = [f"n{k}" for k in range(1, len(loads) + 1)]
    lines += [place(exported, [*nodes, "0"], point), *load_lines(loads, drive)]
    analysis = f"tran {time[1]} {time[-1]} 0 {time[1] / 4}"
    (table,) = run(exported.files[0].parent, lines, [analysis], [f"n{probe}"])
    return np.abs(np.interp(time, *table.T) - wave.values).max() / np.ptp(wave.values)
