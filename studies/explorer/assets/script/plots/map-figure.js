// The figure of a survey: its first measure, the designs that fail, the samples and the optimum.

import { isRestricted } from "../constraints.js";
import { clamp, largest, smallest } from "../numbers.js";
import { titled, unitFor } from "../units.js";
import { axisOver, FAIL, INK, literal } from "./plots.js";

/** By the number of axes. They are fixed, so that the cursor can move without a redraw. */
export const MARGINS = {
  1: { l: 62, r: 14, t: 12, b: 46, autoexpand: false },
  2: { l: 58, r: 78, t: 12, b: 46, autoexpand: false },
};

const VEIL = "rgba(255,255,255,0.6)";

export function mapFigure({ sides, grids, measures, axes }, context) {
  const parameters = axes.map((axis) => context.model.parameters[axis]);
  const [x, y] = sides.map((side, i) => side.map((value) => value / parameters[i].unit.factor));
  const [measure] = measures;
  const size = largest(grids[0].flat().filter(Number.isFinite).map(Math.abs));
  const unit = measure.parameter?.unit ?? unitFor(size, measure.unit);
  const z = grids[0].map((row) => row.map((value) => value / unit.factor));
  const excess = worstExcess(measures, grids);
  const passing = excess.map((row) => row.map((value) => value <= 0));
  const [xaxis, yaxis] = parameters.map(({ name, min, max, unit, log }) => ({
    title: { text: literal(titled(name, unit)) },
    ...axisOver([min / unit.factor, max / unit.factor], log),
    fixedrange: true,
    layer: "below traces",
  }));
  const figure = y
    ? {
        data: [
          surface(x, y, z, unit),
          ...(passing.flat().every(Boolean) ? [] : [veil(x, y, excess)]),
        ],
        yaxis,
      }
    : profile(x, z[0], passing[0], literal(titled(measure.name, unit)));
  const { data, ...layout } = figure;
  return {
    data: [...data, ...landmarks(context, axes)],
    layout: { xaxis, margin: MARGINS[axes.length], showlegend: false, ...layout },
    caption: mapCaption(context, axes, passing.flat()),
  };
}

function surface(x, y, z, { symbol }) {
  return {
    ...{ type: "contour", x, y, z, colorscale: "Viridis", ncontours: 20 },
    line: { width: 0.4, color: "rgba(255,255,255,0.35)" },
    colorbar: {
      title: { text: literal(symbol) },
      thickness: 11,
      outlinewidth: 0,
      ypad: 0,
      xpad: 6,
    },
    hovertemplate: `%{z:.4~g} ${literal(symbol)} at %{x:.4~g}, %{y:.4~g}<extra></extra>`,
  };
}

/** At each point, the most by which a limit is broken, as a share of what its measure spans. */
function worstExcess(measures, grids) {
  const spans = grids.map((grid) => {
    const finite = grid.flat().filter(Number.isFinite);
    return largest(finite) - smallest(finite) || 1;
  });
  const share = (measure, n, value) =>
    measure.limits.length ? measure.excess(value) / spans[n] : -1;
  return grids[0].map((row, j) =>
    row.map((_, i) => {
      const worst = largest(measures.map((measure, n) => share(measure, n, grids[n][j][i])));
      return Number.isNaN(worst) ? 1 : clamp(worst, -1, 1);
    }),
  );
}

/** The outline of the feasible region, and a veil over the rest. */
function veil(x, y, excess) {
  return {
    ...{ type: "contour", x, y, z: excess, hoverinfo: "skip", fillcolor: VEIL },
    contours: { type: "constraint", operation: "<=", value: 0 },
    line: { color: FAIL, width: 1.4 },
  };
}

/** With one parameter, the measure is a curve, which is dotted where a limit fails. */
function profile(x, y, passing, title) {
  const feasible = y.map((value, index) => (passing[index] ? value : null));
  return {
    data: [
      { x, y, mode: "lines", line: { color: FAIL, width: 1.2, dash: "dot" }, hoverinfo: "x+y" },
      { x, y: feasible, mode: "lines", line: { color: "#0b66b3", width: 2.2 }, hoverinfo: "skip" },
    ],
    yaxis: { title: { text: title }, fixedrange: true },
    yaxis2: { overlaying: "y", range: [0, 1], visible: false, fixedrange: true },
    hovermode: "x",
  };
}

/** The samples and the optimum; with one parameter, they lie along the foot of the plot. */
function landmarks({ model, samples, optimum }, axes) {
  const marks = (name, designs, marker) => {
    const [x, y] = axes.map((axis) =>
      designs.map((values) => values[axis] / model.parameters[axis].unit.factor),
    );
    return {
      ...(y ? { x, y } : { x, y: x.map(() => 0), yaxis: "y2" }),
      ...{ name, marker, mode: "markers", cliponaxis: false, hoverinfo: "name" },
      ...{ meta: "designs", customdata: designs },
    };
  };
  const dot = { color: INK, size: 6, line: { color: "white", width: 1 } };
  const star = { color: "#ffd23f", size: 14, symbol: "star", line: { color: INK, width: 1 } };
  return [marks("sample", samples, dot), marks("optimum", optimum ? [[...optimum]] : [], star)];
}

function mapCaption({ model, optimum, measures, all }, axes, passing) {
  const unchecked = all.filter((m) => m.inert && m.limits.length).map(({ name }) => name);
  const barred = isRestricted(model) ? ", are not allowed or have no data" : "";
  const failing = `${axes.length === 2 ? "Pale" : "Dotted"} designs fail a limit${barred}`;
  const share = (100 * passing.filter(Boolean).length) / passing.length;
  const sentences = [
    measures.some(({ limits }) => limits.length) &&
      `${failing}; ${share ? `${Number(share.toPrecision(2))} % pass` : "none drawn passes"}.`,
    unchecked.length && `Not checked: ${unchecked.join(", ")}.`,
    `Dots are samples${model.parameters.length > 2 ? ", projected" : ""}${optimum ? "; the star is the optimum" : ""}.`,
    "Click to go there.",
  ];
  return sentences.filter(Boolean).join(" ");
}
