// Switches a Voilà page between its two themes in place, so that the kernel and its uploads stay.

const SHEET = /theme-(light|dark)\.css/;

const DEVICE = "(prefers-color-scheme: dark)";

export function isDark() {
  return document.body.dataset.jpThemeLight === "false";
}

/**
 * The address with the theme that the user has chosen, if any. Voilà reads it when the page loads.
 * @param {string} address
 */
export function themed(address) {
  const url = new URL(address);
  if (document.body.dataset.slTheme === "chosen") {
    url.searchParams.set("theme", isDark() ? "dark" : "light");
  }
  return url;
}

/** A served page is as light or dark as the device, until its address or its user says otherwise. */
export function followDevice() {
  const { dataset } = document.body;
  if (!dataset.voila || dataset.slTheme) return;
  const isChosen = new URLSearchParams(location.search).has("theme") || isDark();
  dataset.slTheme = isChosen ? "chosen" : "device";
  const device = matchMedia(DEVICE);
  const follow = () =>
    dataset.slTheme === "device" && device.matches !== isDark() && setTheme(device.matches);
  device.addEventListener("change", follow);
  follow();
}

/**
 * @param {() => void} listener is told whenever the theme has changed
 */
export function onTheme(listener) {
  new MutationObserver(listener).observe(document.body, {
    attributeFilter: ["data-jp-theme-light"],
  });
}

export async function switchTheme() {
  document.body.dataset.slTheme = "chosen";
  await setTheme(!isDark());
  history.replaceState(history.state, "", themed(location.href));
}

/** @param {boolean} dark */
async function setTheme(dark) {
  const name = dark ? "dark" : "light";
  const old = [...document.querySelectorAll("link")].filter((link) => SHEET.test(link.href));
  const sheet = document.createElement("link");
  sheet.rel = "stylesheet";
  // A page that began in a theme of JupyterLab's has no sheet of Voilà's to take the address from.
  sheet.href =
    old[0]?.href.replace(SHEET, `theme-${name}.css`) ??
    `${document.body.dataset.baseUrl}templates/lab/static/theme-${name}.css`;
  const loaded = await new Promise((resolve) => {
    sheet.onload = () => resolve(true);
    sheet.onerror = () => resolve(false);
    if (old[0]) old[0].after(sheet);
    else document.body.append(sheet);
  });
  for (const link of loaded ? old : [sheet]) link.remove();
  if (!loaded) return;
  document.body.classList.toggle("theme-dark", dark);
  document.body.classList.toggle("theme-light", !dark);
  document.body.dataset.jpThemeLight = String(!dark);
  document.body.dataset.jpThemeName = dark ? "JupyterLab Dark" : "JupyterLab Light";
}
