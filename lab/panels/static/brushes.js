// The choice of the source that a stroke belongs to, with Undo and Clear.

class Brushes {
  // `stage` takes the chosen colour, for the box that is being dragged.
  constructor(stage, act) {
    this.stage = stage;
    this.erasers = [["Undo", "Take the last stroke away"], ["Clear", "Take every stroke away"]]
      .map(([action, tip]) => button(action, tip, () => act(action)));
    this.el = h("span", { class: "sl-bar sl-brushes", role: "group", "aria-label": "Brush", hidden: true });
  }

  // `colours` holds the colour of each brush by its name.
  show(colours) {
    this.colours = colours;
    const names = Object.keys(colours);
    this.el.hidden = !names.length;
    this.buttons = names.map((name) =>
      button(name, `Drag on a spectrogram to say “this is ${name}”. Shift and drag selects a span to hear.`,
        () => this.choose(name), { style: `--brush:${colours[name]}`, "aria-label": `Paint ${name}` }));
    this.el.replaceChildren("Paint", ...this.buttons, ...this.erasers);
    this.choose(names.includes(this.chosen) ? this.chosen : names[0]);
  }

  choose(name) {
    this.chosen = name;
    for (const each of this.buttons) each.setAttribute("aria-pressed", each.textContent === name);
    this.stage.style.setProperty("--brush", this.colours[name] ?? "#fff");
  }
}
