// The current design as a Touchstone file, laid out as surrogate/io/networks/writing.py does it.

import { byId, download } from "../dom.js";
import { indices } from "../numbers.js";
import { formatIn } from "../units.js";

// Touchstone 1 allows four complex values on a line.
const VALUES_PER_LINE = 4;

export function mountDownload(state, name) {
  byId("download").addEventListener("click", () => {
    download(`${name}.s${state.design.model.ports}p`, touchstone(state.design));
  });
}

/** Version 1, unless the ports have different references, which only version 2 can say. */
function touchstone(design) {
  const { parameters, z0, ports, freq, guarantee } = design.model;
  const remarks = [
    `From a rootgrid surrogate. Guarantee: ${guarantee}`,
    ...(guarantee === "pointwise" ? ["Unmended, so it may be slightly active."] : []),
    ...parameters.map((p, axis) => `${p.name} = ${formatIn(design.values[axis], p.unit, 15)}`),
  ].map((remark) => `! ${remark.replace(/[\s\p{Cc}]+/gu, " ")}`);
  const options = `# Hz S RI R ${z0[0]}`;
  if (z0.every((reference) => reference === z0[0])) {
    return [...remarks, options, ...dataLines(design), ""].join("\n");
  }
  const keywords = [
    `[Number of Ports] ${ports}`,
    ...(ports === 2 ? ["[Two-Port Data Order] 21_12"] : []),
    `[Number of Frequencies] ${freq.length}`,
    `[Reference] ${z0.join(" ")}`,
    "[Network Data]",
  ];
  const lines = [...remarks, "[Version] 2.0", options, ...keywords, ...dataLines(design)];
  return [...lines, "[End]", ""].join("\n");
}

/** A two-port takes one line, by columns; any other matrix starts each row on a new line. */
function dataLines(design) {
  const { ports, freq } = design.model;
  const s = indices(ports).map((i) => indices(ports).map((j) => design.curve("S", freq, i, j)));
  const rows = ports === 2 ? [[s[0][0], s[1][0], s[0][1], s[1][1]]] : s;
  const lines = rows.flatMap((row) =>
    indices(Math.ceil(row.length / VALUES_PER_LINE)).map((n) =>
      row.slice(n * VALUES_PER_LINE, (n + 1) * VALUES_PER_LINE),
    ),
  );
  return Array.from(freq, (f, k) => {
    const texts = lines.map((line) => line.map(({ re, im }) => `${re[k]} ${im[k]}`).join(" "));
    return `${f} ${texts.join("\n  ")}`;
  });
}
