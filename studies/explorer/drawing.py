"""The look that all figures share. A figure is a plain dict in plotly's schema."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from studies.measures.tables import shown
from surrogate.core.arrays import Reals
from surrogate.core.parameters import Parameter
from surrogate.core.units import Unit, parse_unit

Part: TypeAlias = dict[str, Any]

# After Okabe and Ito (2008), darkened for thin lines on white: distinct under colour blindness.
PALETTE = ("#0b66b3", "#d55e00", "#00876c", "#a8489a", "#b38600", "#3aa5d9", "#6b4f3a", "#4b4bb8")
INK, MUTED, FAINT, GRID = "#1c2530", "#5b6775", "#a9b3bf", "#e8ecf0"
PASS, FAIL = "#1a7f4b", "#c62828"

_AXIS = {
    "gridcolor": GRID,
    "linecolor": FAINT,
    "showline": True,
    "mirror": True,
    "zeroline": False,
    "automargin": True,
    "exponentformat": "power",
    "ticklabelstandoff": 3,
    "title": {"standoff": 6, "font": {"size": 12, "color": MUTED}},
}
_CIRCLES = {"gridcolor": "#d9dee4", "linecolor": FAINT, "tickfont": {"size": 10, "color": MUTED}}
TEMPLATE = {
    "layout": {
        "font": {"family": "system-ui, sans-serif", "size": 11, "color": INK},
        "colorway": PALETTE,
        "margin": {"l": 56, "r": 14, "t": 12, "b": 42},
        "xaxis": _AXIS,
        "yaxis": _AXIS,
        "smith": {"realaxis": _CIRCLES | {"tickangle": 0}, "imaginaryaxis": _CIRCLES},
        "legend": {
            "orientation": "h",
            "x": 0,
            "y": 1.01,
            "yanchor": "bottom",
            "traceorder": "normal",
        },
        "hoverlabel": {"namelength": -1},
        "hovermode": "closest",
    }
}


@dataclass(frozen=True)
class Chart:
    """A figure, with the name that a notebook knows it by and the words that go with it."""

    name: str
    title: str
    caption: str
    data: Sequence[Part]
    layout: Part


@dataclass(frozen=True)
class Section:
    """A part of the page: labelled phrases, then warnings, then charts."""

    name: str
    title: str
    facts: Sequence[tuple[str, str]] = ()
    warnings: Sequence[str] = ()
    charts: Sequence[Chart] = ()


def literal(text: str) -> str:
    """Text that plotly shows as it is, and does not take for tags, templates or mathematics."""
    return "".join(f"&#{ord(c)};" if c in "&<>%$" else c for c in text)


def colour(index: int) -> str:
    return PALETTE[index % len(PALETTE)]


def unit_for(values: ArrayLike, symbol: str) -> Unit:
    """The unit, such as GHz, in which values of a measure with this SI symbol read well."""
    sizes = np.abs(np.asarray(values, dtype=float))
    prefixed = shown(float(sizes[np.isfinite(sizes)].max(initial=0)), symbol).partition(" ")[2]
    return Unit(symbol) if prefixed == symbol else parse_unit(prefixed)


def axis(name: str, unit: Unit | None = None, **options: object) -> Part:
    title = f"{name} ({unit.symbol})" if unit and unit.symbol else name
    return {"title": {"text": literal(title)}, **options}


def parameter_axis(parameter: Parameter, margin: float = 0.0) -> Part:
    """The axis of a parameter's range in its own unit, with a share of the range to spare."""
    low, high = parameter.min / parameter.unit.factor, parameter.max / parameter.unit.factor
    room = margin * (high - low)
    return axis(parameter.name, parameter.unit, range=[low - room, high + room])


def logarithmic(freq_hz: Reals) -> bool:
    """Whether a sweep crowds its frequencies at the low end, as a logarithmic one does."""
    return bool(np.median(freq_hz) < freq_hz[-1] / 10)


def frequency_axis(freq_hz: Reals) -> tuple[Unit, Part]:
    unit = unit_for(freq_hz, "Hz")
    return unit, axis(
        "Frequency", unit, **({"type": "log", "tickformat": "~g"} if logarithmic(freq_hz) else {})
    )


def decades(values: ArrayLike) -> Part:
    """A logarithmic axis that spans whole decades around the positive values."""
    given = np.asarray(values, dtype=float)
    powers = np.log10(given[np.isfinite(given) & (given > 0)])
    low, high = math.floor(powers.min() - 0.05), math.ceil(powers.max() + 0.05)
    return {"type": "log", "range": [low, high], "dtick": max((high - low) // 5, 1)}


def line(x: ArrayLike, y: ArrayLike, name: str, color: str, **style: object) -> Part:
    return _scatter(x, y, name) | {"mode": "lines", "line": {"color": color, "width": 1.6, **style}}


def dots(x: ArrayLike, y: ArrayLike, name: str, color: str, **style: object) -> Part:
    return _scatter(x, y, name) | {
        "mode": "markers",
        "marker": {"color": color, "size": 7, **style},
    }


def star(x: float, y: float, name: str) -> Part:
    edge = {"color": INK, "width": 1}
    return dots([x], [y], name, "#ffd23f", symbol="star", size=15, line=edge)


def loads(designs: ArrayLike) -> Part:
    """What makes a click on a trace's points load these designs, (n, q), into the sliders."""
    return {"customdata": np.asarray(designs).tolist(), "meta": "designs"}


def rule(along: str, at: float, label: str, color: str = FAIL) -> Part:
    """A labelled line right across a plot, at a value of "x" or of "y"."""
    across = "y" if along == "x" else "x"
    place = {f"{along}0": at, f"{along}1": at, f"{across}ref": "paper"}
    anchors = {"xanchor": "right", "yanchor": "bottom" if along == "y" else "top", "textangle": 0}
    return {
        "type": "line",
        **place,
        f"{across}0": 0,
        f"{across}1": 1,
        "line": {"color": color, "width": 1.2, "dash": "dash"},
        "label": {"text": literal(label), "textposition": "end", "font": {"color": color}}
        | anchors,
    }


def decibels(x: ArrayLike) -> Reals:
    """20 log10 |x|, with a gap where x is 0."""
    size = np.abs(x)
    return np.asarray(20 * np.log10(np.where(size > 0, size, np.nan)))


def _scatter(x: ArrayLike, y: ArrayLike, name: str) -> Part:
    columns = {"x": np.asarray(x, dtype=float), "y": np.asarray(y, dtype=float)}
    return {"type": "scatter", "name": literal(name), **columns}
