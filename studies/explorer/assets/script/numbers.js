// Small tools for lists of numbers, and for not working anything out twice.

export function clamp(value, low, high) {
  return Math.min(Math.max(value, low), high);
}

/** How far a value is along a parameter's range, from 0 to 1. */
export function shareOf({ min, max, log }, value) {
  return log
    ? Math.log(Math.max(value, min) / min) / Math.log(max / min)
    : (value - min) / (max - min);
}

export function largest(values) {
  return values.reduce((a, b) => Math.max(a, b), -Infinity);
}

export function smallest(values) {
  return values.reduce((a, b) => Math.min(a, b), Infinity);
}

export function indices(length) {
  return Array.from({ length }, (_, index) => index);
}

/** The value under `key` in a map, which `make` gives the first time. */
export function remembered(map, key, make) {
  if (!map.has(key)) map.set(key, make());
  return map.get(key);
}

/** A flat array, as rows of this length. */
export function rows(values, length) {
  return indices(values.length / length).map((k) => values.subarray(k * length, (k + 1) * length));
}
