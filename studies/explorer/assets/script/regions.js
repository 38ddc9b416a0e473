// A region of a model, as in surrogate/models. `region.at(t, freq)` gives a function from the
// position of an entry of H, row by row, to its curve.

import { clamp, indices } from "./numbers.js";

/** The class for each kind of region. Each kind's script adds its own. */
export const REGION_KINDS = new Map();

export class Region {
  constructor(definition) {
    Object.assign(this, definition);
  }

  contains(t) {
    return t.every(
      (x, axis) => x >= this.low[axis] - this.slack && x <= this.high[axis] + this.slack,
    );
  }

  /** The values of the `count` Chebyshev terms that `arrays.exponents` lists. */
  terms(t, count) {
    const angles = t.map((x, axis) => {
      const [low, high] = [this.low[axis], this.high[axis]];
      return Math.acos(clamp((x - (low + high) / 2) / ((high - low) / 2), -1, 1));
    });
    const { exponents } = this.arrays;
    return indices(count).map((a) =>
      angles.reduce((term, angle, k) => {
        const degree = exponents[a * t.length + k];
        return degree ? term * Math.cos(degree * angle) : term;
      }, 1),
    );
  }
}

/** The sum over terms of rows of `size` coefficients, which lie `step` apart. */
export function contract(terms, coefficients, size, step) {
  const sum = new Float64Array(size);
  for (let a = 0; a < terms.length; a++) {
    for (let i = 0; i < size; i++) sum[i] += terms[a] * coefficients[(a * size + i) * step];
  }
  return sum;
}
