"""Time and memory to read each format, at the size of the largest real file and at ten times it."""

import tempfile
import time
import zipfile
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from itertools import product
from multiprocessing import get_context
from pathlib import Path

import numpy as np

from benchmarks.report import markdown, publish
from surrogate.core import limits
from surrogate.core.errors import InputError
from surrogate.core.samples import Response
from surrogate.io.networks.writing import write_touchstone
from surrogate.io.sweeps.reading import read_sweep

# A four-port of this many frequencies is 2.7 MB, just over the largest file in the reference data.
FREQUENCIES = 4000
PER_FILE = 100
ENTRIES = [f"{row},{column}" for row, column in product("1234", repeat=2)]


def network(count: int) -> Response:
    s = np.random.default_rng(count).uniform(-0.1, 0.1, (count, 4, 8)).view(complex)
    return Response.checked(np.arange(1, count + 1) * 1e6, s)


def rows(count: int, delimiter: str) -> str:
    response = network(count)
    table = np.column_stack([response.freq_hz, response.s.reshape(count, -1).view(float)])
    return "\n".join(delimiter.join(map(repr, row)) for row in table.tolist())


def touchstone(folder: Path, count: int) -> None:
    write_touchstone(folder / "a.s4p", network(count))


def mdif(folder: Path, count: int) -> None:
    labels = " ".join(f"S[{entry}](complex)" for entry in ENTRIES)
    (folder / "a.mdf").write_text(f"BEGIN SP\n% freq(real) {labels}\n{rows(count, ' ')}\nEND\n")


def citi(folder: Path, count: int) -> None:
    lines = ["CITIFILE A.01.00", f"VAR FREQ MAG {count}", *(f"DATA S[{e}] RI" for e in ENTRIES)]
    lines += ["SEG_LIST_BEGIN", f"SEG 1e6 {count}e6 {count}", "SEG_LIST_END"]
    for entry in network(count).s.reshape(count, -1).T.tolist():
        lines += ["BEGIN", *(f"{value.real},{value.imag}" for value in entry), "END"]
    (folder / "a.cti").write_text("\n".join(lines))


def report(folder: Path, count: int) -> None:
    header = ",".join(f'"{part}(S({entry}))"' for entry in ENTRIES for part in ("re", "im"))
    (folder / "a.csv").write_text(f"Freq [Hz],{header}\n{rows(count, ',')}\n")


def many_files(folder: Path, count: int) -> None:
    for k in range(count // PER_FILE):
        write_touchstone(folder / f"W={k % 10}mm_L={k // 10}mm.s4p", network(PER_FILE))


def too_large(folder: Path) -> Path:
    with (folder / "a.s2p").open("wb") as stream:
        stream.truncate(limits.MAX_FILE_BYTES + 1)
    return folder / "a.s2p"


def swelling_zip(folder: Path) -> Path:
    with zipfile.ZipFile(folder / "a.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("a.s2p", bytes(2 * limits.SMALL_ZIP_BYTES))
    return folder / "a.zip"


def too_many_ports(folder: Path) -> Path:
    (folder / "a.ts").write_text("[Version] 2.0\n#\n[Number of Ports] 99999\n[Network Data]\n1 0 0")
    return folder / "a.ts"


def too_many_points(folder: Path) -> Path:
    (folder / "a.s1p").write_text("#\n" + "1 0 0\n" * (limits.MAX_FREQUENCIES + 1))
    return folder / "a.s1p"


def peak_megabytes() -> float:
    """The most memory that this process has held. `getrusage` would count its parent's too."""
    status = Path("/proc/self/status").read_text()
    return int(status.partition("VmHWM:")[2].split()[0]) / 1e3


def cost(folder: Path) -> tuple[float, float]:
    """The CPU seconds and the extra megabytes that reading takes."""
    start, before = time.process_time(), peak_megabytes()
    read_sweep([folder])
    return time.process_time() - start, peak_megabytes() - before


def measured(write: Callable[[Path, int], None], count: int) -> str:
    with tempfile.TemporaryDirectory() as name:
        write(Path(name), count)
        size = sum(file.stat().st_size for file in Path(name).iterdir()) / 1e6
        with ProcessPoolExecutor(1, get_context("spawn")) as fresh:
            seconds, megabytes = fresh.submit(cost, Path(name)).result()
    return f"{size:.1f} MB: {seconds:.2f} s, {megabytes:.0f} MB"


def refusal(write: Callable[[Path], Path]) -> str:
    with tempfile.TemporaryDirectory() as name:
        path, start = write(Path(name)), time.process_time()
        try:
            read_sweep([path])
        except InputError:
            return f"{time.process_time() - start:.3f} s"
    return "not refused"


def tables() -> dict[str, str]:
    formats = {"Touchstone": touchstone, "MDIF": mdif, "CITI": citi, "CSV": report}
    formats["folder of 40, then 400 files"] = many_files
    excesses = {"file size": too_large, "zip expansion": swelling_zip}
    excesses |= {"ports": too_many_ports, "frequencies": too_many_points}
    return {
        "reading": markdown(
            ["format", "size: time, memory", "ten times the size"],
            [
                [name, measured(write, FREQUENCIES), measured(write, 10 * FREQUENCIES)]
                for name, write in formats.items()
            ],
        ),
        "refusing": markdown(
            ["limit passed", "refused in"], [[name, refusal(w)] for name, w in excesses.items()]
        ),
    }


if __name__ == "__main__":
    publish(tables())
