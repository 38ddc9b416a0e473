// The two plots of the response, each in a view of the user's choice.

import { affine, quotient } from "./curves.js";
import { byId, offer } from "./dom.js";
import { largest, smallest } from "./numbers.js";
import { FAIL, INK, PASS, plot } from "./plots.js";
import { titled } from "./units.js";
import { unitOf, VIEWS } from "./views.js";

// The depth of a plot in dB, below which there is only rounding or noise.
const DEPTH = 140;
// VSWR runs off to infinity in a stop band, where nobody reads it.
const HIGHEST_VSWR = 10;
const MENU = { dB: "Magnitude, dB", smith: "Smith chart" };

/** A plot whose view is `state[key]`. */
export class ResponsePlot {
  #extent = [];
  #revision = 0;

  constructor(key, state, { sweep, measures, template }) {
    Object.assign(this, { key, state, sweep, measures, template, target: byId(`${key}-plot`) });
    this.x = sweep.freq.map((f) => f / sweep.unit.factor);
  }

  mount() {
    const { key, state } = this;
    const menu = byId(`${key}-view`);
    const views = ["dB", "smith", ...Object.keys(VIEWS).slice(1)];
    const labels = views.map((view) => [view, MENU[view] ?? VIEWS[view].title]);
    offer(menu, labels);
    menu.value = state[key];
    menu.addEventListener("change", () => state.update({ [key]: menu.value }));
    state.watch([key, "traces"], () => {
      this.#extent = [];
      this.#revision++;
    });
    state.watch([key, "traces", "design", "pins", "marker", "logarithmic"], () => this.#draw());
    this.target.on("plotly_click", ({ points: [{ pointIndex, data }] }) => {
      if (data.mode === "lines")
        state.update({ marker: this.sweep.freq.slice(pointIndex, pointIndex + 1) });
    });
  }

  #draw() {
    const view = this.state[this.key];
    const [data, layout] = view === "smith" ? this.#smith() : this.#cartesian(view);
    const hint = { text: "No chosen trace has this view.", showarrow: false, bgcolor: "white" };
    const annotations = data.length ? [] : [{ ...hint, xref: "paper", yref: "paper" }];
    plot(this.target, data, { ...layout, annotations, showlegend: false }, this.template);
  }

