// A warning while the design is one that the project does not allow.

import { byId } from "./dom.js";
import { shareOf } from "./numbers.js";

const OPERATIONS = new Map([
  ["+", (a, b) => a + b],
  ["-", (a, b) => a - b],
  ["*", (a, b) => a * b],
  ["/", (a, b) => a / b],
  ["^", Math.pow],
  ...["abs", "sqrt", "min", "max", "sin", "cos", "tan"].map((name) => [name, Math[name]]),
]);

export function mountConstraints(state, constraints) {
  const { parameters, edgeSlack } = state.design.model;
  state.watch(["design"], () => {
    const { values } = state.design;
    const unlisted = parameters.filter((p, axis) => isUnlisted(p, values[axis], edgeSlack));
    const broken = constraints.filter((rule) => !isKept(rule, parameters, values));
    const causes = [
      ...unlisted.map(({ name }) => `${name} is not at one of its listed values.`),
      ...broken.map(({ cause }) => `This design ${cause}.`),
    ];
    const warning = byId("not-allowed");
    warning.hidden = !causes.length;
    warning.textContent = [...new Set(causes), "The model's error here is unknown."].join(" ");
  });
}

function isUnlisted({ values, min, max }, value, slack) {
  return values.length > 0 && values.every((x) => Math.abs(x - value) > slack * (max - min));
}

function isKept({ comparisons, worked, failed }, parameters, values) {
  if (comparisons) {
    const named = new Map(parameters.map(({ name }, axis) => [name, values[axis]]));
    return comparisons.every(({ tree, least }) => valueOfTree(tree, named) >= least);
  }
  const distance = (point) =>
    Math.hypot(...parameters.map((p, axis) => shareOf(p, point[axis]) - shareOf(p, values[axis])));
  return failed.map(distance).sort((a, b) => a - b)[1] >= Math.min(...worked.map(distance));
}

function valueOfTree(tree, named) {
  if (!Array.isArray(tree)) return named.get(tree) ?? tree;
  const [operation, ...operands] = tree;
  return OPERATIONS.get(operation)(...operands.map((operand) => valueOfTree(operand, named)));
}
