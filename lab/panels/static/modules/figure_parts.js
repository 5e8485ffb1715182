// What the lessons' small figures share on an exported page: their controls, and some arithmetic.

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {object} properties
 * @param {(Node | string)[]} children
 */
export function make(tag, properties, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children);
  return node;
}

/** @type {(value: number, digits: number) => string} */
export const fixed = (value, digits) =>
  (Number(value.toFixed(digits)) + 0).toFixed(digits).replace("-", "−");

/** @type {(values: number[]) => number} */
export const sum = (values) => values.reduce((total, value) => total + value, 0);

/** @type {(low: number, high: number, count: number) => number[]} */
export const spaced = (low, high, count) =>
  Array.from({ length: count }, (_, index) => low + ((high - low) * index) / (count - 1));

/**
 * A labelled slider that shows its value.
 * @param {string} name
 * @param {number} value
 * @param {[number, number, number]} range The least and the greatest value, and the step.
 */
export function slider(name, value, [min, max, step]) {
  const input = make("input", { type: "range", min: `${min}`, max: `${max}`, step: `${step}` });
  const shown = make("span", { ariaHidden: "true" });
  const show = () => shown.replaceChildren(fixed(input.valueAsNumber, 2));
  input.valueAsNumber = value;
  input.addEventListener("input", show);
  show();
  return { input, label: make("label", {}, name, input, shown) };
}
