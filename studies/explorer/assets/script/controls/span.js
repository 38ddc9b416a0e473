// The span of frequency that the plots share, and that of time for a TDR.

import { byId, onEntry, showIn } from "../dom.js";
import { atPlace, clamp, evenly, placeOf } from "../numbers.js";
import { formatSI, parseAmount, parseQuantity, unitFor } from "../units.js";

/** A span, and as many frequencies in it as the whole band has, spaced as the model's own are. */
export function spanOf(model, span = model.band) {
  const [low, high] = span.map((f) => clamp(f, ...model.band));
  const isWhole = !(low < high) || (low === model.band[0] && high === model.band[1]);
  if (isWhole) return { span: model.band, sweep: model.whole };
  const places = evenly(placeOf(model.freq, low), placeOf(model.freq, high), model.whole.length);
  return { span: [low, high], sweep: places.map((place) => atPlace(model.freq, place)) };
}

export function zoomTo(state, span) {
  state.update(spanOf(state.design.model, span));
}

export function zoomTimes(state, times) {
  const { start, usual, last } = state.design.model.tdr;
  const [low, high] = (times ?? [start, usual]).map((t) => clamp(t, start, last));
  state.update({ times: low < high ? [low, high] : [start, usual] });
}

export function parseFrequency(text, { model, sweep }) {
  const range = { min: model.band[0], max: model.band[1], unit: sweep.unit };
  return parseQuantity(text, range, model.edgeSlack);
}

export function mountSpan(state, context) {
  const { band, tdr } = context.model;
  const frequency = (text, side) => (text.trim() ? parseFrequency(text, context) : band[side]);
  const time = (text, side) =>
    parseAmount(text, "s", unitFor(state.times[1], "s")) ?? [tdr.start, tdr.usual][side];
  mountEnds(state, "span", "Hz", frequency, zoomTo);
  mountEnds(state, "times", "s", time, zoomTimes);
  byId("whole").addEventListener("click", () => {
    zoomTo(state);
    zoomTimes(state);
    state.update({ plots: state.plots.map((plot) => ({ ...plot, ends: [null, null] })) });
  });
  const logarithmic = Object.assign(byId("logarithmic"), { checked: state.logarithmic });
  logarithmic.addEventListener("change", () => state.update({ logarithmic: logarithmic.checked }));
  state.watch(["plots"], () => {
    byId("times").hidden = state.plots.every(({ view }) => view !== "tdr");
  });
}

function mountEnds(state, key, symbol, parse, zoom) {
  byId(key)
    .querySelectorAll("input")
    .forEach((field, side) => {
      onEntry(field, byId("tools-fault"), (text) => {
        const [low, high] = state[key].with(side, parse(text, side));
        if (!(low < high)) throw new RangeError("The start must be below the stop.");
        zoom(state, [low, high]);
      });
      state.watch([key], () =>
        showIn(field, formatSI(state[key][side], symbol, key === "span" ? 6 : 4)),
      );
    });
}
