// One live plot, with its view, traces, legend and vertical scale.

import { zoomTimes, zoomTo } from "../controls/span.js";
import { addTrace, changeView, hideTrace } from "../controls/traces.js";
import { button, download, element, entryField, faultLine, offer, showIn } from "../dom.js";
import { tracesCsv } from "../files/csv.js";
import { entryNamed } from "../measures/outputs.js";
import { unitOf, VIEWS } from "../measures/views.js";
import { formatSI, parseAmount, unitFor } from "../units.js";
import { linesOf } from "./lines.js";
import { plot } from "./plots.js";
import { cartesianFigure, isLogarithmic, smithFigure } from "./response.js";
import { Scale } from "./scale.js";
import { Sketch } from "./sketch.js";

// The card resets its own axes, since plotly knows nothing of the span that the plots share.
const LIVE_CONFIG = { doubleClick: false, modeBarButtons: [["toImage"]] };

const REST_MS = 150;

export class PlotCard {
  #scale;
  #scaledFor = [];
  #figure;
  #layout = "";
  #cells = [];
  #sketch = new Sketch();
  #frame;
  #resting;

  constructor(id, state, context) {
    Object.assign(this, { id, state, context });
    const fault = faultLine(`fault-of-plot-${id}`);
    this.menu = element("select", { className: "view", ariaLabel: `View of plot ${id}` });
    offer(
      this.menu,
      Object.entries(VIEWS).map(([view, { title }]) => [
        view,
        view === "dB" ? "Magnitude, dB" : title,
      ]),
    );
    this.menu.onchange = () => changeView(state, this.plot, this.menu.value, context);
    const add = entryField(
      {
        className: "add",
        placeholder: "Add trace",
        ariaLabel: `Add a trace to plot ${id}`,
        title: "Such as S21, Z11, Sdd21, or Sdd21 1,3 2,4",
      },
      fault,
      (text) => {
        if (text.trim()) addTrace(state, this.plot, entryNamed(text, context), context);
        add.value = "";
      },
    );
    this.fields = ["Bottom", "Top"].map((end, side) =>
      entryField(
        {
          className: "end",
          ariaLabel: `${end} of plot ${id}`,
          title: `${end} of the scale; blank is automatic`,
        },
        fault,
        (text) => this.#setEnd(side, text),
      ),
    );
    this.ends = element("span", { className: "ends" }, this.fields[0], "to", this.fields[1]);
    const save = button({ title: "Save these traces" }, () => this.#save(), "CSV");
    const close = button(
      { ariaLabel: `Remove plot ${id}` },
      () => state.revise("plots", id),
      "\u00d7",
    );
    this.legend = element("ul", {
      className: "legend",
      ariaLabel: "Traces, with their values at the markers",
    });
    this.target = element("div", { className: "plot" });
    const bar = element("div", { className: "bar" }, this.menu, add, this.ends, save, close);
    this.element = element(
      "div",
      { className: "card live", id: `plot-${id}` },
      bar,
      fault,
      this.legend,
      element("div", { className: "stack" }, this.target, this.#sketch.canvas),
    );
    for (const kind of ["pointerdown", "focusin"]) {
      this.element.addEventListener(kind, () => state.update({ active: id }));
    }
  }

  get plot() {
    return this.state.plots.find(({ id }) => id === this.id);
  }

  draw() {
    const { state, context } = this;
    const { view } = this.plot;
    const lines = linesOf(this.plot, state.subjects);
    const first = !this.#figure;
    this.#figure =
      view === "smith"
        ? smithFigure(lines, state, context)
        : cartesianFigure(this.plot, lines, this.#currentScale(), state, context);
    const { data, layout, ends, readout } = this.#figure;
    if (this.menu.value !== view) this.menu.value = view;
    this.ends.style.visibility = ends ? "" : "hidden";
    this.fields.forEach((field, side) => {
      const automatic = ends ? formatSI(ends[side], this.#symbol, 3) : "";
      if (field.placeholder !== automatic) field.placeholder = automatic;
      const chosen = this.plot.ends[side];
      showIn(field, chosen === null ? "" : formatSI(chosen, this.#symbol, 5));
    });
    this.#showLegend(lines, readout);
    this.#show(data, layout);
    if (first) this.#listen();
  }

  /** A figure with the axes and marks of the last is sketched, until the curves rest. */
  #show(data, layout) {
    const { target } = this;
    const drawInFull = () => {
      plot(
        target,
        data,
        { ...structuredClone(layout), showlegend: false },
        this.context.template,
        LIVE_CONFIG,
      );
      this.#sketch.hide();
      target.ariaBusy = "false";
    };
    const frame = JSON.stringify(layout);
    clearTimeout(this.#resting);
    if (frame === this.#frame && this.size) {
      this.#sketch.paint(data, layout, this.size);
      target.ariaBusy = "true";
      const rest = () => {
        if (this.state.held) this.#resting = setTimeout(rest, REST_MS);
        else if (this.plot) drawInFull();
      };
      this.#resting = setTimeout(rest, REST_MS);
    } else {
      drawInFull();
    }
    this.#frame = frame;
  }

  get #symbol() {
    const { view, traces } = this.plot;
    return traces.length ? unitOf(view, traces[0].entry) : "";
  }

  /** The scale starts afresh with whatever changes its purpose. */
  #currentScale() {
    const purpose = [this.plot, this.state.span, this.state.times, this.state.limits];
    if (purpose.some((part, index) => part !== this.#scaledFor[index])) {
      this.#scale = new Scale(this.plot.view, isLogarithmic(this.plot));
      this.#scaledFor = purpose;
    }
    return this.#scale;
  }

  #setEnd(side, text) {
    const shown = this.#figure.ends;
    const end = parseAmount(
      text,
      this.#symbol,
      unitFor(shown[side] || shown[1 - side], this.#symbol),
    );
    const [low, high] = shown.with(side, end ?? shown[side]);
    if (!(low < high)) throw new RangeError("The bottom of the scale must be below its top.");
    if (this.#scale.log && low <= 0)
      throw new RangeError("This scale is logarithmic, so it starts above 0.");
    this.state.revise("plots", this.id, { ends: this.plot.ends.with(side, end) });
  }

  #showLegend(lines, readout) {
    const layout = JSON.stringify(
      lines.map(({ name, colour }, n) => [name, colour, readout[n].map(({ label }) => label)]),
    );
    if (layout !== this.#layout) {
      this.#layout = layout;
      this.#cells = readout.map((cells) => cells.map(() => element("data", {})));
      const labels = readout[0]?.length > 1 ? readout[0].map(({ label }) => label) : [];
      const headings = ["", ...labels].map((label) =>
        element("span", { className: "aside" }, label),
      );
      const items = lines.map((line, n) => this.#legendItem(line, this.#cells[n]));
      this.legend.replaceChildren(
        ...(labels.length ? [element("li", {}, ...headings)] : []),
        ...items,
      );
      this.legend.classList.toggle("tabled", labels.length > 0);
      this.legend.style.setProperty("--columns", labels.length);
    }
    const cells = this.#cells.flat();
    readout.flat().forEach(({ value, text }, index) => {
      Object.assign(cells[index], { value, textContent: text });
    });
  }

  #legendItem({ name, entry, colour, dash, design }, cells) {
    const swatch = element("span", {
      className: `swatch ${dash ?? (design.values ? "" : "measured")}`,
    });
    swatch.style.color = colour;
    const hide = () => {
      hideTrace(this.state, this.plot, entry);
      this.menu.focus();
    };
    return element(
      "li",
      {},
      button(
        { className: "named", title: `Hide ${entry.name}` },
        hide,
        swatch,
        element("b", {}, name),
      ),
      ...cells,
    );
  }

  #listen() {
    const { state, target } = this;
    const timed = () => this.plot.view === "tdr";
    target.on("plotly_click", ({ points: [{ x, customdata }] }) => {
      if (timed()) return;
      const at = (customdata ?? x) * this.context.sweep.unit.factor;
      const marker = state.markers.findLast(({ search }) => !search);
      if (marker) state.revise("markers", marker.id, { at });
      else state.add("markers", { at });
    });
    target.on("plotly_relayout", (changes) => {
      const dragged = (axis) => {
        if (!Object.keys(changes).some((key) => key.startsWith(`${axis}.range`))) return null;
        const { range, type } = target.layout[axis];
        return range.map((end) => (type === "log" ? 10 ** end : end)).sort((a, b) => a - b);
      };
      const [across, ends] = ["xaxis", "yaxis"].map(dragged);
      if (across || ends) this.#frame = undefined;
      if (across)
        (timed() ? zoomTimes : zoomTo)(
          state,
          across.map((x) => x * this.#figure.unit.factor),
        );
      if (ends) state.revise("plots", this.id, { ends });
    });
    target.on("plotly_doubleclick", () => {
      (timed() ? zoomTimes : zoomTo)(state);
      state.revise("plots", this.id, { ends: [null, null] });
    });
  }

  #save() {
    const { state, plot, context } = this;
    download(`${context.name}-${plot.view}.csv`, tracesCsv(linesOf(plot, state.subjects), state));
  }
}
