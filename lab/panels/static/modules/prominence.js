// Which tracks a calm panel offers, and which plot a phone shows first.

/** Up to this many tracks, a calm panel offers them all. */
const FEW_TRACKS = 5;

/** @typedef {{el: HTMLElement, plot?: {kind: string, track?: string}}} PlotView */

/**
 * Marks the tracks that wait behind More: those with no picture, except the main one.
 * @param {HTMLElement} choices the player's buttons, and its menu of components
 * @param {PlotView[]} views the plots on show
 * @param {string | undefined} main the name of the main track
 */
export function markSpareTracks(choices, views, main) {
  const kept = new Set([main, ...views.map(({ plot }) => plot?.track)]);
  const few = choices.children.length <= FEW_TRACKS;
  for (const choice of choices.children) {
    choice.classList.toggle("sl-spare", !few && !kept.has(choice.ariaLabel ?? ""));
  }
}

/**
 * Marks the picture of the main track, or else the first picture or chart.
 * @param {PlotView[]} views the plots on show
 * @param {string | undefined} main the name of the main track
 */
export function markMainPlot(views, main) {
  const chosen =
    views.find(({ plot }) => main && plot?.track === main) ??
    views.find(({ plot }) => plot?.kind === "picture" || plot?.kind === "chart");
  for (const view of views) view.el.classList.toggle("sl-main", view === chosen);
}
