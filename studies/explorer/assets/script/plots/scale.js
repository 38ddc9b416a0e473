// The vertical scale of a live plot. It only grows, so that curves move and the grid stays.

import { largest, smallest } from "../numbers.js";

// This share of a curve at either extreme may be a spike, and need not be shown in full.
const SPIKE = 0.02;
// How far in dB a notch is followed below the rest, and the depth below which all is rounding.
const NOTCH = 30;
const DEPTH = 140;
// VSWR runs off to infinity in a stop band, where nobody reads it.
const HIGHEST_VSWR = 10;
// An open or a short runs a TDR off its scale. It is followed to this multiple of where it starts.
const HIGHEST_TDR = 4;
const SPARE = 0.06;
// A scale that has to grow takes this share more, so that it does not do so in every frame.
const GROWTH = 0.15;

export class Scale {
  #ends = [];

  constructor(view, log) {
    Object.assign(this, { view, log });
  }

  /** The ends of an axis that holds these curves and levels. */
  holding(curves, levels) {
    const ends = curves.flatMap((curve) => this.#worthSeeing(curve));
    const floor = this.view === "dB" ? largest(ends) - DEPTH : -Infinity;
    const wanted = [...ends.map((end) => Math.max(end, floor)), ...levels];
    const all = [...this.#ends, ...(this.log ? wanted.map(Math.log10) : wanted)].filter(
      Number.isFinite,
    );
    if (!all.length) return [1, 10];
    const [least, most] = [smallest(all), largest(all)];
    const [bottom = least, top = most] = this.#ends;
    const size = top - bottom;
    const low = least < bottom - SPARE * size ? least - GROWTH * size : bottom;
    const high = most > top + SPARE * size ? most + GROWTH * size : top;
    this.#ends = [low, high];
    const room = SPARE * (high - low || Math.abs(high) || 1);
    return [low - room, high + room].map((end) => (this.log ? 10 ** end : end));
  }

  #worthSeeing(curve) {
    const sorted = curve.filter((y) => Number.isFinite(y) && (y > 0 || !this.log)).sort();
    if (!sorted.length) return [];
    const spike = Math.floor(SPIKE * sorted.length);
    const [least, low, high, most] = [0, spike, -1 - spike, -1].map((index) => sorted.at(index));
    switch (this.view) {
      case "dB":
        return [Math.max(least, low - NOTCH), most];
      case "vswr":
        return [1, Math.min(most, Math.max(HIGHEST_VSWR, 2 * least))];
      case "tdr":
        return [least, Math.min(most, HIGHEST_TDR * curve[0])];
      case "inductance":
      case "capacitance":
      case "coupling": {
        // These have a pole at the self-resonance, and mean little beyond it.
        const finite = curve.filter(Number.isFinite);
        const early = finite[Math.floor(SPIKE * finite.length)];
        return [0, 2 * early];
      }
      case "Q":
        return most > 0 && curve.find((q) => q) > 0
          ? [0, Math.min(most, 2 * high)]
          : [Math.max(least, 2 * low), 0];
      case "group_delay":
        return [Math.max(least, 2 * low - high), Math.min(most, 2 * high - low)];
      default:
        return [least, most];
    }
  }
}

/** The levels that a close look at a measure holds: its value, its limits, and room around them. */
export function closeUp({ bounds: [low, high], view }, value) {
  if (low !== null && high !== null) return [value, 2 * low - high, 2 * high - low];
  const limit = low ?? high ?? value;
  return [value, view === "vswr" ? 1 : 0, 2 * limit];
}
