"""A raw fit and a certified fit of the same slightly active data, under the same passive load.

Run it with `python compare.py`. It needs ngspice, and writes its files into the current folder.
"""

import subprocess
from pathlib import Path

import numpy as np

import surrogate
from surrogate.formats.export import export

WINDOWS_NS = [(0, 50), (150, 200), (350, 400), (750, 800)]

# A stiff driver steps to 1 V, and the far end has the capacitance of a gate.
BENCH = """\
A line between a stiff driver and a gate
.include {name}.sp
Vdrive source 0 pulse(0 1 0 300p)
Rdrive source near 0.5
Xline near far 0 {name}
Cgate far 0 1p
.control
tran 10p 800n 0 10p
wrdata {name}.txt v(far)
quit
.endc
.end
"""


def measure(file: Path) -> None:
    """A matched line of 0.5 ns and little loss, seen through a calibration that ripples by 2 %."""
    freq_hz = np.linspace(0, 4e9, 201)
    s = 2j * np.pi * freq_hz
    through = 0.99 * np.exp(-s * 0.5e-9) / (1 + s * 8e-12) * (1.02 - 0.02 * np.exp(-s * 0.4e-9))
    zero = np.zeros_like(freq_hz)
    columns = [freq_hz, zero, zero, *[through.real, through.imag] * 2, zero, zero]
    np.savetxt(file, np.column_stack(columns), header="Hz S RI R 50")


def ringing(model: surrogate.Surrogate, name: str) -> list[float]:
    """The peak-to-peak voltage at the far end in each window of time, by ngspice."""
    export(model, f"{name}.sp")
    Path(f"{name}.cir").write_text(BENCH.format(name=name))
    subprocess.run(["ngspice", "-b", f"{name}.cir"], check=True, capture_output=True)
    time, volts = np.loadtxt(f"{name}.txt", unpack=True)
    return [np.ptp(volts[(time >= a * 1e-9) & (time <= b * 1e-9)]) for a, b in WINDOWS_NS]


def compare() -> dict[str, tuple[str, float, list[float]]]:
    """For each fit, its guarantee, its largest gain in the band, and how it rings."""
    measure(Path("line.s2p"))
    results = {}
    for name, passive in [("raw", False), ("certified", True)]:
        model = surrogate.fit("line.s2p", passive=passive)
        gain = model.response(model.freq_hz).gain.max()
        results[name] = model.guarantee, gain, ringing(model, name)
    return results


if __name__ == "__main__":
    for name, (guarantee, gain, swings) in compare().items():
        print(f"{name} fit: guarantee {guarantee}, largest gain {gain:.4f}")
        for (start, stop), swing in zip(WINDOWS_NS, swings, strict=True):
            print(f"  {start} to {stop} ns: {swing:.2g} V peak to peak")
