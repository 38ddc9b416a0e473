// A slider and a typed field for each parameter, and the list of designs to load.

import { byId, element, onEntry, showFault } from "./dom.js";
import { clamp, shareOf } from "./numbers.js";
import { formatNumber, formatParameter, parseQuantity } from "./units.js";

// A slider runs from 0 to this, so that an arrow key moves it by a hundredth in every browser.
const TRAVEL = 100;

export function mountSliders(state, presets) {
  const { parameters } = state.design.model;
  byId("sliders").append(...parameters.map((parameter, axis) => slider(state, parameter, axis)));
  const list = byId("presets");
  list.append(...presets.map(({ name }, index) => new Option(name, index)));
  list.addEventListener("change", () => list.value && state.load(presets[list.value].values));
  state.watch(["design"], () => {
    const isShown = ({ values }) => state.design.isAt(values);
    if (list.value && isShown(presets[list.value])) return;
    list.selectedIndex = presets.findIndex(isShown) + 1;
  });
}

/** The value at a share of a parameter's range, rounded so that its field shows all of it. */
export function valueAt({ min, max, unit, log }, share) {
  if (share <= 0 || share >= 1) return share <= 0 ? min : max;
  const value = log ? min * (max / min) ** share : min + share * (max - min);
  const slope = log ? value * Math.log(max / min) : max - min;
  const step = unit.factor * 10 ** Math.floor(Math.log10(slope / unit.factor / 500));
  return clamp(step * Math.round(value / step), min, max);
}

function slider(state, parameter, axis) {
  const { name, min, max, unit } = parameter;
  const field = element("input", { type: "text", id: `value-${axis}`, spellcheck: false });
  const range = element("input", { type: "range", max: TRAVEL, step: "any", ariaLabel: name });
  const fault = element("p", { id: `fault-${axis}`, className: "fault", role: "alert" });
  const move = (value) => state.update({ design: state.design.with(axis, value) });
  let shown; // so that moving one parameter leaves what is being typed for another
  range.addEventListener("input", () => move(valueAt(parameter, range.value / TRAVEL)));
  onEntry(field, fault, (text) => {
    move(parseQuantity(text, parameter, state.design.model.edgeSlack));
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
  const label = element("label", { htmlFor: field.id }, name);
  const track = element("div", { className: "track" }, low, range, high);
  return element("div", { className: "slider" }, label, field, track, fault);
}
