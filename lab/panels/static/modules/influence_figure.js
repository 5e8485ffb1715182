// lab.course.influence without a kernel. The laws come as tables from commands/pages/stills.py.

import { fixed, make, slider, spaced, sum } from "./figure_parts.js";
import { chart, valueAt } from "./svg_chart.js";

/**
 * @typedef {{peak: number, cost: number[], slope: number[]}} Law
 * @typedef {{alpha: number, outlier: number, points: number[], errors: number[], laws: Law[]}} Data
 */

const ACROSS = { low: -6, high: 16, ticks: [-5, 0, 5, 10, 15], label: "Value x" };
const [STABLE, GAUSSIAN, OUTLIER] = ["#7a68d8", "#b87800", "#d55e00"];

/**
 * A law's density, cost and influence, as functions of the error.
 * @param {number[]} errors
 * @param {Law} law
 * @returns {((error: number) => number)[]}
 */
function curves(errors, law) {
  /** @type {(table: number[], error: number) => number} */
  const lookUp = (table, error) => {
    const next = errors.findIndex((each) => each > Math.abs(error));
    const share = (Math.abs(error) - errors[next - 1]) / (errors[next] - errors[next - 1]);
    return table[next - 1] + share * (table[next] - table[next - 1]);
  };
  return [
    (error) => law.peak * Math.exp(-lookUp(law.cost, error)),
    (error) => lookUp(law.cost, error),
    (error) => Math.sign(error) * lookUp(law.slope, error),
  ];
}

/** @param {Data} data */
export function influence(data) {
  const alpha = slider("α", data.alpha, [0.5, 2, 0.05]);
  const outlier = slider("Outlier", data.outlier, [-5, 15, 0.25]);
  const scores = make("output", {});
  const charts = make("div", { className: "charts draggable" });

  function draw() {
    const law = data.laws[Math.round((alpha.input.valueAsNumber - 0.5) / 0.05)];
    const stable = curves(data.errors, law);
    const gaussian = curves(data.errors, data.laws[data.laws.length - 1]);
    const wild = outlier.input.valueAsNumber;
    const points = [...data.points, wild];
    const mean = sum(points) / points.length;
    // A small α gives several minima, so every centre is tried.
    const centres = spaced(-2, 3, 1001);
    const totals = centres.map((centre) => sum(points.map((x) => stable[1](x - centre))));
    // At α = 2 the minimum is the mean, which the tabulated cost is too coarse to find exactly.
    const isGaussian = law === data.laws[data.laws.length - 1];
    const estimate = isGaussian ? mean : centres[totals.indexOf(Math.min(...totals))];

    const x = [...spaced(ACROSS.low, ACROSS.high, 441), estimate].sort((a, b) => a - b);
    const axes = {
      "Density p": { low: -0.02, high: Math.max(0.4, 1.1 * law.peak), ticks: [0, 0.2, 0.4] },
      "Cost, −log p": { low: -0.5, high: 12, ticks: [0, 5, 10] },
      "Influence, the cost's slope": { low: -4, high: 6, ticks: [-2, 0, 2, 4] },
    };
    const drawn = Object.entries(axes).map(([title, up], index) => {
      const heights = (/** @type {number[]} */ at) => at.map((v) => stable[index](v - estimate));
      const label = (/** @type {string} */ name) => (index === 0 ? name : "");
      const y = x.map((v) => gaussian[index](v - mean));
      return chart(title, ACROSS, up, [
        { x, y, colour: GAUSSIAN, style: "dashed", label: label("Gaussian") },
        { x, y: heights(x), colour: STABLE, label: label("Stable") },
        { x: data.points, y: heights(data.points), colour: STABLE, style: "dots" },
        { x: [wild, wild], y: [up.low, up.high], colour: OUTLIER, label: label("Outlier") },
        { x: [wild], y: heights([wild]), colour: OUTLIER, style: "dots" },
      ]);
    });
    charts.replaceChildren(...drawn);
    scores.value = `Stable estimate: ${fixed(estimate, 2)} · Gaussian estimate (the mean): ${fixed(mean, 2)}`;
  }

  let dragged = 0; // the chart in which the drag began
  /** @param {PointerEvent} event */
  function drag(event) {
    if (!charts.hasPointerCapture(event.pointerId)) return;
    outlier.input.valueAsNumber = valueAt(charts.children[dragged], ACROSS, event);
    outlier.input.dispatchEvent(new Event("input"));
  }
  charts.addEventListener("pointerdown", (event) => {
    dragged = [...charts.children].findIndex((each) => event.composedPath().includes(each));
    if (dragged < 0) return;
    charts.setPointerCapture(event.pointerId);
    drag(event);
  });
  charts.addEventListener("pointermove", drag);
  for (const { input } of [alpha, outlier]) input.addEventListener("input", draw);
  draw();
  const caption = "Drag the outlier in any plot. The other six points have a mean of 0.";
  const controls = make("div", { className: "controls" }, alpha.label, outlier.label);
  return [controls, scores, charts, make("p", {}, caption)];
}
