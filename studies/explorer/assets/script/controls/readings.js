// The live value of each measure, its limits, whether it passes, and the verdict on them all.

import { byId, element, entryField, faultLine, showIn } from "../dom.js";
import { parseAmount } from "../units.js";

const VERDICT_WORDS = { fail: "failing", close: "too close to call", unchecked: "unchecked" };

export function mountReadings(state, measures) {
  const rows = measures.map((measure, index) => readingRow(state, measure, index));
  byId("readings").append(...rows.map(({ item }) => item));
  state.watch(["design", "limits"], () => {
    for (const { show } of rows) show();
    const verdicts = measures.map((measure) => state.readings.get(measure).verdict);
    const present = Object.keys(VERDICT_WORDS).filter((kind) => verdicts.includes(kind));
    const counted = (kind) => `${verdicts.filter((v) => v === kind).length} ${VERDICT_WORDS[kind]}`;
    const text = present.map(counted).join(", ") || (verdicts.includes("pass") ? "all pass" : "");
    const verdict = byId("verdict");
    verdict.className = present[0] ?? "pass";
    if (verdict.textContent !== text) verdict.textContent = text;
  });
}

/** The list item, and a function that brings it up to date. */
function readingRow(state, measure, index) {
  const { aim, name } = measure;
  const stated = measure.stated;
  const goal = aim && (aim.sense === "target" ? `target ${measure.format(aim.target)}` : aim.sense);
  const value = element("data", { className: "value" });
  const error = element("data", {
    className: "aside error",
    title: "The model's estimated error here",
  });
  const margin = element("span", {});
  const check = element("span", { className: "aside meaning" });
  const fault = faultLine(`fault-of-measure-${index}`);
  const fields = ["min", "max"].map((end, side) =>
    entryField(
      { className: "limit", placeholder: `no ${end}`, ariaLabel: `${end} of ${name}` },
      fault,
      (text) => {
        const unit = measure.unitNear(measure.bounds[side] ?? state.readings.get(measure).value);
        const bounds = measure.bounds.with(
          side,
          parseAmount(text.replace(/^\s*([\u2264\u2265]|[<>]=?)/, ""), measure.unit, unit),
        );
        if ((bounds[0] ?? -Infinity) > (bounds[1] ?? Infinity))
          throw new RangeError("The min must not be above the max.");
        state.update({ limits: state.limits.with(index, bounds) });
      },
    ),
  );
  const item = element(
    "li",
    {},
    element("b", {}, name),
    element("span", {}, value, " ", error),
    element("div", { className: "limits" }, ...fields, margin),
    element(
      "span",
      { className: "aside meaning" },
      [goal, measure.meaning].filter(Boolean).join(": "),
    ),
    check,
    fault,
  );
  const show = () => {
    const reading = state.readings.get(measure);
    const decisive = reading.simulated ?? reading.value;
    if (decisive !== undefined) value.value = decisive;
    value.textContent = decisive === undefined ? "not run here" : measure.formatTelling(decisive);
    value.className = `value ${reading.verdict}`;
    error.value = reading.error;
    const known = reading.error > 0 && Number.isFinite(reading.error);
    const doubt = known ? ` \u00b1 ${measure.format(reading.error, 2)}` : "";
    error.textContent = reading.simulated === undefined ? doubt : "simulated";
    margin.className = reading.verdict;
    margin.textContent = marginWords(measure, reading);
    fields.forEach((field, side) => {
      const limit = measure.bounds[side];
      showIn(field, limit === null ? "" : `${"\u2265\u2264"[side]} ${measure.format(limit, 9)}`);
      field.classList.toggle("edited", limit !== stated[side]);
      field.title = `The project has ${stated[side] === null ? "none" : measure.format(stated[side], 9)}`;
    });
    check.textContent =
      reading.simulated === undefined || measure.inert
        ? ""
        : `the model gives ${measure.format(reading.value)}${doubt}`;
  };
  return { item, show };
}

function marginWords(measure, { verdict, margin, error }) {
  const by = () => measure.format(Math.abs(margin), 3);
  if (verdict === "pass") return `passes by ${by()}`;
  if (verdict === "fail") return `fails by ${by()}`;
  if (verdict !== "close") return verdict;
  return `${Number.isFinite(error) ? "too close to call" : "error unknown"}: ${by()} ${margin < 0 ? "outside" : "inside"}`;
}
