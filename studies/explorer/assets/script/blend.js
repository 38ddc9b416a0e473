// Blends, as in surrogate/models/blend.py.

import { accumulate, zeros } from "./curves.js";
import { clamp, indices, remembered } from "./numbers.js";
import { Patch } from "./patch.js";
import { REGION_KINDS, Region } from "./regions.js";

const SHEPARD_POWER = 4;

/** A convex mix of root models, each of which is a patch with no parameters. */
class Blend extends Region {
  #responses = new WeakMap();

  constructor(definition) {
    super(definition);
    const size = this.low.length;
    this.roots = this.bases.map((basis, m) => {
      const poles = this.arrays[`root${m}_poles`];
      const numerator = this.arrays[`root${m}_coefficients`];
      const denominator = new Float64Array(numerator.length / this.ports ** 2).fill(1, 0, 1);
      return new Patch({ basis, ports: this.ports, arrays: { poles, numerator, denominator } });
    });
    this.nodes = this.bases.map((_, m) => this.arrays.nodes.subarray(m * size, (m + 1) * size));
    this.lines = indices(size).map((axis) =>
      Float64Array.from(new Set(this.nodes.map((node) => node[axis]))).sort(),
    );
  }

  at(t, freq) {
    const weights = this.kind === "shepard" ? this.#shepard(t) : this.#multilinear(t);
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
      return Math.max(squared, 1e-60) ** (-SHEPARD_POWER / 2); // finite on a node itself
    });
    const total = kernels.reduce((a, b) => a + b);
    return kernels.map((kernel) => kernel / total);
  }
}

REGION_KINDS.set("multilinear", Blend).set("shepard", Blend);
