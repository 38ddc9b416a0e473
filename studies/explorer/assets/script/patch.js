// Patches, as in surrogate/models/patch.py.

import { combine, quotient } from "./curves.js";
import { clamp, indices, remembered, rows } from "./numbers.js";
import { REGION_KINDS, Region } from "./regions.js";

/** H = N / D, each a sum of Chebyshev terms times the functions of a basis. */
export class Patch extends Region {
  #tables = new WeakMap();

  at(t, freq) {
    const basis = remembered(this.#tables, freq, () => this.#basis(freq));
    const terms = this.#terms(t, basis.length);
    const sum = (coefficients, size, step) =>
      combine(contract(terms, coefficients, size, step), basis);
    const { numerator, denominator } = this.arrays;
    const d = sum(denominator, basis.length - this.basis.proportional, 1);
    return (entry) => quotient(sum(numerator.subarray(entry), basis.length, this.ports ** 2), d);
  }

  #terms(t, size) {
    const angles = t.map((x, axis) => {
      const [low, high] = [this.low[axis], this.high[axis]];
      return Math.acos(clamp((x - (low + high) / 2) / ((high - low) / 2), -1, 1));
    });
    const { exponents } = this.arrays;
    const count = this.arrays.numerator.length / size / this.ports ** 2;
    return indices(count).map((a) =>
      angles.reduce((term, angle, k) => term * Math.cos(exponents[a * t.length + k] * angle), 1),
    );
  }

  /** 1, the real poles, each pair's sum, j times each pair's difference, and perhaps s. */
  #basis(freq) {
    const none = new Float64Array(freq.length);
    const omega = freq.map((f) => f / this.basis.scale_hz);
    const constant = (value) => ({ re: none.map(() => value), im: none });
    const fraction = (re, im) =>
      quotient(constant(Math.sqrt(-re)), { re: none.map(() => -re), im: omega.map((w) => w - im) });
    const [real, even, odd] = [[], [], []];
    rows(this.arrays.poles, 2).forEach(([re, im]) => {
      if (im === 0) {
        real.push(fraction(re, 0));
        return;
      }
      const pair = [fraction(re, im), fraction(re, -im)];
      const difference = combine([1, -1], pair);
      even.push(combine([1, 1], pair));
      odd.push({ re: difference.im.map((x) => -x), im: difference.re });
    });
    const s = this.basis.proportional ? [{ re: none, im: omega }] : [];
    return [constant(1), ...real, ...even, ...odd, ...s];
  }
}

REGION_KINDS.set("patch", Patch);

/** The sum over terms of rows of `size` coefficients, which lie `step` apart. */
function contract(terms, coefficients, size, step) {
  const sum = new Float64Array(size);
  for (let a = 0; a < terms.length; a++) {
    for (let i = 0; i < size; i++) sum[i] += terms[a] * coefficients[(a * size + i) * step];
  }
  return sum;
}
