// Solo and mute, as the mixer and the figure of a factorisation both have them.

/**
 * @typedef {{ edit(details: object): void, hear(track: string): void }} MixActions
 * @typedef {{ solo: HTMLButtonElement, mute: HTMLButtonElement }} MixButtons
 */

/**
 * The two buttons of one component. Each tells the kernel, and chooses the track Mix.
 * @param {MixActions} actions
 * @param {number} index
 * @returns {MixButtons}
 */
export function soloAndMute(actions, index) {
  const name = `component ${index + 1}`;
  /** @param {string} action */
  const toggle = (action) =>
    Object.assign(document.createElement("button"), {
      type: "button",
      className: "sl-button",
      textContent: action[0],
      title: `${action} ${name} in Mix`,
      ariaLabel: `${action} ${name}`,
      onclick: () => {
        actions.edit({ action: action.toLowerCase(), index });
        actions.hear("Mix");
      },
    });
  return { solo: toggle("Solo"), mute: toggle("Mute") };
}

/**
 * Shows the state of a component's buttons, and returns whether it is left out of the mix.
 * @param {MixButtons} buttons
 * @param {{ solo: boolean, mute: boolean }} state
 * @param {boolean} anySolo
 */
export function showMix(buttons, { solo, mute }, anySolo) {
  buttons.solo.ariaPressed = String(solo);
  buttons.mute.ariaPressed = String(mute);
  return mute || (anySolo && !solo);
}
