// From a curve y at rising frequencies to one number, as in studies/measures/spectral.py.

import { largest, smallest } from "../numbers.js";

/** Each takes the frequencies, the curve, the measure's definition, and the model's floor. */
export const TAKES = {
  max: (_, y) => largest(y),
  min: (_, y) => smallest(y),
  ripple: (_, y) => largest(y) - smallest(y),
  mean: trapezoidMean,
  rms: distance,
  distance,
  peak: extremeAt,
  notch: extremeAt,
  bandwidth: (...given) => {
    const [low = 0, high = 0] = bandEdges(...given);
    return high - low;
  },
  mask: (freq, y, { upper, lower }) =>
    Math.max(largest(heights(freq, y, upper)), -smallest(heights(freq, y, lower))),
};

function trapezoidMean(freq, y) {
  let area = 0;
  for (let k = 1; k < y.length; k++) area += ((freq[k] - freq[k - 1]) * (y[k] + y[k - 1])) / 2;
  return area / (freq.at(-1) - freq[0]);
}

function distance(freq, y, { target }) {
  const wanted = (f) => (Array.isArray(target) ? along(target, f) : (target ?? 0));
  const squares = y.map((value, k) => (value - wanted(freq[k])) ** 2);
  return Math.sqrt(trapezoidMean(freq, squares));
}

/** The value of a line of [frequency, value] corners. It is level beyond its ends. */
function along(corners, f) {
  const before = corners.findLastIndex(([corner]) => corner <= f);
  if (before < 0 || before === corners.length - 1) return corners[Math.max(before, 0)][1];
  const [[start, first], [stop, last]] = corners.slice(before);
  return first + ((last - first) / (stop - start)) * (f - start);
}

/** How far the curve lies above each segment of a line, at the frequencies that it spans. */
function heights(freq, y, corners) {
  const found = [];
  for (let index = 1; index < (corners?.length ?? 0); index++) {
    const segment = corners.slice(index - 1, index + 1);
    const [[start], [stop]] = segment;
    freq.forEach((f, k) => {
      if (start < stop && start <= f && f <= stop) found.push(y[k] - along(segment, f));
    });
  }
  return found;
}

/** The vertex of the parabola through the extreme point and its neighbours, or else that end. */
function extremeAt(freq, values, { take, view }, floor) {
  const sign = take === "notch" ? 1 : -1;
  const parabolic = {
    dB: (value) => 10 ** ((sign * value) / 10),
    magnitude: (value) => Math.max(value, floor) ** (2 * sign),
  };
  const y = values.map(parabolic[view] ?? ((value) => sign * value));
  const k = y.indexOf(smallest(y));
  if (k <= 0 || k === y.length - 1) return freq[k] ?? Number.NaN;
  const fall = (y[k] - y[k - 1]) / (freq[k] - freq[k - 1]);
  const rise = (y[k + 1] - y[k]) / (freq[k + 1] - freq[k]);
  return (freq[k - 1] + freq[k]) / 2 - (fall * (freq[k + 1] - freq[k - 1])) / (2 * (rise - fall));
}

/** The ends of the unbroken stretch, around the extreme point, that is past a level. */
export function bandEdges(freq, values, { below = null, above, within }) {
  const level = below ?? above ?? largest(values) - within;
  const y = values.map((value) => (below === null ? level - value : value - level));
  const least = y.indexOf(smallest(y));
  if (!(y[least] <= 0)) return [];
  const edge = (step) => {
    let k = least;
    while (y[k + step] <= 0) k += step;
    if (y[k + step] === undefined) return freq[k];
    return freq[k] + (y[k] / (y[k] - y[k + step])) * (freq[k + step] - freq[k]);
  };
  return [edge(-1), edge(1)];
}
