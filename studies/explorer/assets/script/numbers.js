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

/** The inverse of `shareOf`. */
export function valueAlong({ min, max, log }, share) {
  return log ? min ** (1 - share) * max ** share : min * (1 - share) + max * share;
}

export function evenly(low, high, length) {
  return Float64Array.from({ length }, (_, k) =>
    valueAlong({ min: low, max: high }, k / (length - 1)),
  );
}

export function nearest(options, value) {
  return options.reduce((a, b) => (Math.abs(b - value) < Math.abs(a - value) ? b : a));
}

/** The place of x among rising values, as an index with a fraction. It stops at the ends. */
export function placeOf(rising, x) {
  let [low, high] = [0, rising.length - 1];
  while (high - low > 1) {
    const middle = (low + high) >> 1;
    if (rising[middle] <= x) low = middle;
    else high = middle;
  }
  return low + clamp((x - rising[low]) / (rising[high] - rising[low]) || 0, 0, 1);
}

/** The value at such a place, on the straight line between its neighbours. */
export function atPlace(values, place) {
  const below = Math.floor(place);
  const share = place - below;
  return share ? values[below] * (1 - share) + values[below + 1] * share : values[below];
}
