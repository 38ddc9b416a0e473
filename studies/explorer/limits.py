"""The specification as marks on a plot against frequency, in the manner of a network analyser."""

from collections.abc import Iterator
from itertools import pairwise

from studies.explorer.drawing import FAINT, GRID, MUTED, Part, literal
from studies.explorer.exhibit import Exhibit
from studies.measures import Spectral
from studies.measures.reductions import Line
from surrogate.core.units import Unit

# In pixels: the depth of the shading on the forbidden side of a limit, and a row of text.
SHADE, ROW = 7, 17

_BESIDE = {"textposition": "middle left", "xanchor": "left", "yanchor": "middle"}


def limit_shapes(exhibit: Exhibit, unit: Unit) -> dict[str, list[Part]]:
    """The plotly shapes of each measure of the response, with frequencies in `unit`."""
    shapes = {}
    for name in exhibit.spectral:
        limits = exhibit.limits(name)
        marks = [shape for r in limits for shape in _marks(exhibit, name, r.sign, r.limit, unit)]
        shapes[name] = [*_backdrop(exhibit, name, unit, limited=bool(limits)), *marks]
    return shapes


def movable_marks(exhibit: Exhibit, name: str, unit: Unit) -> Part:
    """The shapes of a measure whatever its limits: a lower and an upper one, each at 0 and at 1."""
    return {
        "free": _backdrop(exhibit, name, unit, limited=False),
        "guides": _backdrop(exhibit, name, unit, limited=True),
        "sides": [[_marks(exhibit, name, sign, at, unit) for at in (0, 1)] for sign in (-1, 1)],
    }


def _marks(exhibit: Exhibit, name: str, sign: float, limit: float, unit: Unit) -> list[Part]:
    band = _band(exhibit, name, unit)
    return _labelled([*_limit(exhibit.spectral[name], sign, limit, band, unit)], name)


def _backdrop(exhibit: Exhibit, name: str, unit: Unit, *, limited: bool) -> list[Part]:
    """A measure's guides, and a strip under its band if no limit will show where that is."""
    measure, band = exhibit.spectral[name], _band(exhibit, name, unit)
    shapes = [*_guides(measure, band, unit, limited)]
    if (measure.band or measure.at is not None) and not (
        limited and _marks(exhibit, name, 1, 0, unit)
    ):
        alike = [other for other, m in exhibit.spectral.items() if m.view == measure.view]
        below = [
            other
            for other in alike[: alike.index(name)]
            if _band(exhibit, other, unit)[0] <= band[1]
            and band[0] <= _band(exhibit, other, unit)[1]
        ]
        shapes += _labelled([_span(*band, len(below))], name)
    return shapes


def _band(exhibit: Exhibit, name: str, unit: Unit) -> tuple[float, float]:
    low, high = exhibit.spectral[name].edges(exhibit.model.band)
    return low / unit.factor, high / unit.factor


def _guides(m: Spectral, band: tuple[float, float], unit: Unit, limited: bool) -> Iterator[Part]:
    """The levels and lines that are part of a measure's definition."""
    for guide in (m.above, m.below, m.target, *(() if limited else (m.upper, m.lower))):
        if isinstance(guide, tuple):
            yield from _segments(guide, unit, 0, "dot")
        elif guide is not None:
            yield _segment(band, (guide, guide), "dot")


def _limit(
    m: Spectral, sign: float, limit: float, band: tuple[float, float], unit: Unit
) -> Iterator[Part]:
    """Where the curve may not go. A limit on a width or a spread has no one place, and no mark."""
    side = SHADE * sign
    if m.at is not None:
        path = f"M0,0L-6,{1.5 * side}L6,{1.5 * side}Z"
        anchors = {"xsizemode": "pixel", "xanchor": band[0], "ysizemode": "pixel"}
        yield _area({"type": "path", "path": path, "yanchor": limit, **anchors}, 0.8)
        beside = {"type": "rect", "x0": 8, "x1": 9, "y0": 0, "y1": 1.5 * side, "yanchor": limit}
        yield beside | anchors | {"line": {"width": 0}, "label": _BESIDE}
    elif m.take in ("max", "min", "mean"):
        worst_case = m.take == ("max" if sign > 0 else "min")
        if worst_case:
            strip = {"x0": band[0], "x1": band[1], "y0": 0, "y1": side, "yanchor": limit}
            yield _area({"type": "rect", "ysizemode": "pixel", **strip}, 0.16)
        label = {"label": {"yanchor": "bottom" if sign > 0 else "top", "padding": SHADE + 1}}
        yield _segment(band, (limit, limit), "solid" if worst_case else "dash") | label
    elif m.take in ("peak", "notch"):
        at = limit / unit.factor
        label = {"label": {"textposition": "start", "xanchor": "left"}}
        yield _segment((at, at), (0, 1), "dash") | {"yref": "paper"} | label
    elif m.take == "mask":
        yield from _segments(m.upper or (), unit, limit, "solid")
        yield from _segments(m.lower or (), unit, -limit, "solid")


def _segments(line: Line, unit: Unit, offset: float, dash: str) -> Iterator[Part]:
    for (start, first), (stop, last) in pairwise(line):
        band = start / unit.factor, stop / unit.factor
        yield _segment(band, (first + offset, last + offset), dash)


def _segment(x: tuple[float, float], y: tuple[float, float], dash: str) -> Part:
    ends = {"x0": x[0], "x1": x[1], "y0": y[0], "y1": y[1]}
    return {"type": "line", **ends, "line": {"color": MUTED, "width": 1.5, "dash": dash}}


def _span(low: float, high: float, row: int) -> Part:
    """A strip along the foot of the plot, under the band of a measure that has no other mark."""
    place = {"x0": low, "x1": high, "y0": ROW * row + 2, "y1": ROW * (row + 1)}
    pixels = {"yref": "paper", "ysizemode": "pixel", "yanchor": 0, "layer": "below"}
    paint = {"fillcolor": GRID, "line": {"color": FAINT, "width": 0 if low < high else 2}}
    return {"type": "rect", **place, **pixels, **paint, "label": _BESIDE}


def _area(shape: Part, opacity: float) -> Part:
    return shape | {"fillcolor": MUTED, "opacity": opacity, "line": {"width": 0}}


def _labelled(shapes: list[Part], text: str) -> list[Part]:
    """The shapes, with the text on the last of them."""
    label = {"text": literal(text), "font": {"color": MUTED}, "yanchor": "bottom"}
    return shapes[:-1] + [last | {"label": label | last.get("label", {})} for last in shapes[-1:]]
