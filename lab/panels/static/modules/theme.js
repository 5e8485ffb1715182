// Switches a Voilà page between its two themes in place, so that the kernel and its uploads stay.

const SHEET = /theme-(light|dark)\.css/;

export function isDark() {
  return document.body.dataset.jpThemeLight === "false";
}

/**
 * The address with the theme on show, which Voilà reads when the page is loaded again.
 * @param {string} address
 */
export function themed(address) {
  const url = new URL(address);
  if (isDark()) url.searchParams.set("theme", "dark");
  else if (url.searchParams.has("theme")) url.searchParams.set("theme", "light");
  return url;
}

export async function switchTheme() {
  const dark = !isDark();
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
  history.replaceState(history.state, "", themed(location.href));
}
