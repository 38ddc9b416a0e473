// Where the model vouches for nothing, as in surrogate/core/constraints.py and models/coverage.py.

import { shareOf } from "./numbers.js";

const OPERATIONS = new Map([
  ["+", (a, b) => a + b],
  ["-", (a, b) => a - b],
  ["*", (a, b) => a * b],
  ["/", (a, b) => a / b],
  ["^", Math.pow],
  ...["abs", "sqrt", "min", "max", "sin", "cos", "tan"].map((name) => [name, Math[name]]),
]);

export function isRestricted({ constraints, coverage }) {
  return Boolean(constraints.length || coverage);
}

/** A sentence for each constraint that a design breaks, and one if it is far from all data. */
export function breaches({ parameters, constraints, coverage }, values) {
  const broken = constraints.filter((rule) => !isKept(rule, parameters, values));
  const causes = broken.map(({ cause }) => `This design ${cause}. The error here is unknown.`);
  const holds = ([low, high]) => values.every((x, axis) => x >= low[axis] && x <= high[axis]);
  return coverage && !coverage.boxes.some(holds) ? [...causes, coverage.caution] : causes;
}

/** The same for each parameter that is between its listed values. */
export function offList({ parameters, edgeSlack }, values) {
  return parameters
    .filter((p, axis) => isUnlisted(p, values[axis], edgeSlack))
    .map(({ name }) => `${name} is not at one of its listed values, so the error is unknown.`);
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
