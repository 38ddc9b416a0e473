// The live value of each measure, whether it passes, and the verdict on them all.

import { byId, element } from "./dom.js";

export function mountReadings(state, measures) {
  const rows = measures.map(readingRow);
  const limited = measures.filter((measure) => measure.limits.length);
  const unchecked = limited.filter((measure) => measure.inert).length;
  byId("readings").append(...rows.map(({ item }) => item));
  state.watch(["design"], () => {
    const failing = rows.filter(({ show }) => show(state.design) === false).length;
    const parts = [failing && `${failing} failing`, unchecked && `${unchecked} unchecked`];
    const text = parts.filter(Boolean).join(", ") || (limited.length ? "all pass" : "");
    const verdict = byId("verdict");
    verdict.className = failing ? "fail" : unchecked ? "" : "pass";
    if (verdict.textContent !== text) verdict.textContent = text;
  });
}

/** The list item, and a function that shows a design in it and says whether that passes. */
function readingRow(measure) {
  const { aim, limits } = measure;
  const goals = [
    ...(aim ? [aim.sense === "target" ? `target ${measure.format(aim.target)}` : aim.sense] : []),
    ...limits.map(
      ({ sign, limit }) => `${sign > 0 ? "\u2264" : "\u2265"} ${measure.format(limit)}`,
    ),
  ];
  const value = element("data", {}, measure.inert ? "not run here" : "");
  const margin = element("span", { className: "aside limits" });
  const item = element(
    "li",
    {},
    element("b", {}, measure.name),
    value,
    element("span", { className: "aside" }, goals.join(", ")),
    margin,
    element("span", { className: "aside meaning" }, measure.meaning),
  );
  const show = (design) => {
    if (measure.inert) return undefined;
    const reading = measure.of(design);
    Object.assign(value, { value: reading, textContent: measure.format(reading) });
    if (!limits.length) return undefined;
    const passes = measure.passes(reading);
    const by = measure.format(Math.abs(measure.excess(reading)), 3);
    value.className = passes ? "pass" : "fail";
    margin.className = `aside limits ${value.className}`;
    margin.textContent = `${passes ? "passes" : "fails"} by ${by}`;
    return passes;
  };
  return { item, show };
}
