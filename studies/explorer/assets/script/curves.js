// Complex curves over frequency, as {re, im}, and the little arithmetic that they need.

export function zeros(length) {
  return { re: new Float64Array(length), im: new Float64Array(length) };
}

/** Add `weight` times a curve to `sum`, and return that. */
export function accumulate(sum, weight, { re, im }) {
  for (let k = 0; k < re.length; k++) {
    sum.re[k] += weight * re[k];
    sum.im[k] += weight * im[k];
  }
  return sum;
}

/** The sum of curves with real weights. */
export function combine(weights, curves) {
  const sum = zeros(curves[0].re.length);
  weights.forEach((weight, index) => {
    if (weight !== 0) accumulate(sum, weight, curves[index]);
  });
  return sum;
}

/** `offset + factor * curve`, for real numbers. */
export function affine(offset, factor, { re, im }) {
  return { re: re.map((x) => offset + factor * x), im: im.map((x) => factor * x) };
}

export function quotient(n, d) {
  const result = zeros(n.re.length);
  for (let k = 0; k < n.re.length; k++) {
    const size = d.re[k] * d.re[k] + d.im[k] * d.im[k];
    result.re[k] = (n.re[k] * d.re[k] + n.im[k] * d.im[k]) / size;
    result.im[k] = (n.im[k] * d.re[k] - n.re[k] * d.im[k]) / size;
  }
  return result;
}

/** `after (I + before H)^-1 (I - before H)` of the P * P curves of H, row by row. */
export function cayley(curves, before, after) {
  const [ports, length] = [Math.sqrt(curves.length), curves[0].re.length];
  const result = curves.map(() => zeros(length));
  const rows = Array.from({ length: ports }, () => zeros(2 * ports));
  for (let k = 0; k < length; k++) {
    for (let i = 0; i < ports; i++) {
      for (let j = 0; j < ports; j++) {
        const { re, im } = curves[i * ports + j];
        rows[i].re[j] = Number(i === j) + before * re[k];
        rows[i].im[j] = before * im[k];
        rows[i].re[ports + j] = Number(i === j) - before * re[k];
        rows[i].im[ports + j] = -before * im[k];
      }
    }
    eliminate(rows);
    for (let i = 0; i < ports; i++) {
      for (let j = 0; j < ports; j++) {
        result[i * ports + j].re[k] = after * rows[i].re[ports + j];
        result[i * ports + j].im[k] = after * rows[i].im[ports + j];
      }
    }
  }
  return result;
}

/** Gauss-Jordan with partial pivoting, in place: the right half of [A B] becomes A^-1 B. */
export function eliminate(rows) {
  const size = (row, column) => row.re[column] ** 2 + row.im[column] ** 2;
  for (let column = 0; column < rows.length; column++) {
    for (let i = column + 1; i < rows.length; i++) {
      if (size(rows[i], column) > size(rows[column], column)) {
        [rows[i], rows[column]] = [rows[column], rows[i]];
      }
    }
    const { re, im } = rows[column];
    const squared = size(rows[column], column);
    const [a, b] = [re[column] / squared, -im[column] / squared];
    for (let j = column + 1; j < re.length; j++) {
      const real = a * re[j] - b * im[j];
      im[j] = a * im[j] + b * re[j];
      re[j] = real;
    }
    for (const row of rows) {
      if (row === rows[column]) continue;
      for (let j = column + 1; j < re.length; j++) {
        row.re[j] -= row.re[column] * re[j] - row.im[column] * im[j];
        row.im[j] -= row.re[column] * im[j] + row.im[column] * re[j];
      }
    }
  }
}
