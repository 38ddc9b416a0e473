// The two plots of the response, each in a view of the user's choice.

import { affine, quotient } from "./curves.js";
import { byId, offer } from "./dom.js";
import { levelsOf, limitShapes } from "./limits.js";
import { INK, plot } from "./plots.js";
import { Scale } from "./scale.js";
import { titled } from "./units.js";
import { unitOf, VIEWS } from "./views.js";

const MENU = { dB: "Magnitude, dB", smith: "Smith chart" };
// With these, plotly lays out an axis without measuring its labels, which it would do each frame.
const UNMEASURED = { automargin: false, tickangle: 0, ticklabeloverflow: "allow" };

/** A plot whose view is `state[key]`. */
export class ResponsePlot {
  #scale;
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
      this.#scale = new Scale(state[key]);
      this.#revision++;
    });
    state.watch([key, "traces", "design", "pins", "marker", "logarithmic"], () => this.#draw());
    this.target.on("plotly_click", ({ points: [{ pointIndex, data }] }) => {
      const marker = this.sweep.freq.slice(pointIndex, pointIndex + 1);
      if (data.mode === "lines") state.update({ marker });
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
    const data = lines.map(({ entry, design, style }) => {
      const unit = unitOf(view, entry);
      const value = `%{y:.4~${isTiny(unit) ? "s}" : "g} "}${unit}`;
      const hovertemplate = `%{x:.5~g} ${sweep.unit.symbol}, ${value}`;
      return { ...style, x: this.x, y: VIEWS[view].of(entry, design, sweep.freq), hovertemplate };
    });
    // The delay of a reflection is wild at each match, and would flatten that of a path through.
    const paths = data.filter((_, index) => view === "group_delay" && !lines[index].entry.diagonal);
    const curves = (paths.length ? paths : data).map(({ y }) => y);
    const shapes = limitShapes(this.measures, view, state, sweep.freq);
    const xaxis = {
      title: { text: titled("Frequency", sweep.unit) },
      uirevision: String(state.logarithmic),
      ...UNMEASURED,
      ...(state.logarithmic ? { type: "log", tickformat: "~g" } : { type: "linear" }),
    };
    const yaxis = {
      ...quantityAxis(view, lines),
      uirevision: this.#revision,
      autorangeoptions: this.#scale.holding(curves, levelsOf(shapes)),
    };
    const at = state.marker[0] / sweep.unit.factor;
    const line = { color: INK, width: 0.8, dash: "dot" };
    const marker = { type: "line", x0: at, x1: at, y0: 0, y1: 1, yref: "paper", line };
    return [data, { xaxis, yaxis, shapes: [marker, ...shapes], margin: { l: 66, b: 44 } }];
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
      .filter(({ style }) => !style.line.dash)
      .map(({ entry, design, style }) => ({
        ...place(entry, design, state.marker),
        mode: "markers",
        marker: { color: style.line.color, size: 8, line: { color: "white", width: 1 } },
        hoverinfo: "skip",
      }));
    return [[...curves, ...markers], { margin: { l: 26, r: 26, t: 20, b: 20 } }];
  }
}

function quantityAxis(view, lines) {
  const units = [...new Set(lines.map(({ entry }) => unitOf(view, entry)))];
  const symbol = units.length > 1 ? units.map((unit) => unit || "1").join(", ") : units[0];
  const { title } = VIEWS[view];
  return {
    title: { text: isTiny(symbol) ? title : titled(title, { symbol }) },
    ...UNMEASURED,
    ...(isTiny(symbol) && { tickformat: "~s", ticksuffix: symbol }),
    ...(view === "wrapped" && { dtick: 90 }),
  };
}

/** Seconds and henries need a prefix, which changes with the design and so goes on the ticks. */
function isTiny(unit) {
  return unit === "s" || unit === "H";
}
