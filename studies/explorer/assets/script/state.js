// What the user has chosen. Parts of the page watch it, and are redrawn once a frame at most.

import { asShown } from "./units.js";

export class State {
  #watchers = [];
  #changed = new Set();

  constructor(initial) {
    Object.assign(this, initial);
  }

  /** Call `draw` now, and in the next frame after any of these keys has changed. */
  watch(keys, draw) {
    this.#watchers.push({ keys, draw });
    draw();
  }

  update(changes) {
    if (this.#changed.size === 0) requestAnimationFrame(() => this.#redraw());
    Object.assign(this, changes);
    for (const key of Object.keys(changes)) this.#changed.add(key);
  }

  /** Move to the design with these SI values, as the fields will show them. */
  load(values) {
    const { model } = this.design;
    this.update({ design: model.at(asShown(values, model)) });
  }

  /** Replace one item of a list by a copy with these changes; or remove it, if there are none. */
  revise(key, id, changes) {
    const revised = (item) => (changes ? [{ ...item, ...changes }] : []);
    this.update({ [key]: this[key].flatMap((item) => (item.id === id ? revised(item) : [item])) });
  }

  /** Add an item to a list, under the least number that is free. */
  add(key, item) {
    let id = 1;
    while (this[key].some((other) => other.id === id)) id++;
    this.update({ [key]: [...this[key], { ...item, id }] });
    return id;
  }

  #redraw() {
    const changed = this.#changed;
    this.#changed = new Set();
    for (const { keys, draw } of this.#watchers) {
      if (keys.some((key) => changed.has(key))) draw();
    }
  }
}
