// The state in the address, after the #, so that it outlasts a reload and can be sent.

import { PIN_STYLES } from "../controls/pins.js";
import { spanOf } from "../controls/span.js";
import { withEntries } from "../controls/traces.js";
import { byId } from "../dom.js";
import { entryNamed } from "../measures/outputs.js";
import { suits, VIEWS } from "../measures/views.js";
import { keepFiles } from "./overlays.js";

const LINK_MARK = "#state=";
// Browsers limit how often the address may change.
const LINK_REST_MS = 300;

function ensure(condition) {
  if (!condition) throw new RangeError("It does not suit this model.");
}

function within(value, [low, high]) {
  ensure(typeof value === "number" && value >= low && value <= high);
  return value;
}

function pairOf([low, high]) {
  ensure([low, high].every((end) => end === null || Number.isFinite(end)));
  ensure((low ?? -Infinity) <= (high ?? Infinity));
  return [low, high];
}

/** For each part of the state: how it is written, and how it is checked and read as changes. */
function linkParts(context) {
  const { model, all } = context;
  const named = ({ values }) => model.parameters.map(({ name }, axis) => [name, values[axis]]);
  const designOf = (pairs) =>
    model.at(model.parameters.map((p) => within(new Map(pairs).get(p.name), [p.min, p.max])));
  const traced = (view, text) => {
    const entry = entryNamed(text, context);
    ensure(suits(view, entry));
    return entry;
  };
  const numbered = (items) => items.map((item, index) => ({ ...item, id: index + 1 }));
  const markerOf = ({ at, search, view, entry, level }) => {
    if (!search) return { at: within(at, model.band) };
    ensure(["peak", "notch", "bandwidth"].includes(search) && VIEWS[view].of && level < 0);
    return { search, view, level: Number(level), entry: traced(view, entry) };
  };
  const plotOf = ({ view, traces, ends, focus }) => {
    ensure(Object.hasOwn(VIEWS, view));
    const entries = traces.map((text) => traced(view, text));
    return {
      view,
      traces: withEntries([], entries, context),
      ends: pairOf(ends),
      focus: [...focus],
    };
  };
  const pinOf = ([label, pairs]) => {
    const style = PIN_STYLES.find((known) => known.label === label);
    ensure(style);
    return { ...style, design: designOf(pairs) };
  };
  return {
    design: [named, (pairs) => ({ design: designOf(pairs) })],
    pins: [
      (pins) => pins.map(({ label, design }) => [label, named(design)]),
      (pins) => ({ pins: pins.map(pinOf) }),
    ],
    plots: [
      (plots) =>
        plots.map(({ view, traces, ends, focus }) => ({
          view,
          traces: traces.map(({ entry }) => entry.text),
          ends,
          focus,
        })),
      (plots) => ({ plots: numbered(plots.map(plotOf)) }),
    ],
    markers: [
      (markers) => markers.map(({ id, entry, ...rest }) => ({ ...rest, entry: entry?.text })),
      (markers) => ({ markers: numbered(markers.map(markerOf)) }),
    ],
    span: [
      (span) => span,
      ([low, high]) =>
        spanOf(
          model,
          [low, high].map((f) => within(f, model.band)),
        ),
    ],
    times: [
      (times) => times,
      (times) => ({
        times: pairOf(times).map((t) => within(t, [model.tdr.start, model.tdr.last])),
      }),
    ],
    logarithmic: [Boolean, (log) => ({ logarithmic: Boolean(log) })],
    limits: [
      (limits) =>
        all.flatMap((m, n) =>
          String(limits[n]) === String(m.stated) ? [] : [[m.name, limits[n]]],
        ),
      (edited) => ({ limits: all.map((m) => pairOf(new Map(edited).get(m.name) ?? m.stated)) }),
    ],
  };
}

/** Take what the address holds, and from then on keep in it whatever is not as the page began. */
export function mountLink(state, context) {
  const parts = Object.entries(linkParts(context));
  const written = () => parts.map(([key, [write]]) => [key, write(state[key])]);
  const initial = written().map((part) => JSON.stringify(part));
  const refused = readLink(state, parts);
  byId("link-fault").hidden = !refused.length;
  byId("link-fault").textContent =
    `Left out of the link, as damaged or made for another model: ${refused.join(", ")}.`;
  let timer;
  const write = () => {
    const changed = written().filter((part, index) => JSON.stringify(part) !== initial[index]);
    const text = encodeURIComponent(JSON.stringify(Object.fromEntries(changed)));
    if (changed.length) history.replaceState(null, "", LINK_MARK + text);
    else if (location.hash.startsWith(LINK_MARK)) history.replaceState(null, "", "#");
  };
  state.watch(
    parts.map(([key]) => key),
    () => {
      clearTimeout(timer);
      timer = setTimeout(write, LINK_REST_MS);
    },
  );
  // A link that is pasted over this one needs a fresh start.
  addEventListener("hashchange", () =>
    location.hash.startsWith(LINK_MARK) ? location.reload() : write(),
  );
  byId("reset").addEventListener("click", () => {
    clearTimeout(timer);
    keepFiles([]);
    history.replaceState(null, "", "#");
    location.reload();
  });
}

/** Gives the names of the parts that could not be used. */
function readLink(state, parts) {
  if (!location.hash.startsWith(LINK_MARK)) return [];
  let saved;
  try {
    saved = new Map(
      Object.entries(JSON.parse(decodeURIComponent(location.hash.slice(LINK_MARK.length)))),
    );
  } catch {
    return ["everything"];
  }
  return parts.flatMap(([key, [, read]]) => {
    try {
      if (saved.has(key)) Object.assign(state, read(saved.get(key)));
      return [];
    } catch {
      return [key];
    }
  });
}
