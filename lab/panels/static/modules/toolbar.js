// A teacher's choice of buttons. `selection.py` has their names.

/**
 * Takes away the buttons that are not chosen. Each has its name in `data-tool`.
 * @param {HTMLElement} stage
 * @param {string[] | null} names null keeps them all
 */
export function chooseTools(stage, names) {
  if (!names) return;
  stage.classList.add("sl-own-toolbar");
  for (const tool of stage.querySelectorAll("[data-tool]")) {
    const needs = tool.getAttribute("data-tool")?.split(" ") ?? [];
    tool.classList.toggle("sl-left-out", !needs.some((name) => names.includes(name)));
  }
}
