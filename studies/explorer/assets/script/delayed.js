// Networks closed on lossless lines, as in surrogate/models/delayed.py.

import { eliminate, zeros } from "./curves.js";
import { Network } from "./network.js";
import { indices } from "./numbers.js";
import { contract, REGION_KINDS, Region } from "./regions.js";

/** S = S_oo + S_oi (L^-1 - S_ii)^-1 S_io, for a core with outer and inner ports, and lines L. */
class DelayedNetwork extends Region {
  constructor(definition) {
    super(definition);
    this.core = new Network({ ...definition, ports: this.ports + 2 * this.lines });
  }

  at(t, freq) {
    const { ports, lines, arrays } = this;
    const terms = this.terms(t, arrays.log_delays.length / lines);
    const delays = contract(terms, arrays.log_delays, lines, 1).map(Math.exp);
    const entry = this.core.at(t, freq);
    const core = (i, j) => entry(i * this.core.ports + j);
    const curves = indices(ports * ports).map(() => zeros(freq.length));
    freq.forEach((f, k) => {
      const phases = delays.map((delay) => (delay * f) / this.scale_hz);
      const waves = this.#arriving(core, k, phases);
      curves.forEach((curve, position) => {
        const [i, j] = [Math.floor(position / ports), position % ports];
        curve.re[k] = core(i, j).re[k];
        curve.im[k] = core(i, j).im[k];
        waves.forEach((wave, inner) => {
          const { re, im } = core(i, ports + inner);
          const column = 2 * lines + j;
          curve.re[k] += re[k] * wave.re[column] - im[k] * wave.im[column];
          curve.im[k] += re[k] * wave.im[column] + im[k] * wave.re[column];
        });
      });
    });
    return (position) => curves[position];
  }

  /** [L^-1 - S_ii, S_io] at frequency k, solved: its right half holds the waves from the lines. */
  #arriving(core, k, phases) {
    const { ports, lines } = this;
    const inner = 2 * lines;
    const system = indices(inner).map((i) => {
      const row = zeros(inner + ports);
      for (const j of indices(inner + ports)) {
        const sign = j < inner ? -1 : 1;
        const { re, im } = core(ports + i, j < inner ? ports + j : j - inner);
        row.re[j] = sign * re[k];
        row.im[j] = sign * im[k];
      }
      row.re[(i + lines) % inner] += Math.cos(phases[i % lines]);
      row.im[(i + lines) % inner] += Math.sin(phases[i % lines]);
      return row;
    });
    eliminate(system);
    return system;
  }
}

REGION_KINDS.set("delayed", DelayedNetwork);
