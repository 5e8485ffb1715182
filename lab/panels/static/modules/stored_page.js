// Puts live panels in place of an exported page's stills, and keeps their settings in the address.
// The first panel with controls has them as #rank=10&divergence=kl, the second as #2.rank=10.

import { make } from "./figure_parts.js";
import { Blobs } from "./stored_blobs.js";
import { StoredControls } from "./stored_controls.js";
import { StoredModel } from "./stored_model.js";

/**
 * @typedef {import("./stored_model.js").Words & {
 *   classes: string[], controls: import("./stored_controls.js").Control[],
 *   places: import("./stored_controls.js").Place[], results: { blob: string, files: string[] }[],
 * }} Outline
 * @typedef {(view: { model: StoredModel, el: HTMLElement }) => void} Render
 */

const DELAY = 250; // ms; browsers refuse a page that rewrites its address too often

function wholeLab() {
  return make(
    "p",
    { className: "sl-whole-lab" },
    "This page holds results that were computed beforehand; for every setting, your own sounds, Pin and Sweep, run ",
    make("code", {}, "python run.py"),
    " in a copy of Stable Lab.",
  );
}

/**
 * A panel far down a page has formed long before anyone looks, so it forms again when they do.
 * @param {HTMLElement} panel
 * @param {StoredModel} model
 */
function replayOnceSeen(panel, model) {
  const watcher = new IntersectionObserver(
    (entries) => {
      if (!entries.some(({ isIntersecting }) => isIntersecting)) return;
      watcher.disconnect();
      model.replay();
    },
    { rootMargin: "-30% 0px" },
  );
  watcher.observe(panel);
}

/**
 * @param {Element} still
 * @param {Outline} outline
 * @param {Blobs} blobs
 * @param {Render} render
 * @param {() => void} moved is told when the user has chosen another result
 */
function livePanel(still, outline, blobs, render, moved) {
  const model = new StoredModel(outline, blobs);
  const controls = new StoredControls(outline.controls, outline.places, (result, byUser) => {
    model.open(outline.results[result]);
    if (byUser) moved();
  });
  controls.el.append(wholeLab());
  const stage = make("div", {});
  const className = ["widget-box sl-stored", ...outline.classes].join(" ");
  const el = make("div", { className }, controls.el, stage);
  el.classList.toggle("sl-no-controls", !outline.controls.length);
  model.on("change:status", () => {
    el.classList.toggle("sl-has-steps", model.states.length > 1 && outline.toolbar.length > 0);
  });
  still.replaceWith(el);
  render({ model, el: stage });
  replayOnceSeen(el, model);
  return { el, controls };
}

/** @param {Render} render the stage's */
export function startPanels(render) {
  const data = JSON.parse(document.getElementById("stable-lab-data")?.textContent ?? "");
  const blobs = new Blobs(data.blobs, data.folder);
  /** @type {Set<object>} the panels whose settings belong in the address */
  const changed = new Set();
  let [timer, numbered] = [0, 0];

  const panels = [...document.querySelectorAll(".sl-still [data-live]")].map((marked) => {
    const outline = data.panels[marked.getAttribute("data-live") ?? ""];
    const number = outline.controls.length ? ++numbered : 0;
    const panel = {
      prefix: number === 1 ? "" : `${number}.`,
      ...livePanel(marked.closest(".sl-still") ?? marked, outline, blobs, render, () => {
        changed.add(panel);
        clearTimeout(timer);
        timer = setTimeout(writeAddress, DELAY);
      }),
    };
    return panel;
  });

  function writeAddress() {
    const fields = panels
      .filter((panel) => changed.has(panel))
      .flatMap(({ prefix, controls }) =>
        controls.words().map(([name, word]) => [prefix + name, word]),
      );
    const address = new URL(location.href);
    address.hash = new URLSearchParams(fields).toString();
    history.replaceState(null, "", address);
  }

  /** A panel that the address does not name stays as it is, so a link to a heading loses nothing. */
  function readAddress() {
    const fields = new URLSearchParams(location.hash.slice(1));
    const named = panels.filter(({ prefix, controls }) =>
      controls.controls.some(({ name }) => fields.has(prefix + name)),
    );
    for (const panel of named) {
      changed.add(panel);
      panel.controls.take((name) => fields.get(panel.prefix + name));
    }
    named[0]?.el.scrollIntoView({ block: "nearest" });
  }

  readAddress();
  for (const { controls } of panels) controls.settle();
  window.addEventListener("hashchange", readAddress);
}
