// The marks of the specification on a live plot, coloured by whether the design meets them.

import { FAIL, PASS } from "./plots.js";
import { VIEWS } from "./views.js";

/** Plotly shapes for those measures that are of a shown trace, in this view. */
export function limitShapes(measures, view, { traces, design }, freq) {
  const isShown = ({ entry }) => traces.some((trace) => trace.entry.name === entry.name);
  return measures
    .filter((measure) => measure.view === view && isShown(measure))
    .flatMap((measure) => {
      const passes = measure.passes(measure.simulatedAt(design) ?? measure.of(design));
      const colour = measure.limits.length ? (passes ? PASS : FAIL) : undefined;
      const shift = view === "phase" ? unwrappedBefore(measure, design, freq) : 0;
      return measure.shapes.map((shape) => restyled(shape, colour, shift));
    });
}

/** The values on the vertical axis at which shapes lie. */
export function levelsOf(shapes) {
  return shapes.flatMap((shape) => levelKeys(shape).map((key) => shape[key]));
}

function levelKeys(shape) {
  if (shape.yref === "paper") return [];
  return shape.ysizemode ? ["yanchor"] : ["y0", "y1"];
}

/** A measure unwraps from its own first frequency; the plot has gained this many degrees there. */
function unwrappedBefore(measure, design, freq) {
  const [first] = measure.freq;
  const way = Float64Array.from([...freq.filter((f) => f < first), first]);
  const last = (view) => view.of(measure.entry, design, way).at(-1);
  return last(VIEWS.phase) - measure.turned(last(VIEWS.wrapped));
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
