// lab.course.bound without a kernel. A browser test holds these formulas to the library's.

import { fixed, make, slider, spaced, sum } from "./figure_parts.js";
import { chart } from "./svg_chart.js";

/** @typedef {{update: string, start: number, taken: number, magnitudes: number[]}} Data */

const MOST = 10;
const [COST, BOUND] = ["#007f5c", "#6b7079"];
/** Each rule's factor is a function of the ratio N / D. */
const RULES = [
  { key: "mm", name: "MM", colour: "#1a84c7", factor: Math.cbrt },
  {
    key: "me",
    name: "ME",
    colour: "#d55e00",
    factor: (/** @type {number} */ ratio) => (Math.sqrt(1 + 8 * ratio) - 1) / 2,
  },
];

/** @param {Data} data */
export function bound(data) {
  const X = data.magnitudes;
  /** @type {(v: number) => number} Cauchy's cost, shifted to be zero at a perfect fit. */
  const cost = (v) =>
    sum(
      X.map(
        (x) => 1.5 * Math.log((x * x + v * v) / (1.5 * x * x)) - Math.log((Math.SQRT2 * v) / x),
      ),
    );
  /** @type {(v: number) => [number, number]} */
  const halves = (v) => [X.length / v, sum(X.map((x) => (3 * v) / (x * x + v * v)))];
  /** @type {(v: number, at: number) => number} */
  const upper = (v, at) => {
    const [N, D] = halves(at);
    return cost(at) + at * ((D * ((v / at) ** 2 - 1)) / 2 + N * (at / v - 1));
  };
  /** @type {(rule: typeof RULES[0], start: number, count: number) => number[]} */
  const path = (rule, start, count) => {
    const scales = [start];
    for (let step = 0; step < count; step++) {
      const [N, D] = halves(scales[step]);
      scales.push(scales[step] * rule.factor(N / D));
    }
    return scales;
  };
  const least = cost(path(RULES[0], 1, 200)[200]);

  const options = RULES.map(({ key, name }) => new Option(name, key, false, key === data.update));
  const follow = make("select", { onchange: draw }, ...options);
  const start = slider("Start", data.start, [0.2, 5, 0.05]);
  const scores = make("output", {});
  const charts = make("div", { className: "charts" });
  let taken = data.taken;
  /** @param {number} count */
  const goTo = (count) => {
    taken = Math.min(count, MOST);
    draw();
  };

  function draw() {
    const first = start.input.valueAsNumber;
    const visited = path(RULES[follow.selectedIndex], first, taken);
    const now = visited[taken];
    const ahead = RULES.map((rule) => path(rule, now, 1)[1]);
    const x = spaced(Math.log(0.1), Math.log(6), 200).map(Math.exp);
    /** @type {import("./svg_chart.js").Line[]} */
    const lines = [
      { x, y: x.map(cost), colour: COST, label: "Cost" },
      { x, y: x.map((v) => upper(v, now)), colour: BOUND, label: "Bound" },
      { x: [now, ahead[1]], y: [cost(now), cost(now)], colour: RULES[1].colour, style: "dashed" },
      { x: visited, y: visited.map(cost), colour: COST, style: "dots" },
    ];
    /** @type {typeof lines} */
    const progress = [];
    for (const [index, rule] of RULES.entries()) {
      const { name, colour } = rule;
      const to = ahead[index];
      const ends = { x: [to, to], y: [upper(to, now), cost(to)], colour };
      lines.push({ ...ends, style: "dashed" }, { ...ends, style: "dots", label: `${name} step` });
      const y = path(rule, first, taken).map((v) => Math.max(cost(v) - least, 1e-15));
      const curve = { x: [...y.keys()], y, colour };
      progress.push({ ...curve, label: name }, { ...curve, style: "dots" });
    }
    const span = Math.max(cost(first) - least, 1);
    const up = { low: least - 0.1 * span, high: least + 1.4 * span };
    const ticks = [...Array(40).keys()].filter((tick) => up.low < tick && tick < up.high);
    const scales = { low: 0.1, high: 6, log: true, ticks: [0.1, 0.3, 1, 3], label: "Scale σ" };
    const steps = { low: -0.3, high: MOST + 0.3, ticks: [0, 2, 4, 6, 8, 10], label: "Step" };
    const excess = { low: 1e-6, high: 10, log: true, ticks: [0.0001, 0.01, 1] };
    charts.replaceChildren(
      chart("Cauchy", scales, { ...up, ticks }, lines),
      chart("Cost above the least", steps, excess, progress),
    );
    const goes = RULES.map(({ name }, index) => `${name} goes to: ${fixed(ahead[index], 3)}`);
    scores.value = [`σ now: ${fixed(now, 3)}`, `Cost: ${fixed(cost(now), 3)}`, ...goes].join(" · ");
  }

  start.input.addEventListener("input", draw);
  draw();
  const controls = make(
    "div",
    { className: "controls" },
    make("label", {}, "Follow", follow),
    start.label,
    make("button", { onclick: () => goTo(taken + 1) }, "Next step"),
    make("button", { onclick: () => goTo(0) }, "Start again"),
  );
  const caption = "MM goes to the bottom of the bound, and ME across it to the same height.";
  return [controls, scores, charts, make("p", {}, caption)];
}
