"""The page's figures as plotly objects. What runs live there is drawn here at one design."""

from collections.abc import Iterator

import numpy as np
import plotly.graph_objects as go

from studies.explorer import drawing as draw
from studies.explorer.drawing import Chart, Part
from studies.explorer.exhibit import Exhibit, Location, open_exhibit
from studies.explorer.limits import limit_shapes
from studies.explorer.payload import drawn_frequencies
from studies.explorer.sampling import sample_designs
from studies.explorer.sections import sections
from studies.measures import Designs
from studies.measures.entries import View
from studies.specification.definition import Specification, value_of
from surrogate.core.arrays import Reals
from surrogate.core.parameters import Point
from surrogate.core.threads import small_matrices
from surrogate.models.model import Surrogate

# The points along each side of a map.
MAP_POINTS = 33

_VIEWS: dict[View, tuple[str, str]] = {
    "dB": ("response", "Magnitude"),
    "phase": ("phase", "Unwrapped phase"),
    "group_delay": ("group delay", "Group delay"),
}


def figures(
    source: Surrogate | Location, point: Point | None = None, *, run: Location | None = None
) -> dict[str, go.Figure]:
    """Name -> figure, for all that the explorer page of this source shows.

    Args:
        source, run: as in `write_page`.
        point: values for the responses and the maps; others are as the page starts with them.
    """
    exhibit = open_exhibit(source, run)
    space = exhibit.model.space
    given = {name: value_of(space[name], value) for name, value in (point or {}).items()}
    design = exhibit.design(dict(zip(space.names, exhibit.start, strict=True)) | given)
    with small_matrices():
        charts = [*_responses(exhibit, design), *_smith(exhibit, design), *_maps(exhibit, design)]
        charts += [chart for section in sections(exhibit) for chart in section.charts]
    return {chart.name: _figure(chart) for chart in charts}


def _figure(chart: Chart) -> go.Figure:
    title = {"text": draw.literal(chart.title), "x": 0.01, "y": 0.98, "yanchor": "top"}
    frame = {"template": draw.TEMPLATE, "title": title, "margin": {"t": 64}}
    return go.Figure(list(chart.data), chart.layout | frame)


def _responses(exhibit: Exhibit, design: Reals) -> Iterator[Chart]:
    model, designs = exhibit.model, Designs(exhibit.model, design[None])
    freq, entries = drawn_frequencies(model), exhibit.entries
    unit, across = draw.frequency_axis(model.freq_hz)
    marks = limit_shapes(exhibit, unit)
    for view, (name, title) in _VIEWS.items():
        curves = [entry.curves(designs, freq, view)[0] for entry in entries]
        # Limits are SI, and so the curves are too: the ticks take the prefixes.
        up = {"tickformat": "~s", "ticksuffix": "s"} if view == "group_delay" else {}
        up |= draw.axis(title if up else f"{title} ({entries[0].unit(view)})")
        data = [
            draw.line(freq / unit.factor, curve, str(entry), draw.colour(index))
            for index, (entry, curve) in enumerate(zip(entries, curves, strict=True))
        ]
        # The delay of a reflection is wild at each match, so it waits for a click in the legend.
        if view == "group_delay" and not all(entry.diagonal for entry in entries):
            for entry, trace in zip(entries, data, strict=True):
                trace["visible"] = "legendonly" if entry.diagonal else True
        # A measure unwraps phase from its own first frequency, so its limits may be turns away.
        shapes = [
            shape
            for label, m in exhibit.spectral.items()
            if m.view == view != "phase" and m.entry in entries
            for shape in marks[label]
        ]
        layout = {"xaxis": across, "yaxis": up, "shapes": shapes, "showlegend": True}
        yield Chart(name, title, "", data, layout)


def _smith(exhibit: Exhibit, design: Reals) -> Iterator[Chart]:
    model, data = exhibit.model, []
    s = Designs(model, design[None]).s(drawn_frequencies(model))[0]
    for index, entry in enumerate(exhibit.entries):
        if entry.matrix == "S" and entry.diagonal:
            x = entry.of(s, model.z0)
            z, paint = (1 + x) / (1 - x), {"line": {"color": draw.colour(index)}, "mode": "lines"}
            curve = {"type": "scattersmith", "real": z.real, "imag": z.imag, "name": str(entry)}
            data.append(curve | paint)
    if data:
        yield Chart("smith", "Smith chart", "", data, {"showlegend": True})


def _maps(exhibit: Exhibit, design: Reals) -> Iterator[Chart]:
    """Each live measure over the first two parameters, or along the only one."""
    parameters = exhibit.model.space.parameters[:2]
    if not (parameters and exhibit.live):
        return
    sides = [np.linspace(p.min, p.max, MAP_POINTS) for p in parameters]
    designs = np.tile(design, (MAP_POINTS ** len(sides), 1))
    designs[:, : len(sides)] = np.column_stack([grid.ravel() for grid in np.meshgrid(*sides)])
    measured = Specification(measures=exhibit.live).measure(exhibit.model, designs)
    grids = dict(zip(exhibit.live, measured.T.reshape(-1, *map(len, sides)), strict=True))
    x, *y = (side / p.unit.factor for side, p in zip(sides, parameters, strict=True))
    for name, grid in grids.items():
        unit = draw.unit_for(grid, exhibit.units[name])
        layout: Part = {"xaxis": draw.parameter_axis(parameters[0])}
        values = grid / unit.factor
        if y:
            scale = {"colorscale": "Viridis", "colorbar": draw.axis(name, unit)}
            surface = {"type": "contour", "x": x, "y": y[0], "z": values, "line": {"width": 0}}
            data = [surface | scale, *_overlays(exhibit, grids, x, y[0])]
            layout["yaxis"] = draw.parameter_axis(parameters[1])
        else:
            data = [draw.line(x, values, name, draw.PALETTE[0])]
            layout["yaxis"] = draw.axis(name, unit)
            rules = [draw.rule("y", r.limit / unit.factor, r.text) for r in exhibit.limits(name)]
            layout["shapes"] = rules
        yield Chart(f"map: {name}", f"Map of {name}", "", data, layout)


def _overlays(exhibit: Exhibit, grids: dict[str, Reals], x: Reals, y: Reals) -> Iterator[Part]:
    """A veil over the designs that fail each requirement, then the samples and the optimum."""
    for r in exhibit.requirements:
        if r.measure in grids:
            yield {
                "type": "contour",
                **{"x": x, "y": y, "z": grids[r.measure], "name": draw.literal(r.text)},
                "contours": {"type": "constraint", "operation": r.relation, "value": r.limit},
                "fillcolor": "rgba(255,255,255,0.3)",
                "line": {"color": draw.FAIL, "width": 1.2},
            }
    factors = [p.unit.factor for p in exhibit.model.space]
    samples = sample_designs(exhibit) / factors
    yield draw.dots(samples[:, 0], samples[:, 1], "samples", draw.INK, size=4)
    if exhibit.optimum is not None:
        best = exhibit.optimum / factors
        yield draw.star(best[0], best[1], "optimum")
