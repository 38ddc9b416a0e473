// Reads the payload, and sets each part of the page going.

import { mountConstraints } from "./constraints.js";
import { byId } from "./dom.js";
import { Entry } from "./entries.js";
import { DesignMap } from "./map.js";
import { Measure } from "./measures.js";
import { Model } from "./model.js";
import { mountPins } from "./pins.js";
import { mountCharts } from "./plots.js";
import { mountReadings } from "./readings.js";
import { ResponsePlot } from "./response.js";
import { mountSliders } from "./sliders.js";
import { State } from "./state.js";
import { mountDownload } from "./touchstone.js";
import { mountLegend, mountTraces } from "./traces.js";

function unpacked(_, value) {
  if (value?.float64 === undefined) return value;
  const text = atob(value.float64);
  const bytes = new Uint8Array(text.length);
  for (let index = 0; index < text.length; index++) bytes[index] = text.charCodeAt(index);
  return new Float64Array(bytes.buffer);
}

function initialState({ entries, start, sweep, template }, model, measures) {
  const palette = template.layout.colorway;
  const views = measures.map(({ view }) => view).filter((view) => view && view !== "dB");
  const marked = measures.find(({ freq }) => freq)?.freq ?? model.freq;
  const middle = marked[marked.length >> 1];
  const round = Number(middle.toPrecision(3));
  return new State({
    design: model.at(start),
    pins: [],
    traces: entries.map((entry, index) => ({ entry: new Entry(entry), colour: palette[index] })),
    marker: Float64Array.of(round > marked[0] && round < marked.at(-1) ? round : middle),
    logarithmic: sweep.logarithmic,
    first: "dB",
    second: views[0] ?? "smith",
  });
}

async function start(page) {
  const model = new Model(page.model);
  const all = page.measures.map((definition) => new Measure(definition, model));
  const measures = all.filter(({ inert }) => !inert);
  const unchecked = all.filter((m) => m.inert && m.limits.length).map(({ name }) => name);
  const context = { ...page, model, measures, unchecked };
  const state = initialState(page, model, measures);

  const logarithmic = Object.assign(byId("logarithmic"), { checked: state.logarithmic });
  logarithmic.addEventListener("change", () => state.update({ logarithmic: logarithmic.checked }));
  mountTraces(state, page.template.layout.colorway);
  mountLegend(state, page.sweep);
  mountDownload(state, page.name);
  if (all.length) mountReadings(state, all);
  for (const key of ["first", "second"]) new ResponsePlot(key, state, context).mount();
  if (model.parameters.length) {
    mountSliders(state, page.presets);
    mountConstraints(state, page.constraints);
    mountPins(state, measures);
    new DesignMap(state, context).mount();
  }
  await mountCharts(state, page.charts, page.template);
  document.body.dataset.ready = "true";
}

start(JSON.parse(byId("payload").textContent, unpacked));
