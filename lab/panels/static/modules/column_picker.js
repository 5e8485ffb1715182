// The first cells of a table. A click on a column makes it data, a label or left out.

/** @typedef {{ number: number, heading: string, cells: string[], role: string, next: string }} Column */
/** @typedef {{ get(name: "shown"): Column[], on(event: string, act: () => void): void, send(message: object): void }} Model */

/**
 * @param {Column} column
 * @param {Model} model
 */
function columnButton(column, model) {
  const button = document.createElement("button");
  const name = column.heading || `Column ${column.number}`;
  button.type = "button";
  button.dataset.role = column.role;
  button.dataset.number = String(column.number);
  button.title = `${name}: ${column.role}. Click for ${column.next}.`;
  button.setAttribute("aria-label", button.title);
  for (const text of [column.role, name, ...column.cells]) {
    const cell = document.createElement("span");
    cell.textContent = text;
    button.append(cell);
  }
  button.addEventListener("click", () => model.send({ column: column.number }));
  return button;
}

export default {
  /** @param {{ model: Model, el: HTMLElement }} view */
  render({ model, el }) {
    const hint = document.createElement("div");
    const cells = document.createElement("div");
    hint.className = "sl-cells-hint";
    hint.textContent = "The first cells. Click a column to change its role.";
    cells.className = "sl-cells";
    el.append(hint, cells);
    const draw = () => {
      const focused = cells.querySelector(":focus")?.getAttribute("data-number");
      const { scrollLeft } = cells;
      cells.replaceChildren(...model.get("shown").map((column) => columnButton(column, model)));
      cells.scrollLeft = scrollLeft;
      const again = cells.querySelector(`[data-number="${focused}"]`);
      if (again instanceof HTMLElement) again.focus();
    };
    model.on("change:shown", draw);
    draw();
  },
};
