// Quantities as people read and type them. A unit is {symbol, factor}, with the factor to SI.

import { clamp } from "./numbers.js";

const PREFIXES = ["f", "p", "n", "u", "m", "", "k", "M", "G", "T"];
const PREFIXED = ["Hz", "s", "H", "F", "m", "S", "V"];
const QUANTITY = /^([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?)\s*(\S*)$/i;

/** The unit, such as GHz, in which a value with this SI symbol reads well. */
export function unitFor(value, symbol) {
  if (!(PREFIXED.includes(symbol) && value && Number.isFinite(value))) return { symbol, factor: 1 };
  const thousands = clamp(Math.floor(Math.log10(Math.abs(value)) / 3), -5, 4);
  return { symbol: PREFIXES[thousands + 5] + symbol, factor: 1000 ** thousands };
}

export function formatNumber(value, digits) {
  if (Math.abs(value) === Infinity) return value > 0 ? "\u221e" : "-\u221e";
  const rounded = Number(value.toPrecision(digits));
  const extreme = rounded !== 0 && (Math.abs(rounded) < 1e-4 || Math.abs(rounded) >= 1e7);
  return extreme ? rounded.toExponential() : String(rounded);
}

export function formatIn(value, { symbol, factor }, digits = 6) {
  if (Number.isNaN(value)) return "undefined";
  return `${formatNumber(value / factor, digits)} ${symbol}`.trim();
}

export function formatSI(value, symbol, digits) {
  return formatIn(value, unitFor(value, symbol), digits);
}

/** Digits enough to tell a ten-thousandth of a parameter's range. */
function usualDigits({ min, max }) {
  const narrowness = Math.max(Math.abs(min), Math.abs(max)) / (max - min);
  return clamp(5 + Math.floor(Math.log10(narrowness)), 5, 15);
}

function isSame(a, b) {
  return Math.abs(a - b) <= 1e-14 * Math.abs(b);
}

function roundedIn(value, { factor }, digits) {
  return Number((value / factor).toPrecision(digits)) * factor;
}

/** A parameter's value in full; or, at the optimum, in the digits that keep its verdict. */
export function formatParameter(value, parameter) {
  const { unit, optimum } = parameter;
  const digits = value === optimum?.value ? Math.max(optimum.digits, usualDigits(parameter)) : 14;
  return formatIn(value, unit, digits);
}

/** The optimum's own value, if this is that one in those digits or more. */
export function unrounded(value, { unit, optimum }) {
  for (let digits = optimum?.digits; digits <= 15; digits++) {
    if (isSame(value, roundedIn(optimum.value, unit, digits))) return optimum.value;
  }
  return value;
}

/** A design in few digits, so that the one evaluated is the one that can be read off. */
export function asShown(values, { parameters }) {
  return parameters.map((p, axis) => {
    if (values[axis] === p.optimum?.value || p.choices.includes(values[axis])) return values[axis];
    const rounded = clamp(roundedIn(values[axis], p.unit, usualDigits(p)), p.min, p.max);
    return isSame(values[axis], rounded) ? values[axis] : rounded;
  });
}

export function titled(name, { symbol }) {
  return symbol ? `${name} (${symbol})` : name;
}

/** The SI value of text such as `2.9 nH`, or null if it is blank. A bare number is in `unit`. */
export function parseAmount(text, symbol, unit = { symbol, factor: 1 }) {
  if (!text.trim()) return null;
  const [, number, typed] = QUANTITY.exec(text.trim().replace("\u2212", "-")) ?? [];
  const spelt = typed?.replace(/[\u00b5\u03bc]/, "u").replace(/[\u03a9\u2126]/, "ohm");
  const bare = spelt?.toLowerCase().endsWith(symbol.toLowerCase())
    ? spelt.slice(0, spelt.length - symbol.length)
    : spelt;
  const prefix = PREFIXES.indexOf(bare === "g" || bare === "K" ? { g: "G", K: "k" }[bare] : bare);
  const factor = typed === "" ? unit.factor : 1000 ** (prefix - 5);
  if (prefix < 0 || !Number.isFinite(number * factor)) {
    throw new RangeError(
      `Write a number${symbol && " and a unit"}, such as ${formatIn(2.5 * unit.factor, unit)}.`,
    );
  }
  return number * factor;
}

/**
 * The SI value of typed text, which must lie from `min` to `max`, give or take a share `slack`.
 * A bare number is in the unit shown, or is SI if only that puts it in range.
 */
export function parseQuantity(text, { min, max, unit }, slack) {
  const range = `${formatIn(min, unit)} to ${formatIn(max, unit)}`;
  const [, number, symbol] = QUANTITY.exec(text.trim().replace("\u2212", "-")) ?? [];
  const known = unit.spellings.filter(([name]) => name.toLowerCase() === symbol?.toLowerCase());
  const exact = known.filter(([name]) => name === symbol);
  const [meant, ...rivals] = exact.length ? exact : known;
  if (symbol !== "" && (!meant || rivals.length)) {
    throw new RangeError(`Write a number and a unit, such as ${formatIn(max, unit)}.`);
  }
  const room = slack * (max - min);
  const readings = (symbol ? [meant[1]] : [unit.factor, 1]).map((factor) => number * factor);
  const value = readings.find((reading) => reading >= min - room && reading <= max + room);
  if (value === undefined) throw new RangeError(`${text} is outside the model's range, ${range}.`);
  return clamp(value, min, max);
}
