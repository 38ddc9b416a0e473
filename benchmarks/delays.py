"""Builds of long lines, and their netlists in ngspice beside those of their rational stand-ins."""

import os
import tempfile
from dataclasses import replace
from pathlib import Path

import surrogate
from benchmarks.lines import TWO_LINES
from benchmarks.measuring import metered_build
from benchmarks.report import markdown, publish
from studies import transient
from studies.transient.setup import Termination
from surrogate.core.parameters import DesignSpace
from surrogate.models.patch import Patch
from tests import ngspice
from tests.accuracy import true_error
from tests.support import designs


def built(name, function, freq_hz, box):
    model, meter = metered_build(lambda x: function(freq_hz, **x), box, freq_hz, tolerance=1e-2)
    lines = len(model.delays(model.space.point(0 * model.space.low)))
    errors = model.record.error, true_error(model, function)
    row = [name, len(box), model.order, lines, model.record.simulations]
    row += [*(f"{x:.1e}" for x in errors), model.guarantee, f"{meter.seconds:.0f}"]
    print(row, flush=True)
    return model, row


def in_ngspice(name, model, folder):
    point = {p.name: p.max for p in model.space}
    wave = transient.step(model, point, duration="4 ns")
    early = wave.time < model.delays(point).sum() - 2 * wave.rise
    patch = Patch.of_root(model.root(point))
    rational = replace(model, space=DesignSpace(), axes=None, regions=(patch,))
    exported = surrogate.export(model, folder / "lines.sp")
    errors = [max(ngspice.mismatch(model, exported, point))]
    seconds = []
    for netlist, at in [(exported, point), (surrogate.export(rational, folder / "poles.sp"), None)]:
        began = children_seconds()
        errors.append(ngspice.departure(netlist, wave, [Termination(50)] * 2, 1, 2, at))
        seconds.append(children_seconds() - began)
    errors[-1] = abs(wave.values[early]).max()
    return [name, *(f"{x:.0e}" for x in errors), *(f"{x:.1f}" for x in seconds)]


def children_seconds():
    return os.times().children_user


def tables():
    cases = {name: designs().CASES[name] for name in ("trace", "long_pair")}
    cases[TWO_LINES.name] = TWO_LINES.function, TWO_LINES.freq_hz, TWO_LINES.ranges
    builds, netlists = [], []
    for name, case in cases.items():
        model, row = built(name, *case)
        builds.append(row)
        if model.ports == 2:
            with tempfile.TemporaryDirectory() as folder:
                netlists.append(in_ngspice(name, model, Path(folder)))
            print(netlists[-1], flush=True)
    header = ["case", "parameters", "states", "lines", "simulations", "reported error"]
    circuit = ["case", "AC error", "step, off ours", "our step before its time"]
    return {
        "delays": markdown([*header, "true error", "guarantee", "CPU s"], builds),
        "delays in ngspice": markdown([*circuit, "CPU s", "rational netlist, CPU s"], netlists),
    }


if __name__ == "__main__":
    publish(tables())
