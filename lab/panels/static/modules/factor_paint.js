// Paints W, H and their product, each component in its own colour. All three come from the factors.

/**
 * @typedef {{
 *   index: number, name: string, colour: string, solo: boolean, mute: boolean, gain: number,
 * }} Component
 * @typedef {{ iteration: number, spectra: DataView, activations: DataView }} Stage
 * @typedef {{
 *   components: Component[], stages: Stage[], power: number, span: number, headroom: number,
 *   passing: boolean,
 * }} Factors
 * Magnitudes for each component, by its index; those of H are relative to the sound's peak.
 * @typedef {{ W: Float32Array[], H: Float32Array[], power: number }} Magnitudes
 * The part of an axis that is on show, as places from 0 to 1.
 * @typedef {[low: number, high: number]} Part
 */

const SHOWN_DB = 60; // of the model, under the sound's peak
const FAINTEST = 10 ** (-(SHOWN_DB + 10) / 20);
const THINNEST = 3; // pixels. A thinner lane shows its series by brightness, not by an outline.
const DIMMED = 0.2; // the brightness of the components that are not lit

/**
 * The factors at a moment from 0 to the number of stages less one, blended in decibels.
 * @param {Factors} factors
 * @param {number} moment
 * @returns {Magnitudes}
 */
export function magnitudesAt({ components, stages, power, span, headroom }, moment) {
  const [from, to] = [stages[Math.floor(moment)], stages[Math.ceil(moment)]];
  const share = moment % 1;
  /** @type {(name: "spectra" | "activations", top: number) => Float32Array[]} */
  const decode = (name, top) => {
    const length = from[name].byteLength / components.length;
    const [before, after] = [from[name], to[name]];
    const values = new Float32Array(before.byteLength);
    for (let i = 0; i < values.length; i++) {
      const level = (1 - share) * before.getUint8(i) + share * after.getUint8(i);
      if (level) values[i] = Math.exp((((level / 255 - 1) * span + top) * Math.LN10) / 20);
    }
    return components.map((_, k) => values.subarray(k * length, (k + 1) * length));
  };
  return { W: decode("spectra", 0), H: decode("activations", headroom), power };
}

/**
 * The cells of a series that a part of its axis shows.
 * @param {Float32Array} series
 * @param {Part} part
 */
function within(series, [low, high]) {
  const first = Math.max(0, Math.floor(low * series.length));
  return series.subarray(first, Math.max(first + 1, Math.ceil(high * series.length)));
}

/**
 * The index of the loudest component at a point of the whole picture, or null where it is dark.
 * @param {Magnitudes} magnitudes
 * @param {number} across
 * @param {number} up
 */
export function loudestAt({ W, H }, across, up) {
  // A partial is a pixel or two high, so the rows nearby count too.
  const heights = W.map((w, k) => {
    const near = within(w, [up - 0.012, up + 0.012]);
    return Math.max(0, ...near) * (within(H[k], [across, across])[0] ?? 0);
  });
  const most = Math.max(...heights);
  return most > 10 ** (-SHOWN_DB / 20) ? heights.indexOf(most) : null;
}

/** @param {string} colour Such as "#e69f00". */
function channels(colour) {
  return [1, 3, 5].map((start) => Number.parseInt(colour.slice(start, start + 2), 16));
}

/**
 * The model. A pixel is as bright as WH is loud, and mixes the colours by the squares of the parts.
 * @param {HTMLCanvasElement} canvas
 * @param {Magnitudes} magnitudes
 * @param {Component[]} components
 * @param {(index: number) => boolean} isLit
 * @param {Part} across
 * @param {Part} up
 */
