// Reading a Touchstone file, version 1 or 2. What it cannot be sure of is refused, with the cause.

import { cayley, eliminate, zeros } from "../curves.js";
import { indices } from "../numbers.js";

const HERTZ = new Map([
  ["hz", 1],
  ["khz", 1e3],
  ["mhz", 1e6],
  ["ghz", 1e9],
]);
const DECIMAL = /^[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?$/i;
const CONVERT = "Fit it with rootgrid fit, and lay what rootgrid export writes over the model.";

/** {freq, curves}: the curves of S, row by row, for the model's references `z0`. */
export function readTouchstone(name, text, z0) {
  const { options, keywords, numbers } = touchstoneParts(text);
  const named = /\.[syz](\d+)p$/i.exec(name)?.[1];
  const ports = Number(keywords.get("number of ports") ?? named ?? z0.length);
  if (ports !== z0.length)
    throw new RangeError(`it is a ${ports}-port, and the model a ${z0.length}-port.`);
  if (keywords.has("mixed-mode order")) throw new RangeError(`it is mixed-mode. ${CONVERT}`);
  if (
    /not renormali[sz]ed/i.test(text) ||
    (!options.stated && /^!\s*port impedance/im.test(text))
  ) {
    throw new RangeError("it is referred to each port's own impedance. Export it renormalised.");
  }
  const listed = keywords.get("reference")?.trim().split(/\s+/).map(Number);
  const references = listed ?? z0.map(() => options.reference);
  if (references.length !== ports || !references.every((r) => r > 0)) {
    throw new RangeError("each port needs a reference above 0 ohm.");
  }
  const places = entryPlaces(ports, keywords);
  const records = recordsOf(numbers, 1 + 2 * places.length, ports);
  const count = Number(keywords.get("number of frequencies") ?? records.length);
  if (count !== records.length)
    throw new RangeError(`it promises ${count} frequencies, and has ${records.length}.`);
  const curves = indices(ports * ports).map(() => zeros(records.length));
  records.forEach((record, k) => {
    places.forEach((targets, n) => {
      const [re, im] = cartesian(options.format, record[1 + 2 * n], record[2 + 2 * n]);
      for (const index of targets) {
        // Version 1 has Y and Z normalised already.
        const pair = Math.sqrt(references[Math.floor(index / ports)] * references[index % ports]);
        const scale = keywords.has("version") ? { s: 1, y: pair, z: 1 / pair }[options.matrix] : 1;
        curves[index].re[k] = scale * re;
        curves[index].im[k] = scale * im;
      }
    });
  });
  const s = options.matrix === "s" ? curves : cayley(curves, 1, options.matrix === "z" ? -1 : 1);
  const freq = Float64Array.from(records, ([f]) => f * options.hertz);
  return { freq, curves: renormalised(s, references, z0) };
}

/** The option line, the keywords, and each number of the network data with its line. */
function touchstoneParts(text) {
  const [keywords, numbers] = [new Map(), []];
  let options;
  let section = "network data";
  text.split(/\r\n?|\n/).forEach((whole, index) => {
    const line = whole.split("!")[0].replace("\u001a", "").trim().toLowerCase();
    const [, keyword, rest] = /^\[(.*?)\](.*)/.exec(line) ?? [];
    if (keyword) {
      section = keyword;
      keywords.set(keyword, rest.trim());
    } else if (line.startsWith("#")) {
      options ??= optionsOf(line, index + 1);
    } else if (section === "reference") {
      keywords.set(section, `${keywords.get(section)} ${line}`);
    } else if (section === "network data" && line) {
      line.split(/\s+/).forEach((word, place) => {
        if (!DECIMAL.test(word))
          throw new RangeError(`line ${index + 1}: "${word.slice(0, 20)}" is not a number.`);
        numbers.push({ value: Number(word), line: index + 1, first: !place });
      });
    }
  });
  if (!options) throw new RangeError("it has no option line, such as # GHz S RI R 50.");
  return { options, keywords, numbers };
}

function optionsOf(line, number) {
  const options = { hertz: 1e9, matrix: "s", format: "ma", reference: 50 };
  const words = line.slice(1).split(/\s+/).filter(Boolean);
  while (words.length) {
    const word = words.shift();
    if (HERTZ.has(word)) options.hertz = HERTZ.get(word);
    else if (["s", "y", "z"].includes(word)) options.matrix = word;
    else if (["ri", "ma", "db"].includes(word)) options.format = word;
    else if (word === "r")
      Object.assign(options, { reference: Number(words.shift()), stated: true });
    else
      throw new RangeError(
        `line ${number}: the page does not read the option "${word}". ${CONVERT}`,
      );
  }
  return options;
}

/** For each value of a record, the positions in the matrix that it fills. */
function entryPlaces(ports, keywords) {
  const shape = keywords.get("matrix format") ?? "full";
  const byColumns = ports === 2 && keywords.get("two-port data order") !== "12_21";
  return indices(ports * ports).flatMap((index) => {
    const [i, j] = [Math.floor(index / ports), index % ports];
    if (shape === "full") return [[byColumns ? j * ports + i : index]];
    return (shape === "lower" ? j <= i : j >= i) ? [[index, j * ports + i]] : [];
  });
}

/** The numbers of each frequency. A two-port's noise data, five to a line, may follow them. */
function recordsOf(numbers, width, ports) {
  const records = [];
  for (let start = 0; start < numbers.length; start += width) {
    const record = numbers.slice(start, start + width);
    const [{ value, line, first }] = record;
    const falls = value <= (records.at(-1)?.[0] ?? -1);
    if (falls && first && ports === 2 && record.filter((x) => x.line === line).length === 5) break;
    if (!first || record.length < width)
      throw new RangeError(`line ${line}: a frequency needs ${width} numbers.`);
    if (falls) throw new RangeError(`line ${line}: the frequencies must rise.`);
    records.push(record.map((x) => x.value));
  }
  if (!records.length) throw new RangeError("it holds no data.");
  return records;
}

function cartesian(format, a, b) {
  if (format === "ri") return [a, b];
  const size = format === "db" ? 10 ** (a / 20) : a;
  return [size * Math.cos((b * Math.PI) / 180), size * Math.sin((b * Math.PI) / 180)];
}

/** K (S - G) (I - G S)^-1 K^-1, where G holds each new reference's reflection in the old. */
function renormalised(s, from, to) {
  const ports = to.length;
  const gamma = to.map((r, i) => (r - from[i]) / (r + from[i]));
  if (!gamma.some(Boolean)) return s;
  const scale = to.map((r, i) => (r + from[i]) / Math.sqrt(r * from[i]));
  const result = s.map(({ re }) => zeros(re.length));
  const pairs = indices(ports * ports).map((index) => [Math.floor(index / ports), index % ports]);
  for (let k = 0; k < s[0].re.length; k++) {
    const system = indices(ports).map(() => zeros(2 * ports)); // transposed, to solve from the left
    pairs.forEach(([i, j], index) => {
      const [re, im] = [s[index].re[k], s[index].im[k]];
      system[j].re[i] = Number(i === j) - gamma[i] * re;
      system[j].im[i] = -gamma[i] * im;
      system[j].re[ports + i] = re - Number(i === j) * gamma[i];
      system[j].im[ports + i] = im;
    });
    eliminate(system);
    pairs.forEach(([i, j], index) => {
      result[index].re[k] = (system[j].re[ports + i] * scale[i]) / scale[j];
      result[index].im[k] = (system[j].im[ports + i] * scale[i]) / scale[j];
    });
  }
  return result;
}