  /** Each suitable trace of each pinned design, and then of the current one. */
  #lines(suits) {
    const { traces, pins, design } = this.state;
    return [...pins, { design }].flatMap(({ design, label, dash }) =>
      traces
        .filter(({ entry }) => suits?.(entry) !== false)
        .map(({ entry, colour }) => {
          const line = { color: colour, width: label ? 1.2 : 1.8, dash };
          const name = label ? `${entry.name} of ${label}` : entry.name;
          return { entry, design, style: { mode: "lines", name, line } };
        }),
    );
  }

  #cartesian(view) {
    const { sweep, state } = this;
    const lines = this.#lines(VIEWS[view].suits);
    const units = [...new Set(lines.map(({ entry }) => unitOf(view, entry)))];
    // Seconds and henries take their prefixes on the ticks, since they change with the design.
    const prefixed = ["s", "H"].includes(units[0]);
    const data = lines.map(({ entry, design, style }) => ({
      ...style,
      x: this.x,
      y: VIEWS[view].of(entry, design, sweep.freq),
      hovertemplate: `%{x:.5~g} ${sweep.unit.symbol}, %{y:.4~${prefixed ? "s} " : "g} "}${unitOf(view, entry)}`,
    }));
    const symbol = prefixed ? "" : units.map((unit) => unit || "1").join(", ");
    const xaxis = {
      title: { text: titled("Frequency", sweep.unit) },
      uirevision: String(state.logarithmic),
      ...(state.logarithmic ? { type: "log", dtick: 1 } : { type: "linear" }),
    };
    const yaxis = {
      title: { text: titled(VIEWS[view].title, { symbol: symbol === "1" ? "" : symbol }) },
      uirevision: this.#revision,
      automargin: false,
      autorangeoptions: this.#reach(view, data),
      ...(prefixed && { tickformat: "~s", ticksuffix: units[0] }),
      ...(view === "wrapped" && { dtick: 90 }),
    };
    const marker = state.marker[0] / sweep.unit.factor;
    const line = { color: INK, width: 0.8, dash: "dot" };
    const rule = { type: "line", x0: marker, x1: marker, y0: 0, y1: 1, yref: "paper", line };
    return [data, { xaxis, yaxis, shapes: [rule, ...this.#limits(view)], margin: { l: 62 } }];
  }

  /** The scale only ever grows, so that the curves move under a slider and the grid stays. */
  #reach(view, data) {
    const values = data.flatMap(({ y }) => {
      const finite = y.filter(Number.isFinite);
      return finite.length ? [smallest(finite), largest(finite)] : [];
    });
    const all = [...this.#extent, ...values];
    if (!all.length) return {};
    const [low, high] = [smallest(all), largest(all)];
    this.#extent = [low, high];
    const room = (high - low) / 20;
    if (view === "vswr")
      return { include: [1, high + room], clipmax: Math.max(HIGHEST_VSWR, 2 * low) };
    if (view !== "dB") return { include: [low - room, high + room] };
    const floor = Math.max(low, high - DEPTH);
    const margin = (high - floor) / 20;
    return { include: [floor - margin, high + margin], clipmin: high - DEPTH - margin };
  }

  #limits(view) {
    const { traces, design } = this.state;
    const isDrawn = ({ entry }) => traces.some((trace) => trace.entry.name === entry.name);
    return this.measures
      .filter((measure) => measure.view === view && isDrawn(measure))
      .flatMap((measure) => {
        const passes = measure.passes(measure.of(design));
        const colour = measure.limits.length ? (passes ? PASS : FAIL) : undefined;
        const shift = view === "phase" ? this.#turnsBefore(measure) : 0;
        return measure.shapes.map((shape) => restyled(shape, colour, shift));
      });
  }

  /** A measure unwraps from its own first frequency; this many degrees were unwrapped before. */
  #turnsBefore({ entry, freq }) {
    const way = Float64Array.from([...this.sweep.freq.filter((f) => f < freq[0]), freq[0]]);
    const last = (view) => view.of(entry, this.state.design, way).at(-1);
    return last(VIEWS.phase) - last(VIEWS.wrapped);
  }

  #smith() {
    const { sweep, state } = this;
    const place = (entry, design, freq) => {
      const x = entry.of(design, freq);
      const { re, im } = quotient(affine(1, 1, x), affine(1, -1, x));
      return { type: "scattersmith", real: re, imag: im };
    };
    const lines = this.#lines((entry) => entry.reflection);
    const curves = lines.map(({ entry, design, style }) => ({
      ...style,
      ...place(entry, design, sweep.freq),
      customdata: this.x,
      hovertemplate: `%{customdata:.5~g} ${sweep.unit.symbol}, z = %{real:.3f} %{imag:+.3f}j`,
    }));
    const markers = lines
      .filter(({ design, style }) => design === state.design && !style.line.dash)
      .map(({ entry, design, style }) => ({
        ...place(entry, design, state.marker),
        mode: "markers",
        marker: { color: style.line.color, size: 8, line: { color: "white", width: 1 } },
        hoverinfo: "skip",
      }));
    return [[...curves, ...markers], { margin: { l: 26, r: 26, t: 20, b: 20 } }];
  }
}

/** A limit's shape in the colour of its verdict, and moved up by `shift`. */
function restyled(shape, colour, shift) {
  const styled = structuredClone(shape);
  if (colour) {
    styled.line.color = colour;
    if (shape.fillcolor) styled.fillcolor = colour;
    if (shape.label) styled.label.font.color = colour;
  }
  if (shape.yref === "paper") return styled;
  for (const key of shape.ysizemode ? ["yanchor"] : ["y0", "y1"]) styled[key] += shift;
  return styled;
}
