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

/** A parameter's value, with digits enough to tell a ten-thousandth of its range. */
export function formatParameter(value, { min, max, unit }) {
  const narrowness = Math.max(Math.abs(min), Math.abs(max)) / (max - min);
  return formatIn(value, unit, clamp(5 + Math.floor(Math.log10(narrowness)), 5, 15));
}

export function titled(name, { symbol }) {
  return symbol ? `${name} (${symbol})` : name;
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
