// The figure of a live plot, and what its legend reads for each line.

import { affine, quotient } from "../curves.js";
import { unitOf, VIEWS } from "../measures/views.js";
import { largest, smallest } from "../numbers.js";
import { formatSI, titled, unitFor } from "../units.js";
import { levelsOf, limitShapes } from "./limits.js";
import { abscissa, markedValues, ordinate } from "./lines.js";
import { axisOver, INK, literal } from "./plots.js";
import { closeUp } from "./scale.js";

// With these, plotly lays out an axis without measuring its labels, which it would do each frame.
const UNMEASURED = { automargin: false, tickangle: 0, ticklabeloverflow: "allow" };

/** Impedances and admittances span decades. */
export function isLogarithmic({ view, traces }) {
  const immittances =
    traces.length && traces.every(({ entry }) => "YZ".includes(entry.matrix ?? "S"));
  return view === "impedance" || view === "ESR" || Boolean(view === "magnitude" && immittances);
}

/** Gives plotly's data and layout, the `readout` of each line, and the `ends` of the y axis. */
export function cartesianFigure(plot, lines, scale, state, { measures, sweep }) {
  const timed = plot.view === "tdr";
  const span = timed ? state.times : state.span;
  const unit = timed ? unitFor(span[1], "s") : sweep.unit;
  const drawn = lines.map((line) => {
    const x = abscissa(line, state);
    return { line, x, y: ordinate(line, x), marked: timed ? [] : markedValues(line) };
  });
  const isTraced = ({ entry }) => plot.traces.some((trace) => trace.entry.name === entry.name);
  const own = measures.filter((m) => m.marks && m.view === plot.view && isTraced(m));
  const { design, readings } = state;
  const shapes = own.flatMap((m) => limitShapes(m, readings.get(m).verdict, design, sweep.freq));
  const focused = own.filter(({ name }) => plot.focus.includes(name));
  const automatic = focused.length
    ? scale.holding(
        [],
        focused.flatMap((m) => closeUp(m, readings.get(m).value)),
      )
    : scale.holding(scaledCurves(plot.view, drawn), levelsOf(shapes));
  const ends = automatic.map((end, side) => plot.ends[side] ?? end);
  const log = state.logarithmic && !timed;
  const first = log && !span[0] ? state.sweep[1] : span[0];
  const xaxis = {
    title: { text: timed ? timeTitle(design.model, unit) : titled("Frequency", unit) },
    ...axisOver([first / unit.factor, span[1] / unit.factor], log),
    ...UNMEASURED,
  };
  const yaxis = { ...axisOver(ends, scale.log), ...quantityAxis(plot, scale.log), ...UNMEASURED };
  const data = drawn.map(({ line, x, y }) => ({
    ...styleOf(line),
    ...{
      x: x.map((value) => value / unit.factor),
      y: VIEWS[plot.view].poles ? brokenAtPoles(y, ends) : y,
    },
    hovertemplate: `%{x:.5~g} ${unit.symbol}, ${hoverValue(unitOf(plot.view, line.entry))}`,
  }));
  if (!timed)
    data.push(
      markerRules(state.subjects[0].places, unit, ends),
      markerDots(drawn, state.markers, unit),
    );

  return {
    ...{ data, ends, unit, readout: drawn.map(timed ? extremesReadout : markerReadout(state)) },
    layout: { xaxis, yaxis, shapes, margin: { l: 66, r: 14, t: 8, b: 40 } },
  };
}

export function smithFigure(lines, state, { sweep }) {
  const place = ({ entry, design }, freq) => {
    const x = entry.of(design, freq);
    const { re, im } = quotient(affine(1, 1, x), affine(1, -1, x));
    return { type: "scattersmith", real: re, imag: im };
  };
  const marked = ({ places }) => Float64Array.from(places, ({ at }) => at);
  const curves = lines.map((line) => ({
    ...styleOf(line),
    ...place(line, abscissa(line, state)),
    customdata: abscissa(line, state).map((f) => f / sweep.unit.factor),
    hovertemplate: `%{customdata:.5~g} ${sweep.unit.symbol}, z = %{real:.3f} %{imag:+.3f}j`,
  }));
  const dots = lines
    .filter(({ label }) => !label)
    .map((line) => ({
      ...place(line, marked(line)),
      ...dotStyle(
        line.colour,
        state.markers.map(({ id }) => id),
      ),
    }));
  const readout = lines.map((line) => {
    const { re, im } = line.entry.impedance(line.design, marked(line));
    return state.markers.map(({ id }, k) => {
      const text = `${re[k].toFixed(1)} ${im[k] < 0 ? "-" : "+"} j${Math.abs(im[k]).toFixed(1)} ohm`;
      return { label: `M${id}`, value: re[k], text: Number.isNaN(re[k]) ? "none" : text };
    });
  });
  return {
    data: [...curves, ...dots],
    readout,
    layout: { margin: { l: 26, r: 26, t: 20, b: 20 } },
  };
}

