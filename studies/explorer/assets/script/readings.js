// The live value of each measure, whether it passes, and the verdict on them all.

import { byId, element } from "./dom.js";

export function mountReadings(state, measures) {
  const rows = measures.map(readingRow);
  byId("readings").append(...rows.map(({ item }) => item));
  state.watch(["design"], () => {
    const verdicts = rows.map(({ show }) => show(state.design));
    const [passing, failing, unchecked] = ["pass", "fail", "unchecked"].map(
      (kind) => verdicts.filter((verdict) => verdict === kind).length,
    );
    const parts = [failing && `${failing} failing`, unchecked && `${unchecked} unchecked`];
    const text = parts.filter(Boolean).join(", ") || (passing ? "all pass" : "");
    const verdict = byId("verdict");
    verdict.className = failing ? "fail" : unchecked ? "" : "pass";
    if (verdict.textContent !== text) verdict.textContent = text;
  });
}

/** The list item, and a function that shows a design in it and gives the verdict. */
function readingRow(measure) {
  const { aim, limits } = measure;
  const goals = [
    ...(aim ? [aim.sense === "target" ? `target ${measure.format(aim.target)}` : aim.sense] : []),
    ...limits.map(
      ({ sign, limit }) => `${sign > 0 ? "\u2264" : "\u2265"} ${measure.format(limit)}`,
    ),
  ];
  const meaning = [...(limits.length ? [] : goals), measure.meaning];
  const value = element("data", {});
  const check = element("span", { className: "aside meaning" });
  const margin = element("span", { className: "aside limits" });
  const item = element(
    "li",
    {},
    element("b", {}, measure.name),
    value,
    ...(limits.length ? [element("span", { className: "aside" }, goals.join(", ")), margin] : []),
    element("span", { className: "aside meaning" }, meaning.filter(Boolean).join(": ")),
    check,
  );
  const show = (design) => {
    const reading = measure.inert ? undefined : measure.of(design);
    const simulated = measure.simulatedAt(design);
    const { verdict, words } = judge(measure, simulated ?? reading);
    if (!measure.inert) value.value = reading;
    value.textContent = measure.inert ? "not run here" : measure.format(reading);
    value.className = verdict;
    margin.className = `aside limits ${verdict}`;
    margin.textContent = words;
    check.textContent = simulated === undefined ? "" : `simulated: ${measure.format(simulated)}`;
    return verdict;
  };
  return { item, show };
}

function judge(measure, value) {
  if (!measure.limits.length) return { verdict: "", words: "" };
  if (value === undefined) return { verdict: "unchecked", words: "unchecked" };
  const by = measure.format(Math.abs(measure.excess(value)), 3);
  return measure.passes(value)
    ? { verdict: "pass", words: `passes by ${by}` }
    : { verdict: "fail", words: `fails by ${by}` };
}
