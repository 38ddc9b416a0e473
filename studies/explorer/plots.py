"""The plots that the page opens on: those that suit the measures, or else the part."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np

from studies.explorer.exhibit import Exhibit, OutputTrace
from studies.measures import Designs, Spectral
from studies.measures.entries import Entry, View
from surrogate.core.arrays import Complexes

# More plots than these would not share a screen with the map, or even the next one.
MOST_PLOTS = 6
# A lower limit within this many dB of 0 is on a loss, too fine to read on a stop band's scale.
LOSS_DB = 5
# A part is judged at this share of its top frequency, if its band starts below ten times that.
LOW = 0.01
# A two-port whose image impedance is within this factor of its reference is a line or a filter.
MATCHED = 3
# Shorting the far port of a single element, in series or to ground, lowers its impedance by more.
ONE_PATH = 3
# Windings that are coupled less than this are not a transformer.
LEAST_COUPLING = 0.05
# A path whose phase falls by this many cycles over the band is a channel.
CHANNEL_CYCLES = 3


@dataclass(frozen=True)
class Plot:
    """Entries in one view. Its scale is that of the limits of the measures in `focus`, if any."""

    view: View | Literal["smith", "tdr"]
    entries: tuple[Entry | OutputTrace, ...]
    focus: tuple[str, ...] = ()


def opening_plots(exhibit: Exhibit) -> list[Plot]:
    plots = list(_of_measures(exhibit))[:MOST_PLOTS] or _of_part(exhibit)
    if len(plots) == 1:
        plots.append(_companion(exhibit, plots[0]))
    return plots


def part_entry(exhibit: Exhibit) -> Entry:
    """The entry from which to read an inductance, a Q and the like."""
    measured = (e for e in exhibit.entries if e.matrix != "S")
    shown = (
        e
        for plot in _of_part(exhibit)
        for e in plot.entries
        if isinstance(e, Entry) and e.matrix != "S"
    )
    return next(measured, next(shown, Entry("Y" if exhibit.model.ports > 1 else "Z", 1, 1)))


def delay(exhibit: Exhibit) -> float:
    """The mean delay in seconds of the strongest path from port 1; of a one-port, to its end."""
    model, s = exhibit.model, _response(exhibit)
    row = 1 + int(np.abs(s[:, 1:, 0]).mean(axis=0).argmax()) if model.ports > 1 else 0
    phase = np.unwrap(np.angle(s[:, row, 0]))
    seconds = (phase[0] - phase[-1]) / (2 * np.pi * np.ptp(model.freq_hz) or 1)
    return max(float(seconds), 0) / (1 if row else 2)


def _of_measures(exhibit: Exhibit) -> Iterator[Plot]:
    """Measures share a plot if they have the same view and unit. Objectives come first."""
    aimed = {objective.measure for objective in exhibit.objectives}
    groups: dict[tuple[View, str, str], list[str]] = {}
    for name, m in sorted(exhibit.spectral.items(), key=lambda item: item[0] not in aimed):
        groups.setdefault(
            (m.view, _kind(exhibit.trace(m)), _close_up(exhibit, name, m)), []
        ).append(name)
    for view, kind, close_up in sorted(groups, key=lambda group: group[2] == "loss"):
        names = groups[view, kind, close_up]
        entries = [exhibit.trace(exhibit.spectral[name]) for name in names]
        if (view, kind, close_up) == ("dB", "S", ""):
            entries += [entry for entry in exhibit.entries if entry.matrix == "S"]
        yield Plot(view, tuple(dict.fromkeys(entries)), tuple(names) if close_up else ())


def _kind(trace: Entry | OutputTrace) -> str:
    return trace.matrix if isinstance(trace, Entry) else f"output {trace}"


def _close_up(exhibit: Exhibit, name: str, m: Spectral) -> str:
    """What to call a scale of its own, if its limits need one."""
    limits = exhibit.limits(name)
    if not limits or m.take not in (None, "max", "min", "mean") or m.view == "phase":
        return ""
    if len(limits) > 1:
        return name
    is_loss = limits[0].relation == ">=" and -LOSS_DB < limits[0].limit < 0
    return "loss" if is_loss and m.view == "dB" and m.entry.matrix == "S" else ""


def _companion(exhibit: Exhibit, plot: Plot) -> Plot:
    scattering = tuple(entry for entry in exhibit.entries if entry.matrix == "S")
    scattering = scattering or (Entry("S", 1, 1),)
    if plot.view != "dB" or plot.focus or _kind(plot.entries[0]) != "S":
        return Plot("dB", scattering)
    reflections = tuple(entry for entry in scattering if entry.diagonal) or (Entry("S", 1, 1),)
    return Plot("tdr" if _is_channel(exhibit) else "smith", reflections)


def _of_part(exhibit: Exhibit) -> list[Plot]:
    return _of_lumped(exhibit) or [Plot("dB", tuple(exhibit.entries))]


def _is_channel(exhibit: Exhibit) -> bool:
    low, high = exhibit.model.band
    passes = np.abs(_response(exhibit)[0, 1:, 0]).max(initial=0) > 0.5
    return bool(passes and low < 10 * LOW * high and delay(exhibit) * high > CHANNEL_CYCLES)


def _of_lumped(exhibit: Exhibit) -> list[Plot]:
    """Those of an inductor, a capacitor or a transformer; none for any other part."""
    model, (low, high) = exhibit.model, exhibit.model.band
    if model.ports > 2 or low >= 10 * LOW * high or _is_channel(exhibit):
        return []
    s = _response(exhibit)[np.searchsorted(model.freq_hz, LOW * high)]
    if model.ports == 1:
        return _of_element(Entry("Z", 1, 1), _looking_in(s, 0))
    opened, shorted = _looking_in(s, 1), _looking_in(s, -1)
    one_path = not abs(opened) <= ONE_PATH * abs(shorted)
    to_ground = abs(1 + s[0, 0] - s[1, 0]) < LOW
    wound = all(0 <= z.real < z.imag < 1 / LOW**2 for z in (opened, _looking_in(s[::-1, ::-1], 1)))
    if wound and not to_ground and 1 - shorted.imag / opened.imag > LEAST_COUPLING**2:
        windings = Entry("Z", 1, 1), Entry("Z", 2, 2)
        coupling = Plot("coupling", (Entry("Z", 2, 1),))
        return [Plot("inductance", windings), coupling, Plot("Q", windings)]
    image = np.sqrt(abs(opened) * abs(shorted))
    if one_path and not image <= MATCHED:
        return _of_element(Entry("Y", 1, 1), shorted)
    return _of_element(Entry("Z", 2, 1), opened) if one_path and image < 1 / MATCHED else []


def _looking_in(s: Complexes, load: float) -> complex:
    """The impedance at port 1 over its reference, where port 2 ends in this reflection."""
    with np.errstate(all="ignore"):
        reflection = s[0, 0] + s[0, -1] * s[-1, 0] * load / (1 - s[-1, -1] * load)
        return complex((1 + reflection) / (1 - reflection))


def _of_element(entry: Entry, z: complex) -> list[Plot]:
    views: tuple[View, ...] = ()
    if z.imag > z.real / MATCHED:
        views = ("inductance", "Q", "impedance")
    elif -z.imag > z.real / MATCHED:
        views = ("impedance", "capacitance", "ESR")
    return [Plot(view, (entry,)) for view in views]


def _response(exhibit: Exhibit) -> Complexes:
    return np.asarray(Designs(exhibit.model, exhibit.start[None]).s(exhibit.model.freq_hz)[0])
