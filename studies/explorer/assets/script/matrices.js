// Small real matrices, as arrays of rows, and the frequency response of a state-space system.

import { eliminate, zeros } from "./curves.js";
import { indices } from "./numbers.js";

export function identity(size) {
  return indices(size).map((i) => new Float64Array(size).fill(1, i, i + 1));
}

export function transposed(a) {
  return indices(a[0]?.length ?? 0).map((j) => Float64Array.from(a, (row) => row[j]));
}

export function multiply(a, b) {
  return a.map((row) => {
    const sum = new Float64Array(b[0].length);
    for (let k = 0; k < row.length; k++) {
      for (let j = 0; j < sum.length; j++) sum[j] += row[k] * b[k][j];
    }
    return sum;
  });
}

export function inverse(a) {
  const augmented = a.map((row, i) => {
    const wide = zeros(2 * a.length);
    wide.re.set(row);
    wide.re[a.length + i] = 1;
    return wide;
  });
  eliminate(augmented);
  return augmented.map(({ re }) => re.subarray(a.length));
}

/** Rotate two rows in place so that the second is 0 in a column. Gives the cosine and sine. */
export function rotateRows(upper, lower, column) {
  const length = Math.hypot(upper[column], lower[column]);
  const [c, s] = length ? [upper[column] / length, lower[column] / length] : [1, 0];
  for (let j = column; j < upper.length; j++) {
    const first = c * upper[j] + s * lower[j];
    lower[j] = c * lower[j] - s * upper[j];
    upper[j] = first;
  }
  return [c, s];
}

/**
 * From [[G, B], [C, D]], a function from K values of w to the curves of D - C (z I + G)^-1 B, row
 * by row, at z = 1 / (j w - 1). G is made Hessenberg once, so each solve costs n^2 (Laub 1981).
 */
export function transfer(system, order) {
  toHessenberg(system, order);
  const ports = system.length - order;
  const work = system.map((row) => zeros(row.length));
  return (omega) => {
    const curves = indices(ports * ports).map(() => zeros(omega.length));
    omega.forEach((w, k) => {
      work.forEach(({ re, im }, i) => {
        re.set(system[i]);
        im.fill(0);
        if (i >= order) return;
        re[i] -= 1 / (1 + w * w);
        im[i] -= w / (1 + w * w);
      });
      eliminateStates(work, order);
      curves.forEach((curve, entry) => {
        const row = work[order + Math.floor(entry / ports)];
        curve.re[k] = row.re[order + (entry % ports)];
        curve.im[k] = row.im[order + (entry % ports)];
      });
    });
    return curves;
  };
}

/** Rotate the states, in place, until G is 0 below its first subdiagonal. */
function toHessenberg(system, order) {
  for (let column = 0; column < order - 2; column++) {
    const pivot = column + 1;
    for (let i = pivot + 1; i < order; i++) {
      const [c, s] = rotateRows(system[pivot], system[i], column);
      for (const row of system) {
        const first = c * row[pivot] + s * row[i];
        row[i] = c * row[i] - s * row[pivot];
        row[pivot] = first;
      }
    }
  }
}

/** Leave the Schur complement of a complex Hessenberg block in the rows and columns after it. */
function eliminateStates(work, order) {
  const squared = ({ re, im }, j) => re[j] * re[j] + im[j] * im[j];
  for (let j = 0; j < order; j++) {
    if (j + 1 < order) {
      if (squared(work[j + 1], j) > squared(work[j], j)) {
        [work[j], work[j + 1]] = [work[j + 1], work[j]];
      }
      clearEntry(work[j + 1], work[j], j);
    }
    for (let i = order; i < work.length; i++) clearEntry(work[i], work[j], j);
  }
}

/** Subtract from a complex row the multiple of another that clears a column. */
function clearEntry(row, { re, im }, column) {
  const size = re[column] * re[column] + im[column] * im[column];
  const a = (row.re[column] * re[column] + row.im[column] * im[column]) / size;
  const b = (row.im[column] * re[column] - row.re[column] * im[column]) / size;
  for (let j = column + 1; j < re.length; j++) {
    row.re[j] -= a * re[j] - b * im[j];
    row.im[j] -= a * im[j] + b * re[j];
  }
}
