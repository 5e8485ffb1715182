// Says in words what lies under a point of a plot. A point is [across, up] in the unit square.

const WARPS = { linear: [(v) => v, (v) => v], log: [Math.log, Math.exp], sqrt: [Math.sqrt, (v) => v * Math.abs(v)] };

function valueAt(axis, place) {
  const [warp, unwarp] = WARPS[axis.scale];
  return unwarp(warp(axis.low) + place * (warp(axis.high) - warp(axis.low)));
}

function placeOf(axis, value) {
  const [warp] = WARPS[axis.scale];
  return (warp(value) - warp(axis.low)) / (warp(axis.high) - warp(axis.low));
}

// The value at a place, with as many digits as a pixel deserves.
function figureAt(axis, place) {
  const value = valueAt(axis, place);
  if (axis.names.length) return axis.names[clamp(Math.round(value), 0, axis.names.length - 1)];
  if (axis.labels.length) return axis.labels[clamp(Math.round(value), 1, axis.labels.length) - 1];
  const pixel = Math.abs(valueAt(axis, place + 0.004) - value);
  const decimals = axis.whole ? 0 : Math.max(0, Math.ceil(-Math.log10(pixel)));
  return (decimals > 7 || Math.abs(value) >= 1e7 ? value.toExponential(2) : value.toFixed(decimals)).replace(/^-/, "−");
}

function unitOf({ label }) {
  return label === "dB" ? label : label.match(/\((\S+)\)$/)?.[1];
}

function quantity(axis, text) {
  return unitOf(axis) ? `${text} ${unitOf(axis)}` : `${axis.label} ${text}`.trim();
}

function readPicture({ x, y, colours, levels, shape: [rows, columns] }, [across, up]) {
  const cell = (place, count) => clamp(Math.floor(place * count), 0, count - 1);
  const level = levels.getUint8(cell(1 - up, rows) * columns + cell(across, columns));
  const bound = (colours.label === "dB" ? { 0: "≤ ", 255: "≥ " }[level] : colours.capped && level === 255 && "≥ ") || "";
  const values = [[x, across], [y, up]].map(([axis, place]) => quantity(axis, figureAt(axis, place)));
  return [[[...values, quantity(colours, bound + figureAt(colours, level / 255))].join(" · ")]];
}

// Each curve's value at its point nearest the cursor. A curve that does not reach there is left out.
function readChart({ x, y, lines }, [across]) {
  const figure = (place) => (Math.abs(place) >= 10 ? "off the scale" : figureAt(y, place));
  const found = lines.flatMap(({ label, colour, style, count, points }) => {
    const values = typed(Float32Array, points);
    const known = [...Array(count).keys()].filter((i) => !Number.isNaN(values[i] + values[count + i]));
    if (!known.length || across < values[known[0]] - 0.03 || across > values[known.at(-1)] + 0.03) return [];
    const away = (i) => Math.abs(values[i] - across);
    const near = known.reduce((best, i) => (away(i) < away(best) ? i : best));
    const level = count === 2 && values[2] === values[3];
    const [value, ...band] = [1, 2, 3].map((row) => values[row * count + near]).filter((v) => v !== undefined).map(figure);
    const text = style === "wave" && band.length ? band.join(" to ") : value + (band.length ? ` (${band.join(" to ")})` : "");
    return [{ colour, place: level ? null : values[near], text: `${label} ${text} ${unitOf(y) ?? ""}`.trim() }];
  });
  const places = found.map(({ place }) => place).filter((place) => place !== null);
  const nearest = places.sort((a, b) => Math.abs(a - across) - Math.abs(b - across))[0] ?? across;
  const where = (place) => quantity(x, figureAt(x, place ?? nearest));
  return [[where(nearest)], ...found.map(({ text, colour, place }) =>
    [where(place) === where(nearest) || Math.abs(place - nearest) < 0.01 ? text : `${text} at ${where(place)}`, colour])];
}

// Lines of [text, colour].
function readAt(plot, point) {
  return (plot.kind === "picture" ? readPicture : readChart)(plot, point);
}

// The component that a point of W or H belongs to, as the player names it.
function componentAt(plot, point) {
  const side = [plot.x, plot.y].findIndex((axis) => NUMBERED.test(`${axis.label} 1`));
  if (side < 0 || plot.kind !== "picture") return null;
  const axis = side ? plot.y : plot.x;
  return `${axis.label} ${Math.round(valueAt(axis, clamp(point[side], 1e-6, 1 - 1e-6)))}`;
}
