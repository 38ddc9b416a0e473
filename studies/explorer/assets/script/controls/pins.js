// Designs that are kept for comparison.

import { button, byId, element } from "../dom.js";
import { formatParameter } from "../units.js";

// One pin for each dash that can be told from the others. A further pin replaces the oldest.
export const PIN_STYLES = [
  { label: "A", dash: "dash", sample: "\u2013 \u2013" },
  { label: "B", dash: "dot", sample: "\u00b7\u00b7\u00b7\u00b7" },
  { label: "C", dash: "dashdot", sample: "\u2013 \u00b7" },
];

// More values than these are left to the tooltip.
const MOST_LISTED = 6;

export function mountPins(state, measures) {
  byId("pin").addEventListener("click", () => {
    const kept = state.pins.slice(1 - PIN_STYLES.length);
    const style = PIN_STYLES.find(({ label }) => kept.every((pin) => pin.label !== label));
    state.update({ pins: [...kept, { ...style, design: state.design }] });
  });
  state.watch(["pins"], () => {
    byId("pins").replaceChildren(...state.pins.map((pin) => pinRow(state, pin, measures)));
  });
}

/** Phrases in a row that breaks only between them. */
function listed(phrases) {
  return phrases.map((phrase) => phrase.replaceAll(" ", "\u00a0")).join(", ");
}

function pinRow(state, pin, measures) {
  const { label, sample, design } = pin;
  const values = design.model.parameters.map(
    (parameter, axis) => `${parameter.name} = ${formatParameter(design.values[axis], parameter)}`,
  );
  const readings = measures.map((m) => `${m.name} ${m.format(m.of(design), 4)}`);
  const remove = () => {
    state.update({ pins: state.pins.filter((other) => other !== pin) });
    byId("pin").focus();
  };
  return element(
    "li",
    { title: values.join(", ") },
    element(
      "span",
      {},
      element("b", {}, `${label} ${sample} `),
      values.length > MOST_LISTED ? "" : listed(values),
    ),
    button({ ariaLabel: `Load ${label}` }, () => state.update({ design }), "Load"),
    button({ ariaLabel: `Remove ${label}` }, remove, "\u00d7"),
    element("span", { className: "aside" }, listed(readings)),
  );
}
