// Choosing the traces of a plot, and the matrix of buttons that does so for the active one.

import { button, byId } from "../dom.js";
import { Entry } from "../measures/entries.js";
import { suits, VIEWS } from "../measures/views.js";
import { indices } from "../numbers.js";

// A larger matrix has no room for its labels, and its entries are added by name.
const MOST_PORTS = 10;
// With more ports than this, only the numbers fit on a button.
const MOST_PORTS_IN_FULL = 6;

/** Traces with these entries added, each in the colour that it has elsewhere if that is free. */
export function withEntries(traces, entries, { template, entries: usual }) {
  const palette = template.layout.colorway;
  const all = [...traces];
  for (const entry of entries) {
    if (all.some((trace) => trace.entry.name === entry.name)) continue;
    const wanted = palette[usual.findIndex(({ name }) => name === entry.name)];
    const free = [wanted, ...palette].find((c) => c && all.every(({ colour }) => colour !== c));
    all.push({ entry, colour: free ?? palette[all.length % palette.length] });
  }
  return all;
}

export function addTrace(state, { id, view, traces }, entry, context) {
  if (!suits(view, entry)) {
    const { title, needs = "an entry of S, Y or Z" } = VIEWS[view];
    throw new RangeError(`${title} needs ${needs}.`);
  }
  state.revise("plots", id, { traces: withEntries(traces, [entry], context) });
}

export function hideTrace(state, { id, traces }, { name }) {
  state.revise("plots", id, { traces: traces.filter(({ entry }) => entry.name !== name) });
}

/** What a view starts with. A part's own values are not those of S11, which sees the other ports' loads. */
export function usualTraces(view, context) {
  const { model, entries, part } = context;
  const mutual = model.ports > 1 ? [new Entry({ matrix: "Z", row: 2, column: 1 })] : [];
  const offered = view === "coupling" ? mutual : VIEWS[view].lumped ? [part] : entries;
  const suited = offered.filter((entry) => suits(view, entry));
  const reflection = [new Entry({ matrix: "S", row: 1, column: 1 })].filter((entry) =>
    suits(view, entry),
  );
  return withEntries([], suited.length ? suited : reflection, context);
}

/** The traces stay where they mean the same in the new view. */
export function changeView(state, plot, view, context) {
  const alike = VIEWS[view].lumped === VIEWS[plot.view].lumped && plot.view !== "coupling";
  const widening = !VIEWS[view].suits && VIEWS[plot.view].suits;
  const kept = alike && !widening ? plot.traces.filter(({ entry }) => suits(view, entry)) : [];
  const traces = kept.length ? kept : usualTraces(view, context);
  state.revise("plots", plot.id, { view, traces, ends: [null, null], focus: [] });
}

export function mountMatrix(state, context) {
  const { ports } = context.model;
  if (ports > MOST_PORTS) return;
  const active = () => state.plots.find(({ id }) => id === state.active) ?? state.plots[0];
  const cells = indices(ports * ports).map((index) => {
    const [row, column] = [Math.floor(index / ports) + 1, (index % ports) + 1];
    let entry;
    let shown;
    const toggle = () =>
      shown ? hideTrace(state, active(), entry) : addTrace(state, active(), entry, context);
    const cell = button({ tabIndex: index ? -1 : 0 }, toggle);
    state.watch(["plots", "active"], () => {
      const plot = active();
      entry = new Entry({ matrix: plot?.traces[0]?.entry.matrix ?? "S", row, column });
      shown = plot?.traces.find((trace) => trace.entry.name === entry.name);
      cell.textContent = entry.name.slice(ports > MOST_PORTS_IN_FULL ? 1 : 0);
      cell.ariaLabel = entry.name;
      cell.disabled = !(plot && suits(plot.view, entry));
      cell.ariaPressed = String(Boolean(shown));
      cell.style.setProperty("--trace", shown?.colour ?? "");
    });
    return cell;
  });
  arrange(byId("matrix"), cells, ports);
}

/** A grid that is one stop for the tab key, with the arrow keys moving within it. */
function arrange(grid, cells, columns) {
  grid.style.gridTemplateColumns = `repeat(${columns}, minmax(0, 1fr))`;
  grid.append(...cells);
  grid.addEventListener("keydown", (event) => {
    const step = { ArrowLeft: -1, ArrowRight: 1, ArrowUp: -columns, ArrowDown: columns }[event.key];
    if (!step) return;
    event.preventDefault();
    cells[cells.indexOf(event.target) + step]?.focus();
  });
  grid.addEventListener("focusin", ({ target }) => {
    for (const cell of cells) cell.tabIndex = cell === target ? 0 : -1;
  });
}
