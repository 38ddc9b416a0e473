// Networks, as in surrogate/models/network.py and rational/pencil.py.

import { cayley } from "./curves.js";
import { identity, inverse, multiply, rotateRows, transfer, transposed } from "./matrices.js";
import { indices, remembered, rows } from "./numbers.js";
import { contract, REGION_KINDS, Region } from "./regions.js";

/** S = Q (2 P' (s E + J + R + P P')^-1 P - I), with matrices that are sums of Chebyshev terms. */
export class Network extends Region {
  #systems = new WeakMap();

  constructor(definition) {
    super(definition);
    const { interconnection, storage } = this.arrays;
    // The two hold T (n + P)^2 and T n^2 numbers.
    this.size = Math.round(this.ports / (1 - Math.sqrt(storage.length / interconnection.length)));
    this.order = this.size - this.ports;
  }

  at(t, freq) {
    const response = remembered(this.#systems, t, () => transfer(this.#system(t), this.order));
    const s = response(freq.map((f) => f / this.scale_hz));
    const sign = this.representation === "Z" ? -1 : 1;
    const curves = this.representation === "S" ? s : cayley(s, sign, 1);
    return (entry) => curves[entry];
  }

  /** [[G, B], [C, D]], for which S = D - C (z I + G)^-1 B at z = 1 / (s - 1). */
  #system(t) {
    const { order, size, floor, arrays } = this;
    const terms = this.terms(t, arrays.interconnection.length / size ** 2);
    const matrix = (name, side) => rows(contract(terms, arrays[name], side ** 2, 1), side);
    const w = matrix("dissipation", size);
    const j = matrix("interconnection", size);
    const l = storageFactor(order ? matrix("storage", order) : [], floor, size);
    const storage = multiply(l, transposed(l)); // E + P P'
    const pencil = multiply(w, transposed(w)).map((row, a) =>
      row.map((loss, b) => loss + storage[a][b] + j[a][b] + (a === b ? floor : 0)),
    );
    const system = multiply(transposed(l), multiply(inverse(pencil), l));
    const reflected = system
      .slice(order)
      .map((row, k) => row.map((x, b) => 2 * x - Number(b === order + k)));
    return [...system.slice(0, order), ...multiply(rows(arrays.mixing, this.ports), reflected)];
  }
}

REGION_KINDS.set("network", Network);

/** diag(L, I) with L L' = F F' + floor I, by rotating each column of F into sqrt(floor) I. */
function storageFactor(f, floor, size) {
  const upper = identity(size);
  for (const i of indices(f.length)) upper[i][i] = Math.sqrt(floor);
  for (const column of transposed(f)) {
    const rest = new Float64Array(size);
    rest.set(column);
    for (const i of indices(f.length)) rotateRows(upper[i], rest, i);
  }
  return transposed(upper);
}
