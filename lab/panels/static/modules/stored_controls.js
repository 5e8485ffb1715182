// The controls of a stored panel, which stop only at the values that were computed.

import { make } from "./figure_parts.js";

/**
 * @typedef {{
 *   name: string, kind: string, label: string, tip: string, group: string,
 *   words: string[], labels: string[],
 * }} Control `words` are its values as they stand in an address.
 * @typedef {(number | null)[]} Place The index of each control's value; null if it does not apply.
 */

const STOP_CHARACTERS = 36; // chosen: about as many as fit under a slider

/**
 * One control's element, and the function that moves it.
 * @param {Control} control
 * @param {(index: number) => void} moved
 * @returns {{ el: HTMLElement, show(index: number): void }}
 */
function field({ kind, label, tip, labels }, moved) {
  const name = make("span", {}, label);
  /** @param {...Node} parts */
  const row = (...parts) =>
    make("label", { className: `sl-field sl-${kind}-field`, title: tip }, ...parts);
  if (kind === "menu") {
    const options = labels.map((text) => make("option", {}, text));
    const menu = make("select", { ariaLabel: label }, ...options);
    menu.onchange = () => moved(menu.selectedIndex);
    return { el: row(name, menu), show: (index) => Object.assign(menu, { selectedIndex: index }) };
  }
  if (kind === "switch") {
    const box = make("input", { type: "checkbox", onchange: () => moved(Number(box.checked)) });
    return { el: row(box, name), show: (index) => Object.assign(box, { checked: index === 1 }) };
  }
  const slider = make("input", { type: "range", max: `${labels.length - 1}`, ariaLabel: label });
  const readout = make("b", { ariaHidden: "true" });
  const stops = make(
    "small",
    { ariaHidden: "true" },
    ...labels.map((text) => make("i", {}, make("span", {}, text))),
  );
  stops.classList.toggle(
    "sl-crowded",
    labels.length * Math.max(...labels.map((text) => text.length + 1)) > STOP_CHARACTERS,
  );
  slider.oninput = () => moved(slider.valueAsNumber);
  /** @param {number} index */
  function show(index) {
    Object.assign(slider, { valueAsNumber: index, ariaValueText: labels[index] });
    readout.textContent = labels[index];
  }
  return { el: row(name, readout, slider, stops), show };
}

export class StoredControls {
  /**
   * @param {Control[]} controls
   * @param {Place[]} places one for each result; the first is the opening one
   * @param {(result: number, byUser: boolean) => void} chosen
   */
  constructor(controls, places, chosen) {
    this.controls = controls;
    this.places = places;
    this.chosen = chosen;
    /** A control that does not apply at present keeps its value for when it does. */
    this.wanted = this.opening();
    this.result = -1;
    this.fields = controls.map((control, which) =>
      field(control, (index) => this.move(which, index)),
    );
    this.groups = [...new Set(controls.map(({ group }) => group))].map((group) => {
      const members = this.fields
        .filter((_, which) => controls[which].group === group)
        .map(({ el }) => el);
      const heading = make("div", { className: "sl-heading" }, group);
      return { members, el: make("div", {}, heading, ...members) };
    });
    this.el = make(
      "div",
      { className: "sl-controls widget-vbox" },
      ...this.groups.map(({ el }) => el),
    );
  }

  /** Each control's value in the first result to which it applies, which is its opening one. */
  opening() {
    return this.controls.map(
      (_, which) => this.places.find((place) => place[which] !== null)?.[which] ?? 0,
    );
  }

  /**
   * @param {number} which control the user has moved
   * @param {number} index
   */
  move(which, index) {
    this.wanted[which] = index;
    this.settle(which);
  }

  /**
   * Goes to the result that is nearest to what is wanted.
   * @param {number} [moved] the control that the user has just set, which must keep its value
   */
  settle(moved) {
    const misses = this.places.map((place) =>
      moved !== undefined && place[moved] !== this.wanted[moved]
        ? Number.POSITIVE_INFINITY
        : place.filter((index, which) => index !== null && index !== this.wanted[which]).length,
    );
    const result = misses.indexOf(Math.min(...misses));
    this.places[result].forEach((index, which) => {
      this.fields[which].el.hidden = index === null;
      if (index !== null) this.fields[which].show(index);
    });
    for (const { el, members } of this.groups) el.hidden = members.every(({ hidden }) => hidden);
    if (result === this.result) return;
    this.result = result;
    this.chosen(result, moved !== undefined);
  }

  /** The settings on show, by name. */
  words() {
    return this.controls.flatMap(({ name, words }, which) => {
      const index = this.places[this.result][which];
      return index === null ? [] : [[name, words[index]]];
    });
  }

  /**
   * Takes settings from an address. A number goes to the nearest stop, and any other word that is
   * not on offer is passed over.
   * @param {(name: string) => string | null} given
   */
  take(given) {
    this.wanted = this.opening();
    this.controls.forEach(({ name, kind, words }, which) => {
      const word = given(name);
      if (word === null) return; // an empty word is a choice, such as that of no score
      const away = words.map((each) => Math.abs(Number(each) - Number.parseFloat(word)));
      const index = kind === "slider" ? away.indexOf(Math.min(...away)) : words.indexOf(word);
      if (index >= 0) this.wanted[which] = index;
    });
    this.settle();
  }
}
