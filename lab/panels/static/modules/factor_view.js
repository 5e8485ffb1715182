// The parts around the picture of a model: W beside it, H above it, and a strip for each component.

import {
  loudestAt,
  magnitudesAt,
  paintLanes,
  paintModel,
  paintPatterns,
  paintRoll,
} from "./factor_paint.js";
import { Forming } from "./forming.js";
import { Gain, showMix, soloAndMute } from "./solo_mute.js";

/**
 * @typedef {import("./factor_paint.js").Factors} Factors
 * @typedef {import("./factor_paint.js").Part} Part
 * @typedef {{ low: number, high: number, extent: number[], scale: string }} Axis
 * @typedef {{ left: number, top: number, width: number, height: number }} Box
 * @typedef {import("./solo_mute.js").MixActions & { player: { audition(name: string): void } }} Actions
 */

/** Strips that would overlap stand in more columns; and if those are too few, only a lit one shows. */
const STRIP_HEIGHT = 13; // pixels, as in factors.css
const MOST_COLUMNS = 3;

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {string} className
 * @param {...(Node | string)} children
 */
function element(tag, className, ...children) {
  const made = Object.assign(document.createElement(tag), { className });
  made.append(...children);
  return made;
}

/**
 * @param {Axis} axis
 * @returns {Part}
 */
function partOf({ low, high, extent, scale }) {
  const place = (/** @type {number} */ value) =>
    (value / extent[1]) ** (scale === "sqrt" ? 0.5 : 1);
  return [place(low), place(high)];
}

export class FactorView {
  /**
   * @param {HTMLElement} plot the plot's element, which gets the new parts
   * @param {HTMLCanvasElement} model the canvas of its picture
   * @param {Actions} actions
   */
  constructor(plot, model, actions) {
    this.plot = plot;
    this.model = model;
    this.actions = actions;
    this.W = this.lanes("Spectra W", true);
    this.H = this.lanes("Activations H", false);
    this.list = element("div", "sl-components");
    Object.assign(this.list, { role: "group", ariaLabel: "Components, from low to high" });
    this.list.onkeydown = (event) => this.press(event);
    this.count = element("p", "sl-rank");
    this.captions = { W: element("p", ""), H: element("p", "") };
    this.parts = [
      this.count,
      element("div", "sl-activations", this.captions.H, this.H, this.list),
      element("div", "sl-spectra", this.W, this.captions.W),
    ];
    plot.append(...this.parts);
    plot.classList.add("sl-factors");
    /** @type {({ el: HTMLElement, name: HTMLButtonElement, gain: Gain } & import("./solo_mute.js").MixButtons)[]} */
    this.strips = [];
    this.silent = new Set();
    this.pointed = /** @type {number | null} */ (null);
    this.heard = /** @type {number | null} */ (null);
    this.shown =
      /** @type {{ factors: Factors, magnitudes: import("./factor_paint.js").Magnitudes } | null} */ (
        null
      );
    /** @type {[Part, Part]} */
    this.window = [
      [0, 1],
      [0, 1],
    ];
    this.forming = new Forming((factors, moment) => this.showMoment(factors, moment));
  }

  /**
   * The canvas of W or of H, on which a lane answers the pointer.
   * @param {string} label
   * @param {boolean} upright
   */
  lanes(label, upright) {
    const canvas = Object.assign(element("canvas", ""), { role: "img", ariaLabel: label });
    const under = (/** @type {MouseEvent} */ event) => {
      const { left, bottom, width, height } = canvas.getBoundingClientRect();
      const place = upright ? (event.clientX - left) / width : (bottom - event.clientY) / height;
      const components = this.shown?.factors.components ?? [];
      return components[Math.floor(place * components.length)]?.index ?? null;
    };
    canvas.onpointermove = (event) => this.light(under(event));
    canvas.onpointerleave = () => this.light(null);
    canvas.onclick = (event) => this.play(under(event));
    return canvas;
  }

