// In the dialog of a link, a teacher chooses what the page that it opens will show.

/** @typedef {Record<string, [name: string, label: string, kept: boolean][]>} Choices */

const HEADINGS = { show: "Controls", plots: "Plots", toolbar: "Buttons" };

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {object} properties
 * @param {...(Node | string)} children
 */
function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

/**
 * A form that is folded at first, and then stands for the whole dashboard.
 * @param {Choices} choices
 * @param {(page: object) => void} changed gets the keywords of the panel's function
 */
export function handoutForm(choices, changed) {
  const title = element("input", { type: "text", maxLength: 200 });
  const groups = Object.entries(HEADINGS).map(([option, heading]) => {
    const labels = choices[option].map(([value, label, checked]) =>
      element("label", {}, element("input", { type: "checkbox", value, checked }), label),
    );
    return element("fieldset", { name: option }, element("legend", {}, heading), ...labels);
  });
  const form = element(
    "details",
    { className: "sl-handout" },
    element("summary", {}, "For a class: open just this panel, with what you choose"),
    element("label", {}, "Title", title),
    ...groups,
  );
  /** @param {HTMLFieldSetElement} group */
  const ticked = (group) =>
    [...group.querySelectorAll("input")].filter((box) => box.checked).map((box) => box.value);
  function report() {
    const lists = Object.fromEntries(groups.map((group) => [group.name, ticked(group)]));
    changed(form.open ? { title: title.value, ...lists } : {});
  }
  form.addEventListener("input", report);
  form.addEventListener("toggle", report);
  return form;
}
