// The marks of the specification on a live plot, coloured by whether the design meets them.

import { unwrappedAt, VIEWS } from "../measures/views.js";
import { FAIL, PASS } from "./plots.js";

const VERDICT_COLOURS = { pass: PASS, fail: FAIL, close: "#9a6700" };

/** Plotly shapes for a measure, with its limits as they now stand. */
export function limitShapes(measure, verdict, design, sweep) {
  const { free, guides, sides } = measure.marks;
  const marks = measure.limits.flatMap(({ sign, limit }) => {
    const [atZero, atOne] = sides[Number(sign > 0)];
    return atZero.map((shape, index) => placed(shape, atOne[index], limit));
  });
  const shapes = measure.limits.length ? [...guides, ...marks] : free;
  const shift = measure.view === "phase" ? unwrappedBefore(measure, design, sweep) : 0;
  return shapes.map((shape) => restyled(shape, VERDICT_COLOURS[verdict], shift));
}

/** The values on the vertical axis at which shapes lie. */
export function levelsOf(shapes) {
  return shapes.flatMap((shape) => levelKeys(shape).map((key) => shape[key]));
}

/** A mark moves in proportion to its limit, so two places of it give all others. */
function placed(atZero, atOne, limit) {
  const moving = ["x0", "x1", ...levelKeys(atZero)].filter((key) => key in atZero);
  const places = moving.map((key) => [key, atZero[key] + limit * (atOne[key] - atZero[key])]);
  return { ...atZero, ...Object.fromEntries(places) };
}

function levelKeys(shape) {
  if (shape.yref === "paper") return [];
  return shape.ysizemode ? ["yanchor"] : ["y0", "y1"];
}

/** A measure unwraps from its own first frequency; the plot has gained this many degrees there. */
function unwrappedBefore(measure, design, sweep) {
  const { entry, freq } = measure;
  const [wrapped] = VIEWS.wrapped.of(entry, design, freq);
  return unwrappedAt(entry, design, sweep, freq[0]) - measure.turned(wrapped);
}

function restyled(shape, colour, shift) {
  const styled = structuredClone(shape);
  if (colour) {
    styled.line.color = colour;
    if (shape.opacity) styled.fillcolor = colour;
    if (shape.label) styled.label.font.color = colour;
  }
  for (const key of levelKeys(shape)) styled[key] += shift;
  return styled;
}
