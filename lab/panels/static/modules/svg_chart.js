// A small line chart in SVG, for pages that have no kernel to draw for them.

/**
 * @typedef {{low: number, high: number, ticks: number[], log?: boolean, label?: string}} Axis
 * @typedef {{x: number[], y: number[], colour: string, style?: "dashed" | "dots", label?: string}} Line
 */

const WIDTH = 330;
const HEIGHT = 244;
const AREA = { left: 40, top: 38, width: 282, height: 168 };

/**
 * @param {string} tag
 * @param {Record<string, string | number>} attributes
 * @param {(Node | string)[]} children
 */
function shape(tag, attributes, ...children) {
  const node = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, String(value));
  node.append(...children);
  return node;
}

/**
 * Where a value lies along an axis, from 0 to 1.
 * @param {Axis} axis
 * @param {number} value
 */
function place(axis, value) {
  const warp = axis.log ? Math.log : Number;
  return (warp(value) - warp(axis.low)) / (warp(axis.high) - warp(axis.low));
}

/**
 * @param {string} title
 * @param {Axis} across
 * @param {Axis} up
 * @param {Line[]} lines
 */
export function chart(title, across, up, lines) {
  /** @param {number} x */
  const left = (x) => AREA.width * place(across, x);
  /** @param {number} y */
  const top = (y) => AREA.height * (1 - place(up, y));
  /** @type {(x: number, y: number, anchor: string, words: string, fill?: string) => Node} */
  const text = (x, y, anchor, words, fill = "#5b6570") =>
    shape("text", { x, y, fill, "text-anchor": anchor }, words.replace(/^-/, "−"));

  // An inner svg element clips what it holds.
  const area = shape("svg", { x: AREA.left, y: AREA.top, width: AREA.width, height: AREA.height });
  area.append(shape("rect", { width: AREA.width, height: AREA.height, fill: "#f5f7f9" }));
  for (const { x, y, colour, style } of lines) {
    const points = x.map((each, index) => [left(each), top(y[index])]);
    if (style === "dots") {
      area.append(...points.map(([cx, cy]) => shape("circle", { cx, cy, r: 3.5, fill: colour })));
    } else {
      const dashes = style === "dashed" ? "5 4" : "none";
      const look = { fill: "none", stroke: colour, "stroke-width": 2, "stroke-dasharray": dashes };
      area.append(shape("polyline", { points: points.join(" "), ...look }));
    }
  }
  const legend = lines
    .filter((line) => line.label)
    .map(({ label, colour }) => shape("tspan", { dx: 8, fill: colour }, `● ${label}`));
  const bottom = AREA.top + AREA.height;
  const middle = AREA.left + AREA.width / 2;
  return shape(
    "svg",
    { viewBox: `0 0 ${WIDTH} ${HEIGHT}`, role: "img", "aria-label": title },
    area,
    text(middle, 15, "middle", title, "#1c2127"),
    shape("text", { x: middle, y: 31, "text-anchor": "middle" }, ...legend),
    text(middle, bottom + 30, "middle", across.label ?? ""),
    ...across.ticks.map((x) => text(AREA.left + left(x), bottom + 14, "middle", String(x))),
    ...up.ticks.map((y) => text(AREA.left - 5, AREA.top + top(y) + 4, "end", String(y))),
  );
}

/**
 * The value on a chart's linear horizontal axis that lies under the pointer.
 * @param {Element} drawn
 * @param {Axis} across
 * @param {PointerEvent} event
 */
export function valueAt(drawn, across, event) {
  const matrix = /** @type {SVGSVGElement} */ (drawn).getScreenCTM()?.inverse();
  const { x } = new DOMPoint(event.clientX, event.clientY).matrixTransform(matrix);
  return across.low + ((x - AREA.left) / AREA.width) * (across.high - across.low);
}