export function paintModel(canvas, { W, H, power }, components, isLit, across, up) {
  const [rows, columns] = [within(W[0], up).length, within(H[0], across).length];
  // For each pixel: the sum of the parts, the sum of their squares, and red, green and blue.
  const sums = new Float32Array(5 * rows * columns);
  for (const { index, colour } of components) {
    const [red, green, blue] = channels(colour).map((c) => (isLit(index) ? c : DIMMED * c));
    const [w, h] = [within(W[index], up), within(H[index], across)];
    const [wp, hp] = [w, h].map((series) => series.map((value) => value ** power));
    const loudest = Math.max(...h);
    for (let row = 0; row < rows; row++) {
      const least = FAINTEST / w[row];
      for (let column = 0; least <= loudest && column < columns; column++) {
        if (h[column] < least) continue;
        const part = wp[row] * hp[column];
        const weight = part * part;
        const at = 5 * ((rows - 1 - row) * columns + column);
        sums[at] += part;
        sums[at + 1] += weight;
        sums[at + 2] += weight * red;
        sums[at + 3] += weight * green;
        sums[at + 4] += weight * blue;
      }
    }
  }
  const image = new ImageData(columns, rows);
  const pixels = image.data;
  for (let pixel = 0; pixel < rows * columns; pixel++) {
    const at = 5 * pixel;
    const loudness = sums[at] && 1 + ((20 / power) * Math.log10(sums[at])) / SHOWN_DB;
    const brightness = loudness > 0 ? Math.min(loudness * 1.25, 1) / sums[at + 1] : 0;
    for (let c = 0; c < 3; c++) pixels[4 * pixel + c] = brightness * sums[at + 2 + c];
    pixels[4 * pixel + 3] = 255;
  }
  if (canvas.width !== columns || canvas.height !== rows) {
    Object.assign(canvas, { width: columns, height: rows });
  }
  canvas.getContext("2d")?.putImageData(image, 0, 0);
}

/**
 * A lane for each component, with the outline of its series. The lanes of H lie from the bottom up,
 * and those of W stand from left to right.
 * @param {HTMLCanvasElement} canvas
 * @param {Float32Array[]} series
 * @param {Component[]} components
 * @param {(index: number) => boolean} isLit
 * @param {Part} part
 * @param {boolean} upright
 */
export function paintLanes(canvas, series, components, isLit, part, upright) {
  const ratio = window.devicePixelRatio || 1;
  const [width, height] = [canvas.clientWidth, canvas.clientHeight].map((n) =>
    Math.round(n * ratio),
  );
  if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
  const pen = canvas.getContext("2d");
  if (!pen || !width || !height) return;
  // From here on, x runs along a series and y across the lanes.
  const [length, lane] = upright ? [height, width] : [width, height];
  const step = lane / components.length;
  pen.resetTransform();
  pen.clearRect(0, 0, width, height);
  if (upright) pen.setTransform(0, -1, 1, 0, 0, height);
  else pen.setTransform(1, 0, 0, -1, 0, height);
  const loudest = Math.max(...series.map((values) => Math.max(...values)));
  components.forEach(({ index, colour }, place) => {
    const values = within(series[index], part);
    // The root lets faint partials show. A faint component is enlarged, but not to full height.
    const top = Math.max(...series[index], loudest / 8) || 1;
    pen.globalAlpha = isLit(index) ? 1 : 1.5 * DIMMED;
    pen.fillStyle = colour;
    if (step < THINNEST * ratio) {
      const [lit, cell] = [pen.globalAlpha, length / values.length];
      values.forEach((value, i) => {
        pen.globalAlpha = lit * Math.sqrt(value / top);
        if (value > top / 100) pen.fillRect(i * cell, place * step, cell, Math.max(step, 1));
      });
      return;
    }
    pen.beginPath();
    pen.moveTo(0, place * step);
    const line = Math.min(ratio * 0.6, step / 5);
    values.forEach((value, i) => {
      const rise = line + Math.sqrt(value / top) * (0.94 * step - line);
      pen.lineTo(((i + 0.5) / values.length) * length, place * step + rise);
    });
    pen.lineTo(length, place * step);
    pen.fill();
  });
}
