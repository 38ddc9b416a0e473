// Choosing the entries to draw, and reading them off at the marker.

import { button, byId, element, onEntry, showFault } from "./dom.js";
import { Entry } from "./entries.js";
import { indices } from "./numbers.js";
import { formatSI, parseQuantity } from "./units.js";
import { unitOf, VIEWS } from "./views.js";

// A larger matrix has no room for its labels, and its entries are added by name.
const MOST_PORTS = 10;
// With more ports than this, only the numbers fit on a button.
const MOST_PORTS_IN_FULL = 6;

export function mountTraces(state, palette) {
  const { ports, z0 } = state.design.model;
  const isShown = (entry) => state.traces.some((trace) => trace.entry.name === entry.name);
  const add = (entry) => {
    const free = palette.find((colour) => state.traces.every((trace) => trace.colour !== colour));
    const colour = free ?? palette[state.traces.length % palette.length];
    if (!isShown(entry)) state.update({ traces: [...state.traces, { entry, colour }] });
  };
  onEntry(byId("add"), byId("add-fault"), (text) => {
    if (text.trim()) add(Entry.parse(text, z0));
    byId("add").value = "";
  });
  if (ports > MOST_PORTS) return;
  const cells = indices(ports * ports).map((index) => {
    const [row, column] = [Math.floor(index / ports) + 1, (index % ports) + 1];
    const entry = new Entry({ matrix: "S", row, column });
    const toggle = () => (isShown(entry) ? hide(state, entry) : add(entry));
    const label = entry.name.slice(ports > MOST_PORTS_IN_FULL ? 1 : 0);
    const cell = button({ ariaLabel: entry.name, tabIndex: index ? -1 : 0 }, toggle, label);
    state.watch(["traces"], () => {
      const shown = state.traces.find((trace) => trace.entry.name === entry.name);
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

function hide(state, entry) {
  state.update({ traces: state.traces.filter((trace) => trace.entry.name !== entry.name) });
}

export function mountLegend(state, sweep) {
  const { band, edgeSlack } = state.design.model;
  const [field, fault] = [byId("marker"), byId("marker-fault")];
  onEntry(field, fault, (text) => {
    const range = { min: band[0], max: band[1], unit: sweep.unit };
    state.update({ marker: Float64Array.of(parseQuantity(text, range, edgeSlack)) });
  });
  state.watch(["marker"], () => {
    field.value = formatSI(state.marker[0], "Hz", 6);
    showFault(field, fault, "");
  });
  let values = [];
  state.watch(["traces"], () => {
    values = state.traces.map(() => element("data", {}));
    const items = state.traces.map((trace, index) => legendItem(state, trace, values[index]));
    byId("legend").replaceChildren(...items);
  });
  state.watch(["traces", "design", "marker", "first"], () => {
    state.traces.forEach(({ entry }, index) => {
      values[index].textContent = atMarker(state, entry, sweep);
    });
  });
}

function legendItem(state, { entry, colour }, value) {
  const swatch = element("span", { className: "swatch" });
  swatch.style.color = colour;
  const remove = () => {
    hide(state, entry);
    byId("first-view").focus();
  };
  const name = element("b", {}, entry.name);
  return element("li", {}, button({ title: `Hide ${entry.name}` }, remove, swatch, name, value));
}

function atMarker({ first, design, marker }, entry, sweep) {
  if (first === "smith") {
    if (!entry.reflection) return "";
    const [re, im] = Object.values(entry.impedance(design, marker)).map(([part]) => part);
    return `${re.toFixed(1)} ${im < 0 ? "-" : "+"} j${Math.abs(im).toFixed(1)} ohm`;
  }
  const view = VIEWS[first];
  if (view.suits?.(entry) === false) return "";
  // Unwrapping needs the whole way there.
  const way = first === "phase" ? [...sweep.freq.filter((f) => f < marker[0]), ...marker] : null;
  const value = view.of(entry, design, way ? Float64Array.from(way) : marker).at(-1);
  return formatSI(value, unitOf(first, entry), 4);
}
