// A region of a model, as in surrogate/models. `region.at(t, freq)` gives a function from the
// position of an entry of H, row by row, to its curve.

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
}
