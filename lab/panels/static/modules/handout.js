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
 * A form that is folded at first, and then stands for the whole dashboard. `page()` gives what is
 * chosen, as the keywords of the panel's function.
 * @param {Choices} choices
 * @param {() => void} changed
 * @param {HTMLDetailsElement} [earlier] the panel's last form, whose title and ticks are kept
 */
export function handoutForm(choices, changed, earlier) {
  const value = earlier?.querySelector("input")?.value ?? "";
  const title = element("input", { type: "text", maxLength: 200, value });
  const groups = Object.entries(HEADINGS).map(([option, heading]) => {
    /** @type {HTMLInputElement[]} */
    const before = [...(earlier?.querySelectorAll(`[name="${option}"] input`) ?? [])].filter(
      (box) => box instanceof HTMLInputElement,
    );
    const labels = choices[option].map(([value, label, usual]) => {
      const checked = before.find((box) => box.value === value)?.checked ?? usual;
      return element("label", {}, element("input", { type: "checkbox", value, checked }), label);
    });
    return element("fieldset", { name: option }, element("legend", {}, heading), ...labels);
  });
  const form = element(
    "details",
    { className: "sl-handout", open: earlier?.open ?? false },
    element("summary", {}, "For a class: open just this panel, with what you choose"),
    element("label", {}, "Title", title),
    ...groups,
  );
  /** @param {HTMLFieldSetElement} group */
  const ticked = (group) =>
    [...group.querySelectorAll("input")].filter((box) => box.checked).map((box) => box.value);
  function page() {
    const lists = Object.fromEntries(groups.map((group) => [group.name, ticked(group)]));
    return form.open ? { title: title.value, ...lists } : {};
  }
  form.addEventListener("input", changed);
  form.addEventListener("toggle", changed);
  return { el: form, page };
}
