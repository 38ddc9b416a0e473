// The lines of a plot: each trace of the design, of each pin, and of each file laid over them.

import { locate } from "../measures/searches.js";
import { tdrImpedance } from "../measures/tdr.js";
import { quantity, unwrappedAt } from "../measures/views.js";
import { clamp, evenly } from "../numbers.js";

// The samples of a TDR in each rise time, and the limits on their number.
const PER_RISE = 4;
const [FEWEST_TIMES, MOST_TIMES] = [300, 1500];

/** The design, then what it is compared with. Each has the places of the markers on it. */
export function subjectsOf({ design, pins, overlays, markers, sweep }) {
  return [{ design, label: "" }, ...pins, ...overlays].map((subject) => ({
    ...subject,
    places: markers.map((marker) => locate(marker, subject.design, sweep)),
  }));
}

export function linesOf({ view, traces }, subjects) {
  const drawn = subjects.filter(({ design }) => design.values || view !== "tdr");
  return drawn.flatMap((subject) =>
    traces
      .filter(({ entry }) => entry.matrix || subject.design.values)
      .map(({ entry, colour }) => {
        const name = subject.label ? `${entry.name} of ${subject.label}` : entry.name;
        return { ...subject, view, entry, colour, name };
      }),
  );
}

/** The times of a TDR; or the frequencies on view, which for a file are its own. */
export function abscissa({ view, design }, { sweep, times }) {
  if (view !== "tdr") return design.own?.(sweep) ?? sweep;
  const rises = (times[1] - times[0]) / design.model.tdr.rise;
  return evenly(...times, clamp(Math.ceil(PER_RISE * rises), FEWEST_TIMES, MOST_TIMES));
}

/** A line's values along a rising abscissa. A phase is unwrapped from the start of the band. */
export function ordinate({ view, entry, design }, x) {
  if (view === "tdr") return tdrImpedance(entry, design, x);
  const y = quantity(view, entry, design, x);
  if (view !== "phase" || !x.length) return y;
  const { whole } = design.model;
  const gained = unwrappedAt(entry, design, design.own?.(whole) ?? whole, x[0]) - y[0];
  return y.map((phase) => phase + (gained || 0));
}

/** A line's value at each marker. */
export function markedValues(line) {
  const at = Float64Array.from(line.places, (place) => place.at);
  if (line.view !== "phase") return [...ordinate(line, at)];
  return Array.from(at, (f) => ordinate(line, Float64Array.of(f))[0]);
}
