// Entries of S, Y and Z, single-ended or mixed-mode, as in studies/measures/entries.py.

import { affine, combine, quotient } from "../curves.js";
import { indices } from "../numbers.js";

const NAME = /^([SYZ])([DC]{2})?\(?(?:([1-9])([1-9])|([1-9]\d*)[,_]([1-9]\d*))\)?$/;
// The weight of a pair's positive port in each mode.
const WEIGHTS = { Sd: Math.SQRT1_2, Sc: Math.SQRT1_2, Zd: 1, Zc: 0.5, Yd: 0.5, Yc: 1 };
const REFERENCE_POWERS = { S: 0, Y: -0.5, Z: 0.5 };

export class Entry {
  /** Row and column count from 1: ports, or with `modes` the `pairs` of ports. */
  constructor({ matrix, row, column, modes = "", pairs = [] }) {
    Object.assign(this, { matrix, row, column, modes, pairs });
    this.sides = [row, column].map((index, side) => this.#weights(index, modes[side]));
    this.diagonal = row === column && modes[0] === modes[1];
    this.reflection = matrix === "S" && this.diagonal;
    this.unit = { S: "", Y: "S", Z: "ohm" }[matrix];
    const used = pairs.slice(0, Math.max(row, column));
    const usual = used.flat().every((port, index) => port === index + 1);
    const comma = Math.max(row, column) > 9 ? "," : "";
    this.name = `${matrix}${modes}${row}${comma}${column}${usual ? "" : ` (${used.join(" ")})`}`;
  }

  /** The entry that a person names, such as `Z11`, or `Sdd21 1,3 2,4` with its pairs. */
  static parse(text, z0) {
    const [name, ...listed] = text.trim().split(/\s+/);
    const found = NAME.exec(name.toUpperCase());
    if (!found) throw new RangeError("Write it like S21, Z11, S10,12 or Sdd21 1,3 2,4.");
    const [row, column] = found.slice(3).filter(Boolean).map(Number);
    const [modes, needed] = [(found[2] ?? "").toLowerCase(), Math.max(row, column)];
    const beyond = new RangeError(
      `${name} needs a port that this ${z0.length}-port does not have.`,
    );
    if (needed > z0.length) throw beyond;
    const given = listed.map((pair) => pair.match(/[1-9]\d*/g)?.map(Number) ?? []);
    const sound = given.every((pair) => pair.length === 2) && given.length >= needed && modes;
    if (given.length && !(sound && new Set(given.flat()).size === 2 * given.length)) {
      throw new RangeError("List each pair of ports after a mixed-mode entry: Sdd21 1,3 2,4.");
    }
    const usual = indices(modes ? needed : 0).map((n) => [2 * n + 1, 2 * n + 2]);
    const pairs = given.length ? given : usual;
    if (pairs.flat().some((port) => port > z0.length)) throw beyond;
    const entry = new Entry({ matrix: found[1], row, column, modes, pairs });
    const uneven = entry.sides.some((side) => z0[side[0].port] !== z0[side.at(-1).port]);
    if (entry.matrix === "S" && uneven) {
      throw new RangeError(`${name} needs the same reference on both ports of a pair.`);
    }
    return entry;
  }

  /** Its curve for a design, in ohms or siemens if it is of Z or Y. */
  of(design, freq) {
    const scale = (port) => design.model.z0[port] ** REFERENCE_POWERS[this.matrix];
    const terms = this.sides[0].flatMap((u) => this.sides[1].map((v) => [u, v]));
    return combine(
      terms.map(([u, v]) => u.weight * scale(u.port) * v.weight * scale(v.port)),
      terms.map(([u, v]) => design.curve(this.matrix, freq, u.port, v.port)),
    );
  }

  /** What `parse` reads. */
  get text() {
    return this.name.replace(/[()]/g, "");
  }

  /** The two entries on the diagonal, in its row and in its column. */
  get ends() {
    return [this.row, this.column].map((index, side) => {
      const modes = (this.modes[side] ?? "").repeat(2);
      return new Entry({ ...this, row: index, column: index, modes });
    });
  }

  /** The impedance for which this entry stands. */
  impedance(design, freq) {
    const x = this.of(design, freq);
    if (this.matrix === "Z") return x;
    if (this.matrix === "Y") return quotient(affine(this.diagonal ? 1 : -1, 0, x), x);
    const reference = this.reference(design.model);
    return quotient(affine(reference, reference, x), affine(1, -1, x));
  }

  /** The resistance to which a reflection is referred. */
  reference(model) {
    return model.z0[this.sides[0][0].port] * { "": 1, dd: 2, cc: 0.5 }[this.modes];
  }

  #weights(index, mode) {
    if (!mode) return [{ port: index - 1, weight: 1 }];
    const [plus, minus] = this.pairs[index - 1];
    const weight = WEIGHTS[this.matrix + mode];
    return [
      { port: plus - 1, weight },
      { port: minus - 1, weight: mode === "d" ? -weight : weight },
    ];
  }
}
