// The lines of a plot as a table: in SI units, with every digit, over the span on view.

import { unitOf, VIEWS } from "../measures/views.js";
import { abscissa, ordinate } from "../plots/lines.js";

export function tracesCsv(lines, state) {
  if (!lines.length) return "";
  const x = abscissa(lines[0], state);
  const columns = [
    [lines[0].view === "tdr" ? "Time [s]" : "Frequency [Hz]", x],
    ...lines.flatMap((line) => columnsOf(line, x)),
  ];
  const cells = (k) => columns.map(([, values]) => (Number.isFinite(values[k]) ? values[k] : ""));
  const table = [
    columns.map(([heading]) => inertCell(heading)),
    ...Array.from(x, (_, k) => cells(k)),
  ];
  return table.map((row) => `${row.join(",")}\n`).join("");
}

function columnsOf(line, x) {
  const { name, view, entry, design } = line;
  if (view === "smith") {
    const { re, im } = entry.impedance(design, x);
    return [
      [`${name} resistance [ohm]`, re],
      [`${name} reactance [ohm]`, im],
    ];
  }
  const unit = unitOf(view, entry);
  const what = entry.matrix ? `${name} ${VIEWS[view].title}` : name;
  return [[unit ? `${what} [${unit}]` : what, ordinate(line, x)]];
}

/** Text that a spreadsheet takes for one cell, and does not run as a formula. */
function inertCell(text) {
  return `"${text.replace(/^(?=\s*[-=+@])/, "'").replaceAll('"', '""')}"`;
}
