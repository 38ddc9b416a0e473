// The real quantities that are made from an entry. Each view has a `title`, a `unit` unless it is
// the entry's own, `suits` if only some entries have it, and `of(entry, design, freq)`.

import { quotient } from "./curves.js";
import { remembered } from "./numbers.js";

const DEGREES = 180 / Math.PI;
const neighbours = new WeakMap();

const isReflection = (entry) => entry.reflection;
const hasImpedance = (entry) => entry.reflection || entry.matrix !== "S";

export const VIEWS = {
  dB: {
    title: "Magnitude",
    unit: "dB",
    of: each((re, im, floor) => 20 * Math.log10(Math.max(modulus(re, im), floor))),
  },
  magnitude: { title: "Linear magnitude", of: each(modulus) },
  wrapped: { title: "Phase", unit: "deg", of: each(degrees) },
  phase: {
    title: "Unwrapped phase",
    unit: "deg",
    of: (...given) => unwrap(each(degrees)(...given)),
  },
  group_delay: { title: "Group delay", unit: "s", of: groupDelay },
  real: { title: "Real part", of: each((re) => re) },
  imaginary: { title: "Imaginary part", of: each((_, im) => im) },
  vswr: {
    title: "VSWR",
    unit: "",
    suits: isReflection,
    of: each((re, im, floor) => (1 + modulus(re, im)) / Math.max(1 - modulus(re, im), floor)),
  },
  inductance: {
    title: "Inductance",
    unit: "H",
    suits: hasImpedance,
    of: (entry, design, freq) =>
      entry.impedance(design, freq).im.map((im, k) => im / (2 * Math.PI * freq[k])),
  },
  Q: {
    title: "Quality factor",
    unit: "",
    suits: hasImpedance,
    of: (entry, design, freq) => {
      const { re, im } = entry.impedance(design, freq);
      return im.map((x, k) => x / re[k]);
    },
  },
};

export function unitOf(view, entry) {
  return VIEWS[view].unit ?? entry.unit;
}

/** The view that is a function of each complex value alone. */
function each(quantity) {
  return (entry, design, freq) => {
    const { re, im } = entry.of(design, freq);
    return re.map((x, k) => quantity(x, im[k], design.model.floor));
  };
}

function modulus(re, im) {
  return Math.sqrt(re * re + im * im);
}

function degrees(re, im) {
  return DEGREES * Math.atan2(im, re);
}

function unwrap(phases) {
  let turns = 0;
  return phases.map((phase, k) => {
    const step = k ? phase - phases[k - 1] : 0;
    if (Math.abs(step) > 180) turns -= Math.sign(step);
    return phase + 360 * turns;
  });
}

function groupDelay(entry, design, freq) {
  const [low, high] = design.model.band;
  const step = design.model.delayStep * high;
  const [before, after] = remembered(neighbours, freq, () => [
    freq.map((f) => Math.max(f - step, low)),
    freq.map((f) => Math.min(f + step, high)),
  ]);
  const { re, im } = quotient(entry.of(design, after), entry.of(design, before));
  // An entry that is 0 has no phase to change.
  return re.map((x, k) => -(Math.atan2(im[k], x) || 0) / (2 * Math.PI * (after[k] - before[k])));
}
