// Choices that hold for every panel on the page, and outlast a reload.

/** Each widget loads its own copy of this module, so they tell each other through the window. */
const CHANGED = "sl-preference";

/** @typedef {"more" | "large"} Preference */

/** @param {Preference} name */
export function isOn(name) {
  const chosenHere = document.documentElement.getAttribute(`data-sl-${name}`);
  if (chosenHere) return chosenHere === "true";
  try {
    return localStorage.getItem(`stable-lab:${name}`) === "true";
  } catch {
    return false; // the browser forbids storage
  }
}

/** @param {Preference} name */
export function toggle(name) {
  const value = String(!isOn(name));
  document.documentElement.setAttribute(`data-sl-${name}`, value);
  try {
    localStorage.setItem(`stable-lab:${name}`, value);
  } catch {
    // Without storage, the choice lasts as long as the page.
  }
  window.dispatchEvent(new Event(CHANGED));
}

/**
 * @param {() => void} listener
 * @returns {() => void} what stops the listening
 */
export function onPreference(listener) {
  window.addEventListener(CHANGED, listener);
  return () => window.removeEventListener(CHANGED, listener);
}
