// The surrogate, and its S, Y and Z at one design.

import { cayley } from "./curves.js";
import { clamp, indices, remembered, shareOf } from "./numbers.js";
import { REGION_KINDS } from "./regions.js";

export class Model {
  constructor(definition) {
    Object.assign(this, definition);
    this.regions = definition.regions.map((region) => new (REGION_KINDS.get(region.kind))(region));
    this.ports = this.z0.length;
    this.band = [this.freq[0], this.freq.at(-1)];
  }

  /** The design with these SI values, in the order of the parameters. */
  at(values) {
    return new Design(this, Array.from(values));
  }
}

/** Works out only the entries that are asked for, and each of them once. */
class Design {
  #known = new WeakMap();

  constructor(model, values) {
    this.model = model;
    this.values = values;
    // As Surrogate.coordinates and Surrogate.stretch do.
    this.t = model.parameters.map(({ min, max }, axis) => {
      const share = shareOf({ min, max, log: model.logarithmic[axis] }, values[axis]);
      return clamp(2 * share - 1, -1, 1);
    });
    this.stretch = Math.exp(model.slopes.reduce((sum, x, axis) => sum + x * this.t[axis], 0));
    this.region = model.regions.find((region) => region.contains(this.t));
  }

  isAt(values) {
    return this.values.every((value, axis) => value === values[axis]);
  }

  with(axis, value) {
    return this.model.at(this.values.with(axis, value));
  }

  /** An entry of S, or of Y or Z normalised to the references. Ports count from 0. */
  curve(matrix, freq, row, column) {
    return this.#matrix(matrix, freq)(row * this.model.ports + column);
  }

  #matrix(name, freq) {
    const matrices = remembered(this.#known, freq, () => new Map());
    return remembered(matrices, name, () => {
      const { representation, ports } = this.model;
      if (name === representation) {
        // Regions keep tables for each array of frequencies, so the same one is passed if it can be.
        const stretched = this.stretch === 1 ? freq : freq.map((f) => f * this.stretch);
        const [entry, curves] = [this.region.at(this.t, stretched), new Map()];
        return (index) => remembered(curves, index, () => entry(index));
      }
      const source = name === "S" ? representation : "S";
      const curves = indices(ports * ports).map(this.#matrix(source, freq));
      const converted = cayley(curves, name === "Z" ? -1 : 1, source === "Z" ? -1 : 1);
      return (index) => converted[index];
    });
  }
}
