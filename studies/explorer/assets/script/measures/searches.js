// Where a marker stands. It has a frequency `at`; or a `search` of a trace, which is made anew for
// each design, over the span on view.

import { bandEdges, TAKES } from "./reductions.js";
import { quantity } from "./views.js";

/** Its frequency `at`, NaN if nothing is found, and for a bandwidth the two `edges` around that. */
export function locate(marker, design, freq) {
  const { search, view, entry, level } = marker;
  if (!search) return { at: marker.at, edges: [] };
  const own = design.own ? design.own(freq) : freq;
  const y = quantity(view, entry, design, own);
  if (search !== "bandwidth") {
    const finite = (_, k) => Number.isFinite(y[k]);
    const at = TAKES[search](
      own.filter(finite),
      y.filter(finite),
      { take: search, view },
      design.model.floor,
    );
    return { at, edges: [] };
  }
  const edges = bandEdges(own, y, entry.reflection ? { below: level } : { within: -level });
  return { at: (edges[0] + edges[1]) / 2, edges };
}
