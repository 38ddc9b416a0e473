// The impedance that a reflectometer shows, as in studies/explorer/reflectometry.py.

/** At each time, for a reflection. `tdr` has the frequencies and their weights. */
export function tdrImpedance(entry, design, time) {
  const { freq, weights, start, openGap } = design.model.tdr;
  const { re, im } = entry.of(design, freq);
  const wave = (t) => {
    // The frequencies are odd multiples of the first, so each phasor is a turn from the last.
    const angle = 2 * Math.PI * freq[0] * t;
    const [a, b] = [Math.cos(2 * angle), Math.sin(2 * angle)];
    let c = Math.cos(angle);
    let s = Math.sin(angle);
    let sum = 0;
    for (let k = 0; k < freq.length; k++) {
      sum += weights[k] * (re[k] * s + im[k] * c);
      const turned = c * a - s * b;
      s = s * a + c * b;
      c = turned;
    }
    return sum;
  };
  const [before, reference] = [wave(start), entry.reference(design.model)];
  return time.map((t) => {
    const rho = Math.min(Math.max(wave(t) - before, -1), 1 - openGap);
    return (reference * (1 + rho)) / (1 - rho);
  });
}
