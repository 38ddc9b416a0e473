// The markers: adding one, moving it, and reading where it stands on the design and on each pin.

import { button, byId, element, entryField, showIn } from "../dom.js";
import { VIEWS } from "../measures/views.js";
import { formatSI, parseAmount } from "../units.js";
import { parseFrequency } from "./span.js";

// In dB: a reflection's band is where it is below this, and a path's is within this of its peak.
const [MATCHED, HALF_POWER] = [-10, -3];

export function mountMarkers(state, context) {
  const menu = byId("add-marker");
  let searches = [];
  state.watch(["plots"], () => {
    searches = searchesOf(state.plots);
    const options = searches.map((search, index) => new Option(searchName(search), index));
    menu.replaceChildren(
      new Option("Add marker", ""),
      new Option("at a frequency", "at"),
      ...options,
    );
  });
  menu.addEventListener("change", () => {
    const middle = Number(state.sweep[state.sweep.length >> 1].toPrecision(6));
    if (menu.value) state.add("markers", searches[menu.value] ?? { at: middle });
    menu.value = "";
  });
  let rows = [];
  let listed;
  state.watch(["markers"], () => {
    const now = String(state.markers.map(({ id, search }) => [id, search]));
    if (now === listed) return;
    listed = now;
    rows = state.markers.map((marker) => markerRow(state, marker, context));
    byId("markers").replaceChildren(...rows.map(({ item }) => item));
  });
  state.watch(["markers", "design", "pins", "overlays", "sweep"], () => {
    for (const [index, { show }] of rows.entries()) show(index);
  });
}

function searchesOf(plots) {
  const all = plots
    .filter(({ view }) => VIEWS[view].of)
    .flatMap(({ view, traces }) =>
      traces.flatMap(({ entry }) => {
        const level = entry.reflection ? MATCHED : HALF_POWER;
        const kinds = ["peak", "notch", ...(view === "dB" ? ["bandwidth"] : [])];
        return kinds.map((search) => ({ search, view, entry, level }));
      }),
    );
  return [...new Map(all.map((search) => [searchName(search), search])).values()];
}

function searchName({ search, view, entry }) {
  return `${search} of ${entry.name}${view === "dB" ? "" : `, ${VIEWS[view].title}`}`;
}

function markerRow(state, marker, context) {
  const { id, search } = marker;
  const fault = byId("tools-fault");
  const field = search
    ? entryField({ className: "level", ariaLabel: `Level of M${id}` }, fault, (text) => {
        const level = parseAmount(text, "dB");
        if (!level) throw new RangeError("Write a level such as -3 dB.");
        state.revise("markers", id, { level: -Math.abs(level) });
      })
    : entryField({ ariaLabel: `Frequency of M${id}` }, fault, (text) => {
        state.revise("markers", id, { at: parseFrequency(text, context) });
      });
  const found = element("span", { className: "found" });
  const remove = button(
    { ariaLabel: `Remove M${id}` },
    () => state.revise("markers", id),
    "\u00d7",
  );
  const fields = search && search !== "bandwidth" ? [] : [field];
  const item = element(
    "li",
    {},
    element("b", {}, `M${id}`),
    search ? searchName(marker) : "",
    ...fields,
    found,
    remove,
  );
  const show = (index) => {
    const { at, level } = state.markers[index];
    showIn(field, search ? `${level} dB` : formatSI(at, "Hz", 6));
    const subjects =
      search || state.markers[0].search ? state.subjects : state.subjects.slice(0, 1);
    found.replaceChildren(...subjects.flatMap((subject) => findings(subject, index, search)));
  };
  return { item, show };
}

/** Where a search has put the marker, and how far it is from the first. */
function findings({ label, places }, index, search) {
  const { at, edges } = places[index];
  const hertz = (words, value) => element("data", { value }, `${words}${formatSI(value, "Hz", 5)}`);
  const parts = Number.isNaN(at)
    ? ["none"]
    : [
        ...(edges.length ? [hertz("", edges[1] - edges[0])] : []),
        ...(search ? [hertz(edges.length ? "around " : "", at)] : []),
        ...(index && !edges.length ? [hertz("\u0394 ", at - places[0].at)] : []),
      ];
  return label && parts.length ? [element("b", {}, label), ...parts] : parts;
}
