// A measure: its value for a design, the model's error in it, and whether it meets its limits.

import { largest } from "../numbers.js";
import { formatIn, formatNumber, unitFor } from "../units.js";
import { entryOf } from "./outputs.js";
import { TAKES } from "./reductions.js";
import { quantity } from "./views.js";

export class Measure {
  /** The least and the greatest value that pass. Null is no limit. */
  bounds = [null, null];

  /** A definition has an `entry`, or the `axis` of a parameter, or is `inert`. */
  constructor(definition, model) {
    Object.assign(this, definition);
    this.entry &&= entryOf(this.entry, model);
    this.parameter = model.parameters[this.axis];
  }

  /** Each holds where sign (value - limit) <= 0. */
  get limits() {
    return this.bounds.flatMap((limit, side) =>
      limit === null ? [] : [{ sign: 2 * side - 1, limit }],
    );
  }

  of(design) {
    if (this.parameter) return design.values[this.axis];
    const y = quantity(this.view, this.entry, design, this.freq);
    return this.turned(TAKES[this.take ?? "max"](this.freq, y, this, design.model.floor));
  }

  /** A phase, moved by whole turns to lie nearest `around`, if the measure has that. */
  turned(value) {
    return value + 360 * Math.round(((this.around ?? value) - value) / 360 || 0);
  }

  /**
   * The model's `value` and its `error`, and the `verdict`: pass, fail or close. The simulator's
   * value decides, where there is one. `margin` is negative where a limit is broken.
   */
  read(design, doubts) {
    const value = this.inert ? undefined : this.of(design);
    const error = this.inert ? Infinity : this.parameter ? 0 : doubts.errorOf(this, design, value);
    const isSimulated = this.simulated && design.isAt(this.simulated.design);
    const simulated = isSimulated ? this.simulated.value : undefined;
    const reading = { value, error, simulated };
    if (!this.limits.length) return { ...reading, verdict: "" };
    if ((simulated ?? value) === undefined) return { ...reading, verdict: "unchecked" };
    const margin = -this.excess(simulated ?? value);
    const close = !isSimulated && Math.abs(margin) < error;
    return { ...reading, margin, verdict: close ? "close" : margin >= 0 ? "pass" : "fail" };
  }

  /** By how much a value breaks its limits. At 0 or less it passes. */
  excess(value) {
    return largest(this.limits.map(({ sign, limit }) => sign * (value - limit)));
  }

  unitNear(value) {
    return this.parameter?.unit ?? unitFor(value, this.unit);
  }

  format(value, digits = 5) {
    return formatIn(value, this.unitNear(value), digits);
  }

  /** A value in digits enough to show on which side of its limits it lies. */
  formatTelling(value) {
    const { factor } = this.unitNear(value);
    const sides = (x) =>
      String(
        this.limits.map(({ limit }) => Math.sign(x - Number((limit / factor).toPrecision(14)))),
      );
    let digits = 5;
    while (
      digits < 14 &&
      sides(Number(formatNumber(value / factor, digits))) !== sides(value / factor)
    )
      digits++;
    return this.format(value, digits);
  }
}
