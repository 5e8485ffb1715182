// Paints W, H and their product, each component in its own colour. All three come from the factors.

/**
 * @typedef {{
 *   index: number, name: string, colour: string, solo: boolean, mute: boolean, gain: number,
 * }} Component
 * @typedef {{ iteration: number, spectra: DataView, activations: DataView }} Stage
 * @typedef {{
 *   components: Component[], stages: Stage[], power: number, span: number, headroom: number,
 *   passing: boolean, length: number, stride: number, roll: boolean,
 * }} Factors
 * Magnitudes for each component, by its index; those of H are relative to the sound's peak.
 * A component has one spectrum for each frame of its pattern, and in plain NMF a single frame.
 * `delays` says how many columns after its activation each frame sounds.
 * @typedef {{ W: Float32Array[][], H: Float32Array[], delays: number[], power: number }} Magnitudes
 * The part of an axis that is on show, as places from 0 to 1.
 * @typedef {[low: number, high: number]} Part
 */

const SHOWN_DB = 60; // of the model, under the sound's peak
const PATTERN_DB = 50; // of a pattern, under its own peak
const ROLL_DB = 26; // of a row of a piano roll
const FAINTEST = 10 ** (-(SHOWN_DB + 10) / 20);
const THINNEST = 3; // pixels. A thinner lane shows its series by brightness, not by an outline.
const DIMMED = 0.2; // the brightness of the components that are not lit

/**
 * The factors at a moment from 0 to the number of stages less one, blended in decibels.
 * @param {Factors} factors
 * @param {number} moment
 * @returns {Magnitudes}
 */
export function magnitudesAt(
  { components, stages, power, span, headroom, length, stride },
  moment,
) {
  const [from, to] = [stages[Math.floor(moment)], stages[Math.ceil(moment)]];
  const share = moment % 1;
  /** @type {(name: "spectra" | "activations", top: number) => Float32Array[]} */
  const decode = (name, top) => {
    const [before, after] = [from[name], to[name]];
    const values = new Float32Array(before.byteLength);
    for (let i = 0; i < values.length; i++) {
      const level = (1 - share) * before.getUint8(i) + share * after.getUint8(i);
      if (level) values[i] = Math.exp((((level / 255 - 1) * span + top) * Math.LN10) / 20);
    }
    return split(values, components.length);
  };
  const W = decode("spectra", 0).map((pattern) => split(pattern, length));
  const delays = Array.from({ length }, (_, frame) => Math.round(frame * stride));
  return { W, H: decode("activations", headroom), delays, power };
}

/**
 * @param {Float32Array} values
 * @param {number} count of the equal pieces
 */
function split(values, count) {
  const size = values.length / count;
  return Array.from({ length: count }, (_, k) => values.subarray(k * size, (k + 1) * size));
}

/**
 * @param {Float32Array} series
 * @param {number} delay in cells
 */
