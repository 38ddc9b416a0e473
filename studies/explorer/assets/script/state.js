// What the user has chosen. Parts of the page watch it, and are redrawn once a frame at most.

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

  /** Move to the design with these SI values. */
  load(values) {
    this.update({ design: this.design.model.at(values) });
  }

  #redraw() {
    const changed = this.#changed;
    this.#changed = new Set();
    for (const { keys, draw } of this.#watchers) {
      if (keys.some((key) => changed.has(key))) draw();
    }
  }
}
