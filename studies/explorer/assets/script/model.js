// The surrogate, and its S, Y and Z at one design.

import { breaches, offList } from "./constraints.js";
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

/**
 * The matrices of a network. It works out only the entries that are asked for, each of them once.
 * A subclass has `entries(freq)`: a function from a position in its `representation` to a curve.
 */
export class Matrices {
  #known = new WeakMap();

  constructor(model, representation) {
    Object.assign(this, { model, representation });
  }

  /** An entry of S, or of Y or Z normalised to the references. Ports count from 0. */
  curve(matrix, freq, row, column) {
    return this.matrix(matrix, freq)(row * this.model.ports + column);
  }

  matrix(name, freq) {
    const matrices = remembered(this.#known, freq, () => new Map());
    return remembered(matrices, name, () => {
      if (name === this.representation) {
        const [entry, curves] = [this.entries(freq), new Map()];
        return (index) => remembered(curves, index, () => entry(index));
      }
      const source = name === "S" ? this.representation : "S";
      const curves = indices(this.model.ports ** 2).map(this.matrix(source, freq));
      const converted = cayley(curves, name === "Z" ? -1 : 1, source === "Z" ? -1 : 1);
      return (index) => converted[index];
    });
  }
}

class Design extends Matrices {
  constructor(model, values) {
    super(model, model.representation);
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

  entries(freq) {
    // Regions keep tables for each array of frequencies, so the same one is passed if it can be.
    return this.region.at(this.t, this.stretch === 1 ? freq : freq.map((f) => f * this.stretch));
  }

  /** A sentence for each reason why the model's error is unknown here. */
  get objections() {
    return [
      ...new Set([...offList(this.model, this.values), ...breaches(this.model, this.values)]),
    ];
  }
}
