// A slider and a typed field for each parameter, and the list of designs to load.

import { byId, element, faultLine, onEntry, showFault } from "../dom.js";
import { clamp, nearest, shareOf, valueAlong } from "../numbers.js";
import {
  asShown,
  formatIn,
  formatNumber,
  formatParameter,
  parseQuantity,
  unrounded,
} from "../units.js";

// A slider runs from 0 to this, so that an arrow key moves it by a hundredth in every browser.
const TRAVEL = 100;
// With more parameters than this, each takes one line.
const MOST_ROOMY = 4;

export function mountSliders(state, presets) {
  const { model } = state.design;
  const { parameters } = model;
  byId("sliders").classList.toggle("many", parameters.length > MOST_ROOMY);
  byId("sliders").append(...parameters.map((parameter, axis) => slider(state, parameter, axis)));
  state.watch(["design"], () => {
    const text = state.design.objections.join(" ");
    Object.assign(byId("objections"), { hidden: !text, textContent: text });
  });
  const list = byId("presets");
  list.append(...presets.map(({ name }, index) => new Option(name, index)));
  list.addEventListener("change", () => list.value && state.load(presets[list.value].values));
  state.watch(["design"], () => {
    const isShown = ({ values }) => state.design.isAt(asShown(values, model));
    if (list.value && isShown(presets[list.value])) return;
    list.selectedIndex = presets.findIndex(isShown) + 1;
  });
}

/** The value at a share of a parameter's range, rounded so that its field shows all of it. */
export function valueAt(parameter, share) {
  const { min, max, unit, log, choices } = parameter;
  const value = valueAlong(parameter, clamp(share, 0, 1));
  if (choices.length) return nearest(choices, value);
  if (share <= 0 || share >= 1) return value;
  const slope = log ? value * Math.log(max / min) : max - min;
  const step = unit.factor * 10 ** Math.floor(Math.log10(slope / unit.factor / 500));
  return clamp(step * Math.round(value / step), min, max);
}

function slider(state, parameter, axis) {
  const { name, min, max, unit, choices } = parameter;
  const field = element("input", { type: "text", id: `value-${axis}`, spellcheck: false });
  const range = element("input", { type: "range", max: TRAVEL, step: "any", ariaLabel: name });
  const fault = faultLine(`fault-${axis}`);
  const move = (value) => state.update({ design: state.design.with(axis, value) });
  let shown; // so that moving one parameter leaves what is being typed for another
  range.addEventListener("input", () => move(valueAt(parameter, range.value / TRAVEL)));
  for (const kind of ["input", "change", "pointerup", "pointercancel", "blur"]) {
    range.addEventListener(kind, () => state.update({ held: kind === "input" }));
  }
  range.addEventListener("keydown", (event) => {
    const step = { ArrowLeft: -1, ArrowDown: -1, ArrowRight: 1, ArrowUp: 1 }[event.key];
    if (!(step && choices.length)) return;
    event.preventDefault();
    const place = choices.indexOf(nearest(choices, state.design.values[axis]));
    move(choices[clamp(place + step, 0, choices.length - 1)]);
  });
  onEntry(field, fault, (text) => {
    move(unrounded(parseQuantity(text, parameter, state.design.model.edgeSlack), parameter));
    shown = undefined;
  });
  state.watch(["design"], () => {
    const value = state.design.values[axis];
    if (value === shown) return;
    shown = value;
    field.value = formatParameter(value, parameter);
    range.ariaValueText = field.value;
    range.value = TRAVEL * shareOf(parameter, value);
    showFault(field, fault, "");
  });
  const [low, high] = [min, max].map((end) =>
    element("span", { className: "aside" }, formatNumber(end / unit.factor, 5)),
  );
  const label = element(
    "label",
    { htmlFor: field.id, title: `${formatIn(min, unit)} to ${formatIn(max, unit)}` },
    name,
  );
  const track = element("div", { className: "track" }, low, range, high);
  return element("div", { className: "slider" }, label, field, track, fault);
}