  /** @param {number} index */
  strip(index) {
    const name = element("button", "sl-name");
    Object.assign(name, { type: "button", tabIndex: -1, onclick: () => this.play(index) });
    const buttons = soloAndMute(this.actions, index);
    const gain = new Gain(this.actions, index);
    const el = element("div", "", gain.el, buttons.solo, buttons.mute, name);
    for (const kind of ["pointerenter", "focusin"])
      el.addEventListener(kind, () => this.light(index));
    el.addEventListener("focusout", () => this.light(null));
    // A finger leaves whenever it is lifted, and its component should stay chosen.
    el.onpointerleave = (event) => event.pointerType === "touch" || this.light(null);
    return { el, name, gain, ...buttons };
  }

  /**
   * Up and Down go from one component to the next, so that all of them are one stop for Tab.
   * @param {KeyboardEvent} event
   */
  press(event) {
    const step = { ArrowUp: 1, ArrowDown: -1 }[event.key];
    const components = this.shown?.factors.components ?? [];
    const place = components.findIndex(({ index }) => index === this.pointed);
    if (!step) return;
    event.preventDefault();
    const next = components[place + step];
    if (!next) return;
    this.reach(next.index);
    this.strips[next.index].name.focus();
  }

  /** @param {number} index the component whose buttons Tab reaches */
  reach(index) {
    this.strips.forEach(({ name, solo, mute, gain }, k) => {
      for (const each of [name, solo, mute, gain.slider]) each.tabIndex = k === index ? 0 : -1;
    });
  }

  /** @param {number | null} index */
  play(index) {
    if (index !== null) this.actions.player.audition(`Component ${index + 1}`);
  }

  /**
   * The component at a point of the picture as it is zoomed, or null.
   * @param {number[] | null} point
   */
  at(point) {
    if (!point || !this.shown) return null;
    const [across, up] = this.window.map(([low, high], i) => low + point[i] * (high - low));
    return loudestAt(this.shown.magnitudes, across, up);
  }

  /** @param {number | null} index the component that is pointed at */
  light(index) {
    if (index === this.pointed) return;
    this.pointed = index;
    this.paint();
  }

  /** @param {string | undefined} track the player's, which stays lit if it is a component */
  hear(track) {
    const number = track?.match(/^Component (\d+)$/)?.[1];
    const index = number ? Number(number) - 1 : null;
    if (index === this.heard) return;
    this.heard = index;
    this.paint();
  }

  /**
   * @param {{ factors: Factors, x: Axis, y: Axis }} plot
   * @param {Box} box where the picture lies in the plot's body
   */
  show({ factors, x, y }, box) {
    for (const [name, size] of Object.entries(box))
      this.plot.style.setProperty(`--${name}-px`, `${size}px`);
    this.window = [partOf(x), partOf(y)];
    this.spread();
    if (factors === this.forming.factors) this.paint();
    else this.forming.show(factors);
  }

  /**
   * @param {Factors} factors
   * @param {number} moment among the stages
   */
  showMoment(factors, moment) {
    const { stages } = factors;
    const isEarlier = moment < stages.length - 1;
    if (factors !== this.shown?.factors) this.arrange(factors);
    this.shown = { factors, magnitudes: magnitudesAt(factors, moment) };
    const [from, to] = [Math.floor, Math.ceil].map((round) => stages[round(moment)].iteration);
    const iteration = from + (moment % 1) * (to - from);
    this.plot.dataset.iteration = String(Math.round(iteration));
    this.plot.classList.toggle("sl-forming", isEarlier);
    // The curves of the timeline are drawn up to the same iteration.
    const reached = isEarlier ? `${(100 * iteration) / stages[stages.length - 1].iteration}%` : "";
    for (const area of this.plot.closest(".sl-grid")?.querySelectorAll('[data-pointer="drag"]') ??
      []) {
      if (area.parentElement) area.parentElement.style.setProperty("--reached", reached);
    }
    this.paint();
  }

