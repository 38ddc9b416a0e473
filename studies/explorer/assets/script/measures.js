// A measure: its value for a design, and whether that meets its limits.

import { Entry } from "./entries.js";
import { largest } from "./numbers.js";
import { TAKES } from "./reductions.js";
import { formatIn, formatSI } from "./units.js";
import { VIEWS } from "./views.js";

export class Measure {
  limits = [];
  shapes = [];

  /** A definition has an `entry`, or the `axis` of a parameter, or is `inert`. */
  constructor(definition, model) {
    Object.assign(this, definition);
    this.entry &&= new Entry(this.entry);
    this.parameter = model.parameters[this.axis];
  }

  of(design) {
    if (this.parameter) return design.values[this.axis];
    const y = VIEWS[this.view].of(this.entry, design, this.freq);
    return this.turned(TAKES[this.take ?? "max"](this.freq, y, this, design.model.floor));
  }

  /** A phase, moved by whole turns to lie nearest `around`, if the measure has that. */
  turned(value) {
    return value + 360 * Math.round(((this.around ?? value) - value) / 360 || 0);
  }

  /** What the simulator gave, if this design is the one at which it was asked. */
  simulatedAt(design) {
    return this.simulated && design.isAt(this.simulated.design) ? this.simulated.value : undefined;
  }

  /** By how much a value breaks its limits. At 0 or less it passes. */
  excess(value) {
    return largest(this.limits.map(({ sign, limit }) => sign * (value - limit)));
  }

  passes(value) {
    return this.excess(value) <= 0;
  }

  format(value, digits = 5) {
    return this.parameter
      ? formatIn(value, this.parameter.unit, digits)
      : formatSI(value, this.unit, digits);
  }
}
