// The vertical scale of a live plot. It only grows, so that curves move and the grid stays.

import { largest, smallest } from "./numbers.js";

// This share of a curve at either extreme may be a spike, and need not be shown in full.
const SPIKE = 0.02;
// How far in dB a notch is followed below the rest, and the depth below which all is rounding.
const NOTCH = 30;
const DEPTH = 140;
// VSWR runs off to infinity in a stop band, where nobody reads it.
const HIGHEST_VSWR = 10;
const SPARE = 0.06;

export class Scale {
  #ends = [];

  constructor(view) {
    this.view = view;
  }

  /** Plotly's options for an automatic range that holds these curves and levels. */
  holding(curves, levels) {
    const ends = curves.flatMap((curve) => this.#worthSeeing(curve));
    const floor = this.view === "dB" ? largest(ends) - DEPTH : -Infinity;
    const all = [...this.#ends, ...ends.map((end) => Math.max(end, floor)), ...levels];
    if (!all.length) return {};
    const [low, high] = [smallest(all), largest(all)];
    this.#ends = [low, high];
    const room = SPARE * (high - low || Math.abs(high) || 1);
    return { include: [low - room, high + room], clipmin: low - room, clipmax: high + room };
  }

  #worthSeeing(curve) {
    const sorted = curve.filter(Number.isFinite).sort();
    if (!sorted.length) return [];
    const spike = Math.floor(SPIKE * sorted.length);
    const [least, low, high, most] = [0, spike, -1 - spike, -1].map((index) => sorted.at(index));
    switch (this.view) {
      case "dB":
        return [Math.max(least, low - NOTCH), most];
      case "vswr":
        return [1, Math.min(most, Math.max(HIGHEST_VSWR, 2 * least))];
      case "group_delay":
      case "inductance":
      case "Q":
        return [Math.max(least, 2 * low - high), Math.min(most, 2 * high - low)];
      default:
        return [least, most];
    }
  }
}
