// Patches and blends, as in surrogate/parametric. `region.at(t, freq)` gives a function from the
// position of an entry of H, row by row, to its curve.

import { accumulate, combine, quotient, zeros } from "./curves.js";
import { clamp, indices, remembered } from "./numbers.js";

class Region {
  constructor(definition) {
    Object.assign(this, definition);
  }

  contains(t) {
    return t.every(
      (x, axis) => x >= this.low[axis] - this.slack && x <= this.high[axis] + this.slack,
    );
  }
}

/** H = N / D, each a sum of Chebyshev terms times the functions of a basis. */
class Patch extends Region {
  #tables = new WeakMap();

  at(t, freq) {
    const basis = remembered(this.#tables, freq, () => this.#basis(freq));
    const terms = this.#terms(t);
    const sum = (coefficients, start, size) =>
      combine(contract(terms, coefficients.subarray(start), size), basis);
    const below = sum(this.denominator, 0, basis.length - this.proportional);
    const stride = terms.length * basis.length;
    return (entry) => quotient(sum(this.numerator, entry * stride, basis.length), below);
  }

  #terms(t) {
    const angles = t.map((x, axis) => {
      const [low, high] = [this.low[axis], this.high[axis]];
      return Math.acos(clamp((x - (low + high) / 2) / ((high - low) / 2), -1, 1));
    });
    return this.exponents.map((degrees) =>
      degrees.reduce((product, degree, axis) => product * Math.cos(degree * angles[axis]), 1),
    );
  }

  /** 1, the real poles, each pair's sum, j times each pair's difference, and perhaps s. */
  #basis(freq) {
    const none = new Float64Array(freq.length);
    const omega = freq.map((f) => f / this.scale);
    const constant = (value) => ({ re: none.map(() => value), im: none });
    const fraction = (re, im) =>
      quotient(constant(Math.sqrt(-re)), { re: none.map(() => -re), im: omega.map((w) => w - im) });
    const [real, even, odd] = [[], [], []];
    this.poles.re.forEach((re, index) => {
      const im = this.poles.im[index];
      if (im === 0) {
        real.push(fraction(re, 0));
        return;
      }
      const pair = [fraction(re, im), fraction(re, -im)];
      const difference = combine([1, -1], pair);
      even.push(combine([1, 1], pair));
      odd.push({ re: difference.im.map((x) => -x), im: difference.re });
    });
    const s = this.proportional ? [{ re: none, im: omega }] : [];
    return [constant(1), ...real, ...even, ...odd, ...s];
  }
}

/** A convex mix of root models, each of which is a patch with no parameters. */
class Blend extends Region {
  #responses = new WeakMap();

  constructor(definition) {
    super(definition);
    this.roots = this.roots.map((root) => new Patch(root));
    this.lines = indices(this.low.length).map((axis) =>
      Float64Array.from(new Set(this.nodes.map((node) => node[axis]))).sort(),
    );
  }

  at(t, freq) {
    const weights = this.kernel === "shepard" ? this.#shepard(t) : this.#multilinear(t);
    const known = remembered(this.#responses, freq, () => new Map());
    return (entry) => {
      const curves = remembered(known, entry, () => new Map());
      const sum = zeros(freq.length);
      weights.forEach((weight, m) => {
        if (weight === 0) return;
        const curve = remembered(curves, m, () => this.roots[m].at([], freq)(entry));
        accumulate(sum, weight, curve);
      });
      return sum;
    };
  }

  #multilinear(t) {
    const hats = this.lines.map((line, axis) => {
      const below = line.findLastIndex((x) => x <= t[axis]);
      const cell = clamp(below, 0, line.length - 2);
      const share = clamp((t[axis] - line[cell]) / (line[cell + 1] - line[cell]), 0, 1);
      return new Map().set(line[cell], 1 - share).set(line[cell + 1], share);
    });
    return this.nodes.map((node) =>
      node.reduce((product, x, axis) => product * (hats[axis].get(x) ?? 0), 1),
    );
  }

  #shepard(t) {
    const kernels = this.nodes.map((node) => {
      const squared = node.reduce((sum, x, axis) => sum + (t[axis] - x) ** 2, 0);
      return Math.max(squared, 1e-60) ** (-this.power / 2); // finite on a node itself
    });
    const total = kernels.reduce((a, b) => a + b);
    return kernels.map((kernel) => kernel / total);
  }
}

export function makeRegion(definition) {
  return definition.kernel ? new Blend(definition) : new Patch(definition);
}

/** The sum over terms of rows of `size` coefficients. */
function contract(terms, coefficients, size) {
  const sum = new Float64Array(size);
  for (let a = 0; a < terms.length; a++) {
    for (let i = 0; i < size; i++) sum[i] += terms[a] * coefficients[a * size + i];
  }
  return sum;
}
