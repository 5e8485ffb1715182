// Solo, mute and gain, as the mixer and the figure of a factorisation both have them.

/**
 * @typedef {{ edit(details: object): void, hear(track: string): void }} MixActions
 * @typedef {{ solo: HTMLButtonElement, mute: HTMLButtonElement }} MixButtons
 */

/**
 * The two buttons of one component. Each tells the kernel, and chooses the track Mix.
 * @param {MixActions} actions
 * @param {number} index
 * @param {string} name what to call it
 * @returns {MixButtons}
 */
export function soloAndMute(actions, index, name = `component ${index + 1}`) {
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

/** A component's gain in the track Mix: a slider, and its value in decibels. */
export class Gain {
  /**
   * @param {MixActions} actions
   * @param {number} index
   * @param {string} name what to call the component
   */
  constructor(actions, index, name = `component ${index + 1}`) {
    this.value = document.createElement("span");
    this.slider = Object.assign(document.createElement("input"), {
      type: "range",
      min: "-24", // as in mixer.py
      max: "12",
      step: "3",
      title: `Gain of ${name} in Mix. A double click sets it to 0 dB`,
      ariaLabel: `Gain of ${name}`,
    });
    this.el = Object.assign(document.createElement("div"), { className: "sl-gain" });
    this.el.append(this.slider, this.value);
    /** The kernel's last word, so that a repeat of it does not move a slider that is in use. */
    this.known = /** @type {number | null} */ (null);
    /** @param {number} decibels */
    const send = (decibels) => {
      this.display(decibels);
      actions.edit({ action: "gain", index, decibels });
      actions.hear("Mix");
    };
    this.slider.oninput = () => this.display(this.slider.valueAsNumber);
    this.slider.onpointerdown = () => this.slider.focus(); // which a finger does not do by itself
    this.slider.onchange = () => send(this.slider.valueAsNumber);
    this.slider.ondblclick = () => send(0);
  }

  /** @param {number} decibels the kernel's */
  show(decibels) {
    if (decibels !== this.known) this.display(decibels);
    this.known = decibels;
  }

  /** @param {number} decibels */
  display(decibels) {
    const text = `${decibels > 0 ? "+" : decibels < 0 ? "−" : ""}${Math.abs(decibels)} dB`;
    this.slider.value = String(decibels);
    this.slider.ariaValueText = text;
    this.value.textContent = text;
    this.el.classList.toggle("sl-changed", decibels !== 0);
  }
}
