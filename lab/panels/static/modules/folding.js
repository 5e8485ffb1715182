// A panel opens folded, with its essential controls alone. More shows the rest; folding.css hides it.

import { bendSliders } from "./log_slider.js";
import { isOn, onPreference, toggle } from "./preferences.js";

/**
 * @param {string} label
 * @param {string} title
 * @param {import("./preferences.js").Preference} preference
 */
function preferenceButton(label, title, preference) {
  return Object.assign(document.createElement("button"), {
    type: "button",
    className: `sl-button sl-${preference}-button`,
    textContent: label,
    title,
    onclick: () => toggle(preference),
  });
}

/**
 * A slider's number can be typed over, except in a folded panel, where it is plain text.
 * @param {HTMLElement} panel
 */
function setReadouts(panel) {
  const folded = panel.classList.contains("sl-folded");
  for (const slider of panel.querySelectorAll(".widget-slider")) {
    const readout = slider.querySelector(".widget-readout");
    if (!(readout instanceof HTMLElement)) continue;
    if (readout.contentEditable !== String(!folded)) readout.contentEditable = String(!folded);
    readout.role = folded ? null : "textbox";
    readout.ariaLabel = folded ? null : `${slider.querySelector("label")?.textContent}, typed`;
  }
}

/**
 * Tells each slider's track the words under its low end, for the layout of an enlarged plot.
 * @param {HTMLElement} panel
 */
function copyMarks(panel) {
  for (const mark of panel.querySelectorAll(".sl-mark")) {
    const track = mark.previousElementSibling?.querySelector(".slider-container");
    track?.setAttribute("data-mark", mark.textContent ?? "");
  }
}

/**
 * Gives a panel its More and Large type buttons, and keeps it in step with both.
 * @param {HTMLElement} panel
 * @param {HTMLElement} stage
 * @param {() => void} redraw draws the stage again, for the controls and the type that it has now
 * @returns {{disconnect(): void}}
 */
export function keepCalm(panel, stage, redraw) {
  const more = preferenceButton(
    "More",
    "Show or hide the other settings, tracks and tools",
    "more",
  );
  const large = preferenceButton("Large type", "Larger text and axes, for a projector", "large");
  const note = document.createElement("span");
  note.textContent = "Other settings, and ways to compare and save results.";
  const footer = document.createElement("div");
  footer.className = "sl-more";
  footer.append(more, large, note);
  const small = panel.matches(".sl-figure, .sl-plain");

  const markOwnInput = () =>
    panel.classList.toggle("sl-saving", Boolean(panel.querySelector(".sl-own-input")));
  const inputWatcher = new MutationObserver(markOwnInput);

  function update() {
    const controls = panel.querySelector(".sl-controls");
    const folds = !small && Boolean(controls?.classList.contains("sl-folding"));
    if (controls && !small && controls.lastElementChild !== footer) controls.append(footer);
    panel.classList.toggle("sl-folded", folds && !isOn("more"));
    if (controls) inputWatcher.observe(controls, { attributeFilter: ["class"] });
    markOwnInput();
    panel.classList.toggle("sl-large", !small && isOn("large"));
    more.hidden = !folds;
    more.ariaExpanded = String(isOn("more"));
    large.ariaPressed = String(isOn("large"));
    setReadouts(panel);
    copyMarks(panel);
    bendSliders(panel);
    redraw();
  }

  // The keyboard reaches the player before the settings. The grid keeps each in its place.
  if (!small) panel.prepend(stage);
  panel.classList.toggle("sl-full", !small);
  update();
  // The controls are widgets of their own, and may arrive after the stage.
  const watcher = new MutationObserver((changes) => {
    const added = changes.flatMap(({ addedNodes }) => [...addedNodes]);
    const outside = (/** @type {Node} */ node) => node.isConnected && !stage.contains(node);
    if (added.some((node) => node instanceof HTMLDivElement && outside(node))) update();
    // ipywidgets makes a slider's number editable again whenever Python changes the slider.
    else if (changes.some(({ type }) => type === "attributes")) setReadouts(panel);
  });
  watcher.observe(panel, { childList: true, subtree: true, attributeFilter: ["contenteditable"] });
  const stopListening = onPreference(update);
  return {
    disconnect() {
      watcher.disconnect();
      inputWatcher.disconnect();
      stopListening();
      footer.remove();
    },
  };
}
