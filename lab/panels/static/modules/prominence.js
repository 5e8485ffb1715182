// Which tracks a folded panel offers, and which plot a phone shows first.

/**
 * A folded screen has 35 controls. The 11 tabs, Try, Link, Dark, Upload, Rec, Run, Step, Reset, Play,
 * “What is this?” and More leave this many.
 */
const SETTINGS_AND_TRACKS = 13;

/** @typedef {{el: HTMLElement, plot?: {kind: string, title: string, track?: string, factors?: object}}} PlotView */

/**
 * Marks the tracks that wait behind More. If there is no room for all, the main track stays, with
 * as many as fit of those that have a picture. The menu of components always waits. A pin never does,
 * nor does another NMF that the user has asked to compare with.
 * @param {HTMLElement} choices the player's buttons, and its menu of components
 * @param {PlotView[]} views the plots on show
 * @param {string | undefined} main the name of the main track
 */
export function markSpareTracks(choices, views, main) {
  const panel = choices.closest(".sl-panel");
  const settings = panel?.querySelectorAll('.sl-essential:not(.sl-mark, [style*="display: none"])');
  const room = SETTINGS_AND_TRACKS - (settings?.length ?? 0);
  const all = [...choices.querySelectorAll("button")].map((choice) => choice.ariaLabel);
  const pins = all.filter((name) => /^Pinned( \d)?$/.test(name ?? ""));
  const names = all.filter((name) => !pins.includes(name));
  const pictured = names.filter((name) => views.some(({ plot }) => plot?.track === name));
  const rivals = pictured.filter((name) => name?.endsWith(" NMF"));
  const kept = names.length <= room ? names : [...new Set([main, ...pictured])].slice(0, room);
  const asked = [...pins, ...(views.some(({ plot }) => plot?.factors) ? rivals : [])];
  for (const choice of choices.children) {
    choice.classList.toggle("sl-spare", ![...kept, ...asked].includes(choice.ariaLabel));
  }
}

/**
 * Marks the plot in focus, a factorisation, or the picture of the main track, or else the first picture or chart.
 * @param {PlotView[]} views the plots on show
 * @param {string | undefined} main the name of the main track
 * @param {string | undefined} focus the title of the plot that the hint speaks of
 */
export function markMainPlot(views, main, focus) {
  const chosen =
    views.find(({ plot }) => focus && plot?.title === focus) ??
    views.find(({ plot }) => plot?.factors) ??
    views.find(({ plot }) => main && plot?.track === main) ??
    views.find(({ plot }) => plot?.kind === "picture" || plot?.kind === "chart");
  for (const view of views) view.el.classList.toggle("sl-main", view === chosen);
}
