// A closed menu changes its value at an arrow or a letter. A menu of commands must open instead.

/** @param {HTMLSelectElement} menu */
export function openByKeys(menu) {
  menu.addEventListener("keydown", (event) => {
    const moves = /^(Arrow\w+|Page\w+|Home|End|\S)$/.test(event.key);
    if (!moves || event.altKey || event.ctrlKey || event.metaKey) return;
    event.preventDefault();
    menu.showPicker?.(); // without it, the space bar opens the menu
  });
}
