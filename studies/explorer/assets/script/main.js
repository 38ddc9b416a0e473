// Reads the payload, and sets each part of the page going.

import { mountMarkers } from "./controls/markers.js";
import { mountPins } from "./controls/pins.js";
import { mountReadings } from "./controls/readings.js";
import { mountSliders } from "./controls/sliders.js";
import { mountSpan, spanOf } from "./controls/span.js";
import { mountMatrix, withEntries } from "./controls/traces.js";
import { byId } from "./dom.js";
import { mountLink } from "./files/link.js";
import { mountOverlays } from "./files/overlays.js";
import { mountDownload } from "./files/touchstone.js";
import { Doubts } from "./measures/doubts.js";
import { Measure } from "./measures/measures.js";
import { entryOf } from "./measures/outputs.js";
import { Model } from "./model.js";
import { mountPlots } from "./plots/board.js";
import { subjectsOf } from "./plots/lines.js";
import { DesignMap } from "./plots/map.js";
import { mountCharts } from "./plots/plots.js";
import { State } from "./state.js";

function unpacked(_, value) {
  if (value?.float64 === undefined) return value;
  const text = atob(value.float64);
  const bytes = new Uint8Array(text.length);
  for (let index = 0; index < text.length; index++) bytes[index] = text.charCodeAt(index);
  return new Float64Array(bytes.buffer);
}

function initialState(context) {
  const { model, all, measures, plots, start, sweep } = context;
  const marked = measures.find(({ freq }) => freq?.[0] >= 0)?.freq ?? model.freq;
  const middle = marked[marked.length >> 1];
  const round = Number(middle.toPrecision(3));
  return new State({
    design: model.at(start),
    pins: [],
    overlays: [],
    plots: plots.map(({ view, entries, focus }, index) => {
      const traces = withEntries(
        [],
        entries.map((entry) => entryOf(entry, model)),
        context,
      );
      return { id: index + 1, view, traces, focus, ends: [null, null] };
    }),
    active: 1,
    held: false,
    markers: [{ id: 1, at: round > marked[0] && round < marked.at(-1) ? round : middle }],
    ...spanOf(model),
    times: [model.tdr.start, model.tdr.usual],
    logarithmic: sweep.logarithmic,
    limits: all.map(({ stated }) => stated),
  });
}

/** What several parts read is worked out once, before any of them is drawn. */
function mountShared(state, { all, doubts }) {
  state.watch(["design", "limits"], () => {
    for (const [index, measure] of all.entries()) measure.bounds = state.limits[index];
    state.readings = new Map(all.map((measure) => [measure, measure.read(state.design, doubts)]));
  });
  state.watch(["design", "pins", "overlays", "markers", "sweep"], () => {
    state.subjects = subjectsOf(state);
  });
}

async function start(page) {
  const model = new Model({ ...page.model, whole: page.sweep.freq });
  const all = page.measures.map((definition) => new Measure(definition, model));
  const measures = all.filter(({ inert }) => !inert);
  const [part, ...entries] = [page.part, ...page.entries].map((entry) => entryOf(entry, model));
  const context = { ...page, model, all, measures, part, entries, doubts: new Doubts(page.doubts) };
  const state = initialState(context);

  mountLink(state, context);
  mountShared(state, context);
  mountOverlays(state, context);
  mountSpan(state, context);
  mountMarkers(state, context);
  mountMatrix(state, context);
  mountDownload(state, page.name);
  if (all.length) mountReadings(state, all);
  mountPlots(state, context);
  if (model.parameters.length) {
    mountSliders(state, page.presets);
    mountPins(state, measures);
    new DesignMap(state, context).mount();
  }
  await mountCharts(state, page.charts, page.template);
  document.body.dataset.ready = "true";
}

start(JSON.parse(byId("payload").textContent, unpacked));