/** The delay of a reflection is wild at each match, and would flatten that of a path through. */
function scaledCurves(view, drawn) {
  const paths = drawn.filter(({ line }) => view === "group_delay" && !line.entry.diagonal);
  return (paths.length ? paths : drawn).map(({ y }) => y);
}

function styleOf({ name, label, colour, dash, design }) {
  const measured = !design.values;
  const line = { color: colour, width: measured ? 4 : label ? 1.2 : 1.8, dash };
  return { mode: "lines", name: literal(name), line, opacity: measured ? 0.35 : 1 };
}

function dotStyle(color, ids) {
  const marker = { color, size: 7, line: { color: "white", width: 1 } };
  const numbered = new Set(ids.filter(Boolean)).size > 1;
  const text = numbered ? { text: ids.map(String), textposition: "top right" } : {};
  return { mode: numbered ? "markers+text" : "markers", marker, hoverinfo: "skip", ...text };
}

function markerDots(drawn, markers, unit) {
  return {
    x: drawn.flatMap(({ line }) => line.places.map(({ at }) => at / unit.factor)),
    y: drawn.flatMap(({ marked }) => marked),
    ...dotStyle(
      drawn.flatMap(({ line }) => markers.map(() => line.colour)),
      drawn.flatMap(({ line }) => markers.map(({ id }) => (line.label ? "" : id))),
    ),
  };
}

function markerRules(places, unit, ends) {
  const rules = places.flatMap(({ at, edges }) => (edges.length ? edges : [at]));
  return {
    x: rules.flatMap((f) => [f / unit.factor, f / unit.factor, Number.NaN]),
    y: rules.flatMap(() => [...ends, Number.NaN]),
    ...{ mode: "lines", line: { color: INK, width: 0.8, dash: "dot" }, hoverinfo: "skip" },
  };
}

/** A curve that leaves by one edge and returns by the other has not crossed the plot. */
function brokenAtPoles(y, [low, high]) {
  const leaps = (a, b) => (a > high && b < low) || (a < low && b > high);
  return y.map((value, k) => (leaps(y[k - 1], value) ? Number.NaN : value));
}

function cell(label, value, { view, entry }) {
  const text = Number.isNaN(value) ? "none" : formatSI(value, unitOf(view, entry), 4);
  return { label, value, text };
}

/** The value at each marker, and for all but the first its difference from the first. */
function markerReadout({ markers }) {
  return ({ line, marked }) =>
    markers.flatMap(({ id }, k) => [
      cell(`M${id}`, marked[k], line),
      ...(k ? [cell("\u0394", marked[k] - marked[0], line)] : []),
    ]);
}

function extremesReadout({ line, y }) {
  return [cell("min", smallest(y), line), cell("max", largest(y), line)];
}

function timeTitle({ tdr, band }, unit) {
  const doubt = tdr.guessed ? `; a guess, as the band starts at ${formatSI(band[0], "Hz", 3)}` : "";
  return titled("Time, there and back", unit) + doubt;
}

function hoverValue(unit) {
  return `%{y:.4~${isTiny(unit) ? "s}" : "g} "}${literal(unit)}`;
}

function quantityAxis({ view, traces }, log) {
  const units = [...new Set(traces.map(({ entry }) => unitOf(view, entry)))];
  const symbol = units.length > 1 ? units.map((unit) => unit || "1").join(", ") : units[0];
  const outputs = traces.length && traces.every(({ entry }) => !entry.matrix);
  const title = outputs ? traces.map(({ entry }) => entry.name).join(", ") : VIEWS[view].title;
  return {
    title: { text: literal(isTiny(symbol) ? title : titled(title, { symbol })) },
    ...(log && { tickformat: "~s", nticks: 6 }),
    ...(isTiny(symbol) && { tickformat: "~s", ticksuffix: symbol }),
    ...(view === "wrapped" && { dtick: 90 }),
  };
}

/** These need a prefix, which changes with the design and so goes on the ticks. */
function isTiny(unit) {
  return ["s", "H", "F"].includes(unit);
}