  /** @param {Factors} factors */
  arrange({ components, length, roll }) {
    const rank = components.length;
    const isNew = rank !== this.strips.length;
    while (this.strips.length > rank) this.strips.pop()?.el.remove();
    while (this.strips.length < rank) {
      this.strips.push(this.strip(this.strips.length));
      this.list.append(this.strips[this.strips.length - 1].el);
    }
    if (isNew) this.reach(components[rank - 1].index);
    this.plot.style.setProperty("--rank", String(rank));
    const isOtherKind = roll !== this.plot.classList.contains("sl-roll");
    this.plot.classList.toggle("sl-roll", roll);
    this.plot.classList.toggle("sl-patterns", length > 1);
    if (isNew || isOtherKind) this.spread();
    this.describe(rank, length, roll);
    const anySolo = components.some(({ solo }) => solo);
    this.silent.clear();
    components.forEach((component, place) => {
      const { index, name, colour } = component;
      const strip = this.strips[index];
      strip.el.style.cssText = `--place:${place};--colour:${colour}`;
      strip.name.textContent = name || String(index + 1);
      strip.name.classList.toggle("sl-note", Boolean(name));
      strip.name.ariaLabel = `Hear component ${index + 1}${name && `, ${name}`}`;
      strip.name.title = name
        ? strip.name.ariaLabel
        : `${strip.name.ariaLabel}, which is no clear note`;
      strip.gain.show(component.gain);
      if (showMix(strip, component, anySolo)) this.silent.add(index);
    });
  }

  /**
   * Writes the captions.
   * @param {number} rank
   * @param {number} length of a component, in frames
   * @param {boolean} roll
   */
  describe(rank, length, roll) {
    /** @type {(caption: HTMLElement, term: string, words: string) => void} */
    const write = (caption, term, words) =>
      caption.replaceChildren(element("b", "", term), " ", words);
    const [part, product] = length > 1 ? ["pattern", "∗"] : ["spectrum", "×"];
    const each = `${rank} ${roll ? "notes" : "components"}, each a ${part} ${product} an activation`;
    write(this.count, `Rank ${rank}`, rank > 1 ? each : `one ${part} ${product} one activation`);
    const when = `when each ${roll ? "note" : "component"} ${length > 1 ? "begins" : "sounds"}`;
    write(this.captions.H, "Activations H", when);
    const name = length > 1 ? "Patterns W" : "Spectra W";
    write(this.captions.W, name, length > 1 ? `${length} frames each` : "what each sounds like");
    this.W.ariaLabel = name;
  }

  /** Gives the strips as many columns as the height of a lane calls for. */
  spread() {
    const columns = Math.ceil((STRIP_HEIGHT * this.strips.length) / (this.H.clientHeight || 1));
    const crowded = columns > MOST_COLUMNS ? "very" : columns > 1 ? "some" : "no";
    this.list.style.setProperty("--columns", String(crowded === "some" ? columns : 1));
    this.list.dataset.crowded = crowded;
    this.count.hidden = crowded !== "no";
  }

  paint() {
    if (!this.shown) return;
    const { factors, magnitudes } = this.shown;
    const lit =
      this.pointed ?? (this.heard !== null && this.strips[this.heard] ? this.heard : null);
    const isLit = (/** @type {number} */ index) =>
      lit === null ? !this.silent.has(index) : index === lit;
    const [across, up] = this.window;
    paintModel(this.model, magnitudes, factors.components, isLit, across, up);
    const { W, H } = magnitudes;
    if (factors.length > 1) paintPatterns(this.W, W, factors.components, isLit, up);
    else paintLanes(this.W, W.flat(), factors.components, isLit, up, true);
    if (factors.roll) paintRoll(this.H, H, factors.components, isLit, across);
    else paintLanes(this.H, H, factors.components, isLit, across, false);
    this.strips.forEach(({ el }, index) => {
      el.classList.toggle("sl-lit", index === lit);
      el.classList.toggle("sl-dim", !isLit(index));
    });
  }

  /** Takes the parts away, when the plot becomes one of another kind. */
  remove() {
    this.forming.began = null;
    for (const part of this.parts) part.remove();
    this.plot.classList.remove("sl-factors", "sl-forming", "sl-roll", "sl-patterns");
  }
}