function delayed(series, delay) {
  const moved = new Float32Array(series.length);
  if (delay < series.length) moved.set(series.subarray(0, series.length - delay), delay);
  return moved;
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
export function loudestAt({ W, H, delays }, across, up) {
  // A partial is a pixel or two high, so the rows nearby count too.
  const heights = W.map((frames, k) => {
    const column = Math.floor(across * H[k].length);
    const parts = frames.map((w, frame) => {
      const near = within(w, [up - 0.012, up + 0.012]);
      return Math.max(0, ...near) * (H[k][column - delays[frame]] ?? 0);
    });
    return Math.max(...parts);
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
export function paintModel(canvas, { W, H, delays, power }, components, isLit, across, up) {
  const [rows, columns] = [within(W[0][0], up).length, within(H[0], across).length];
  // For each pixel: the sum of the parts, the sum of their squares, and red, green and blue.
  const sums = new Float32Array(5 * rows * columns);
  const frames = components.flatMap((each) => delays.map((_, frame) => ({ ...each, frame })));
  for (const { index, colour, frame } of frames) {
    const [red, green, blue] = channels(colour).map((c) => (isLit(index) ? c : DIMMED * c));
    const [w, h] = [within(W[index][frame], up), within(delayed(H[index], delays[frame]), across)];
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
 * Clears a canvas, and gives it a pixel for each of the screen's. Without room there is no pen.
 * @param {HTMLCanvasElement} canvas
 */
function cleared(canvas) {
  const ratio = window.devicePixelRatio || 1;
  const [width, height] = [canvas.clientWidth, canvas.clientHeight].map((n) =>
    Math.round(n * ratio),
  );
  if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
  const pen = width && height ? canvas.getContext("2d") : null;
  pen?.resetTransform();
  pen?.clearRect(0, 0, width, height);
  return { pen, width, height, ratio };
}

/**
 * Draws a small image in one colour, as bright as its magnitudes are in decibels.
 * @param {CanvasRenderingContext2D} pen
 * @param {Float32Array[]} lines its rows of pixels
 * @param {string} colour
 * @param {[top: number, decibels: number]} scale the magnitude at full brightness, and the range
 * @param {[x: number, y: number, width: number, height: number]} box
 */
function drawTinted(pen, lines, colour, [top, decibels], box) {
  const [image, rgb] = [new ImageData(lines[0].length, lines.length), channels(colour)];
  let at = 0;
  for (const line of lines) {
    for (const value of line) {
      image.data.set(rgb, at);
      image.data[at + 3] = 255 * (1 + (20 * Math.log10(value / top)) / decibels);
      at += 4;
    }
  }
  const tile = new OffscreenCanvas(image.width, image.height);
  tile.getContext("2d")?.putImageData(image, 0, 0);
  pen.drawImage(tile, ...box);
}

/**
 * The patterns of NMFD side by side, each a short spectrogram.
 * @param {HTMLCanvasElement} canvas
 * @param {Float32Array[][]} patterns
 * @param {Component[]} components
 * @param {(index: number) => boolean} isLit
 * @param {Part} up
 */
export function paintPatterns(canvas, patterns, components, isLit, up) {
  const { pen, width, height, ratio } = cleared(canvas);
  if (!pen) return;
  const step = width / components.length;
  const gap = Math.min(3 * ratio, step / 8);
  pen.setTransform(0, -1, 1, 0, 0, height); // x runs up the frequencies, and y along the frames
  components.forEach(({ index, colour }, place) => {
    const frames = patterns[index].map((w) => within(w, up));
    pen.globalAlpha = 0.12; // a faint ground shows how far a pattern reaches
    pen.fillStyle = colour;
    pen.fillRect(0, place * step, height, step - gap);
    pen.globalAlpha = isLit(index) ? 1 : 1.5 * DIMMED;
    drawTinted(pen, frames, colour, [1, PATTERN_DB], [0, place * step, height, step - gap]);
  });
}

/**
 * The activations as a piano roll: a bar for each note, as bright as the note is loud.
 * @param {HTMLCanvasElement} canvas
 * @param {Float32Array[]} series
 * @param {Component[]} components
 * @param {(index: number) => boolean} isLit
 * @param {Part} across
 */
export function paintRoll(canvas, series, components, isLit, across) {
  const { pen, width, height } = cleared(canvas);
  if (!pen) return;
  const step = height / components.length;
  const loudest = Math.max(...series.map((values) => Math.max(...values)));
  components.forEach(({ index, name, colour }, place) => {
    const y = height - (place + 1) * step;
    pen.globalAlpha = 1;
    pen.fillStyle = name.includes("♯") ? "#000" : "#181818"; // the black and the white keys
    pen.fillRect(0, y + 0.05 * step, width, 0.9 * step);
    pen.globalAlpha = isLit(index) ? 1 : 1.5 * DIMMED;
    const row = within(series[index], across);
    // A soft note is raised half way to the loudest, in decibels.
    const top = Math.sqrt(loudest * Math.max(...series[index])) || 1;
    drawTinted(pen, [row], colour, [top, ROLL_DB], [0, y + 0.1 * step, width, 0.8 * step]);
  });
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
  const { pen, width, height, ratio } = cleared(canvas);
  if (!pen) return;
  // From here on, x runs along a series and y across the lanes.
  const [length, lane] = upright ? [height, width] : [width, height];
  const step = lane / components.length;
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
