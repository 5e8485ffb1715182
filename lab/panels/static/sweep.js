// The sweep: its form, its curves or map, and the scores at one point. It talks to `sweeping.py`.

function svg(tag, attributes = {}, ...children) {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.append(...children);
  return element;
}

// The menus that say what to sweep.
class SweepForm {
  constructor() {
    this.axes = [["Sweep", "The control along the bottom"], ["against", "A second control, which makes a map"],
      ["for each", "A menu whose choices are compared"]].map(([word, tip], index) => {
      const select = h("select", { title: tip, "aria-label": `${word}: ${tip}`, onchange: () => this.chosen(index) });
      const ends = ["from", "to"].map((end) => h("input", { type: "number", step: "any", title: `Sweep ${end}`, "aria-label": `${word}: ${end}` }));
      const span = h("span", {}, ends[0], "–", ends[1]);
      return { select, ends, span, el: h("span", {}, h(index ? "span" : "b", {}, word), select, span) };
    });
    this.seeds = h("input", { type: "number", min: 1, max: 100, value: 3, title: "Runs at each point, each with new noise and a new start" });
    this.el = h("span", { class: "sl-sweep-form" }, ...this.axes.map(({ el }) => el), h("label", {}, "Seeds", this.seeds));
  }

  control(index) {
    return this.controls.find(({ name }) => name === this.axes[index].select.value);
  }

  chosen(index, span = this.control(index)?.span) {
    const axis = this.axes[index];
    axis.same = false;
    for (const [other, { select }] of this.axes.entries()) {
      if (other && other !== index && select.value && select.value === this.axes[index].select.value) {
        select.value = "";
        this.chosen(other);
      }
    }
    axis.span.hidden = !span;
    axis.ends.forEach((end, side) => span && Object.assign(end, { value: span[side], min: this.control(index).limits[0], max: this.control(index).limits[1] }));
  }

  offer(controls) {
    this.controls = controls;
    this.axes.forEach(({ select }, index) => {
      const before = select.value;
      const fitting = controls.filter(({ span }) => !index || Boolean(span) === (index === 1));
      const groups = [...new Set(fitting.map(({ group }) => group))].map((label) =>
        h("optgroup", { label }, ...fitting.filter(({ group }) => group === label).map(({ name, label }) => h("option", { value: name }, label))));
      select.replaceChildren(index ? h("option", { value: "" }, "nothing") : "", ...groups);
      const kept = fitting.some(({ name }) => name === before);
      select.value = kept ? before : index ? "" : (fitting.find(({ span }) => span) ?? fitting[0])?.name;
      if (!kept) this.chosen(index);
    });
  }

  fill(asked, seeds) {
    const [spans, menus] = [true, false].map((numeric) => asked.filter((axis) => "low" in axis === numeric));
    [spans[0] ?? menus.shift(), spans[1], menus[0]].forEach((axis, index) => {
      this.axes[index].select.value = axis?.name ?? "";
      this.chosen(index, axis && "low" in axis ? [axis.low, axis.high] : null);
      this.axes[index].same = true; // a menu keeps the choices that it was swept over
    });
    this.seeds.value = seeds;
  }

  read() {
    const axes = this.axes.filter(({ select }) => select.value)
      .map(({ select, ends, same }) => ({ name: select.value, same, low: ends[0].valueAsNumber, high: ends[1].valueAsNumber }));
    return { axes, seeds: this.seeds.valueAsNumber };
  }
}

class SweepView {
  // It takes the place of the lower plots in `grid`, so the pictures and the player stay in view.
  constructor(model, grid) {
    Object.assign(this, { model, grid, seen: {}, form: new SweepForm(), at: null });
    const ask = (this.ask = (action, details) => model.send({ kind: "sweep", action, ...details }));
    this.toggle = button("Sweep", "See how the score depends on one or two controls", () => {
      this.opening = !this.about.open;
      ask(this.opening ? "open" : "close");
    });
    this.pieces = h("span", { class: "sl-bar" });
    this.buttons = h("span", { class: "sl-bar" }, this.toggle, this.pieces);
    this.halt = button("Stop", "Stop and keep what is done, or carry on", () => ask(this.picture.state === "running" ? "stop" : "continue"));
    this.heading = h("b");
    this.count = h("span", { class: "sl-counter" });
    this.saves = [["CSV", "Save every run of the sweep", "csv"], ["PNG", "Save the sweep as a figure", "figure"],
      ["Code", "Show the Python that reproduces the sweep", "python"]].map(([label, tip, action]) => button(label, tip, () => ask(action)));
    this.marks = h("div", { class: "sl-sweep-marks" });
    this.cursor = h("div", { class: "sl-sweep-cursor", hidden: true });
    this.area = h("div", {
      class: "sl-sweep-area", tabindex: 0, role: "application", "aria-label": "Sweep: the arrow keys choose a point, and Enter goes there",
      onpointermove: (event) => this.point(this.nearest(event)),
      onpointerleave: () => this.point(null),
      onclick: (event) => this.go(this.nearest(event), this.place(event)[1]),
      onkeydown: (event) => this.key(event),
    }, this.marks, this.cursor);
    this.side = h("div", { class: "sl-sweep-side" });
    this.legend = h("div", { class: "sl-sweep-legend", role: "group", "aria-label": "Key" });
    this.note = h("div", { class: "sl-sweep-note" });
    this.empty = h("div", { class: "sl-waiting" }, "Choose a control and press Start. Then click any point to take the panel there.");
    this.body = h("div", { class: "sl-sweep-body" }, this.area, this.side);
    this.el = h("section", { class: "sl-sweep", "aria-label": "Sweep" },
      h("div", { class: "sl-sweep-top" }, this.form.el,
        button("Start", "Run this sweep around the present settings", () => ask("start", this.form.read()), { class: "sl-button sl-primary" })),
      h("div", { class: "sl-sweep-top" }, this.heading, this.count, this.halt, ...this.saves),
      this.empty, this.body, this.foot = h("div", { class: "sl-sweep-foot" }, this.legend, this.note));
    this.watcher = new MutationObserver(() => this.attach());
    this.watcher.observe(grid, { childList: true });
    for (const name of ["sweep", "sweep_form"]) model.on(`change:${name}`, () => this.draw());
    this.draw();
  }

  get about() { return this.model.get("sweep_form"); }
  get picture() { return this.model.get("sweep"); }
  get spots() { return this.picture.spots ?? []; }
  get isMap() { return this.picture.y.cells > 0; }

  fresh(name, value) {
    const key = JSON.stringify(value);
    return this.seen[name] !== key && ((this.seen[name] = key), true);
  }

  attach() {
    this.grid.classList.toggle("sl-sweeping", Boolean(this.about.open));
    this.grid.closest(".sl-stage")?.classList.toggle("sl-has-sweep", Boolean(this.about.open));
    if (!this.about.open) this.el.remove();
    else if (this.el.parentNode !== this.grid) this.grid.append(this.el);
  }

  draw() {
    const { open, pieces, controls, axes, seeds, stale } = this.about;
    const { state, step, total, title = "", key, remarks } = this.picture;
    this.buttons.hidden = !pieces;
    this.toggle.setAttribute("aria-pressed", Boolean(open));
    if (pieces && this.fresh("pieces", pieces)) {
      this.pieces.replaceChildren(...pieces.map(([name, label, tip]) => button(label, tip, () => this.ask("showpiece", { name }))));
    }
    this.attach();
    if (!open) return;
    if (this.fresh("controls", controls)) this.form.offer(controls);
    if (axes && this.fresh("axes", [axes, seeds])) this.form.fill(axes, seeds);
    if (this.opening && !axes) this.ask("start", this.form.read()); // like a panel, it opens running
    this.opening = false;
    setText(this.heading, title);
    setText(this.count, total ? `${step} / ${total} runs` : "");
    setText(this.halt, state === "running" ? "Stop" : "Resume");
    this.halt.hidden = !["running", "paused"].includes(state);
    this.empty.hidden = Boolean(total);
    this.heading.parentNode.hidden = this.body.hidden = this.foot.hidden = !total;
    const warning = remarks || (stale ? "Other controls have moved since. Start sweeps again; a click on a point moves them back." : "");
    const colours = total && this.isMap ? this.picture.legend : []; // curves are named beside them
    if (this.fresh("legend", [colours, key])) {
      this.legend.replaceChildren(...colours.map(([label, colour]) => h("span", {}, h("i", { style: `background:${colour}` }), label)), h("span", {}, key ?? ""));
    }
    setText(this.note, warning || "Click a point to take the panel there.");
    this.note.title = this.note.textContent;
    this.note.classList.toggle("sl-sweep-warning", Boolean(warning));
    this.el.style.setProperty("--done", total && state !== "done" ? step / total : 0);
    Object.assign(this.el.dataset, { state: state ?? "", step: step ?? 0 });
    if (total) this.paint();
  }

  isHere(point) {
    return !this.about.stale && String(point) === String(this.about.here);
  }

  paint() {
    const { x, y, bar, lines } = this.picture;
    const percent = (value) => `${100 * value}%`;
    const tick = (side) => ([at, text]) => h("span", { class: `sl-sweep-${side}`, style: `--at:${percent(at)};--cells:${Math.min(x.cells || 1, across.length)}` }, text);
    const thinned = (ticks, most = 14) => ticks.filter((_, index) => index % Math.ceil(ticks.length / most) === 0);
    const across = x.ticks.some(([, text]) => /[a-z]{2}/i.test(text)) ? x.ticks : thinned(x.ticks, Math.max(3, Math.floor((this.area.clientWidth || 500) / 34)));
    this.here = this.spots.findIndex((spot) => [spot, ...spot.entries].some(({ point }) => point && this.isHere(point)));
    const marks = this.isMap ? this.spots.map((spot, index) => this.cell(spot, index)) : this.curves(lines);
    this.area.classList.toggle("sl-sweep-barred", Boolean(bar));
    this.area.style.setProperty("--wide", percent(1 / (x.cells || 1)));
    this.area.style.setProperty("--tall", percent(1 / (y.cells || 1)));
    this.cursor.classList.toggle("sl-sweep-rule", !this.isMap);
    this.marks.replaceChildren(...marks, ...thinned(across).map(tick("x")), ...thinned(y.ticks).map(tick("y")),
      h("span", { class: "sl-sweep-across" }, x.label), h("span", { class: "sl-sweep-up" }, y.label),
      bar ? h("div", { class: "sl-sweep-bar" }, ...bar.ticks.map(tick("z"))) : "");
    this.point(this.at);
  }

  cell({ x, y, colour, strength, name, text, ink, futile, best }, index) {
    const fill = colour ? `--fill:color-mix(in srgb, ${colour} ${100 * strength}%, var(--sl-paper));` : "";
    const kinds = Object.entries({ futile, best, here: index === this.here }).filter(([, is]) => is).map(([kind]) => ` sl-sweep-${kind}`);
    return h("div", { class: `sl-sweep-cell${kinds.join("")}`, style: `left:${100 * x}%;bottom:${100 * y}%;${fill}color:${ink ?? "var(--sl-ink)"}` },
      name ? h("b", {}, name) : "", h("span", {}, text ?? ""));
  }

  curves(lines) {
    const path = (dots, column) => dots.map((dot) => `${dot[0]},${1 - dot[column]}`).join(" ");
    const rules = this.picture.y.ticks.map(([at]) => svg("polyline", { points: path([[0, at], [1, at]], 1), class: "sl-sweep-grid" }));
    const strokes = lines.flatMap(({ dots, colour, dashed, joined }) => joined
      ? [svg("polygon", { points: `${path(dots, 2)} ${path([...dots].reverse(), 3)}`, fill: colour, opacity: 0.2 }),
        svg("polyline", { points: path(dots, 1), stroke: colour, "stroke-dasharray": dashed ? "4 4" : "none" })]
      : dots.map((dot) => svg("polyline", { points: `${path([dot], 2)} ${path([dot], 3)}`, stroke: colour, opacity: 0.35, style: "stroke-width:10" })));
    const dots = this.spots.flatMap(({ x, entries }) => entries.filter(({ point, y }) => y >= 0 && y <= 1 && (point || this.picture.x.cells)).map(({ y, colour, point }) =>
      h("i", { class: `sl-sweep-dot${point && this.isHere(point) ? " sl-sweep-here" : ""}`, style: `left:${100 * x}%;bottom:${100 * y}%;background:${colour}` })));
    return [svg("svg", { viewBox: "0 0 1 1", preserveAspectRatio: "none" }, ...rules, ...strokes), ...dots];
  }

  place({ clientX, clientY }) {
    const box = this.area.getBoundingClientRect();
    return [(clientX - box.left) / box.width, (box.bottom - clientY) / box.height];
  }

  nearest(event) {
    const [x, y] = this.place(event);
    const distances = this.spots.map((spot) => Math.hypot(spot.x - x, spot.y - y));
    return distances.indexOf(Math.min(...distances));
  }

  // On curves, the click's height says which of them is meant.
  go(index, height) {
    const spot = this.spots[index];
    const runs = spot.entries.filter(({ point }) => point);
    if (!this.isMap && height !== undefined) runs.sort((a, b) => Math.abs(a.y - height) - Math.abs(b.y - height));
    this.ask("go", { point: (this.isMap ? spot : runs[0] ?? spot).point });
  }

  key(event) {
    const rows = this.picture.y.cells || 1;
    const move = { ArrowLeft: -rows, ArrowRight: rows, ArrowDown: -1, ArrowUp: 1, Enter: 0, " ": 0 }[event.key];
    if (move === undefined) return;
    event.preventDefault();
    event.stopPropagation();
    const from = this.at ?? Math.max(0, this.here);
    const sideways = Math.abs(move) < rows && Math.floor((from + move) / rows) !== Math.floor(from / rows);
    this.point(this.spots[from + move] && !sideways ? from + move : from);
    if (!move) this.go(from);
  }

  // The scores at the point under the pointer, or else at the panel's own, best first.
  point(index) {
    this.at = this.spots[index] ? index : null;
    const spot = this.spots[this.at ?? this.here];
    this.cursor.hidden = this.at === null;
    if (spot) Object.assign(this.cursor.style, { left: `${100 * spot.x}%`, bottom: `${100 * spot.y}%` });
    const { legend, score } = this.picture;
    const entries = spot?.entries ?? (this.isMap ? [] : legend).map(([label, colour]) => ({ label, colour }));
    if (!this.fresh("side", [spot?.place, entries, this.about.here, this.about.stale])) return;
    const rows = entries.map(({ label, colour, text = "", spread, point }) => {
      const parts = [h("i", { style: `background:${colour}` }), h("span", {}, label), h("b", {}, text), spread ? h("small", {}, spread) : ""];
      const go = { type: "button", title: `Take the panel to ${label} here`, "aria-pressed": String(this.isHere(point)), onclick: () => this.ask("go", { point }) };
      return point ? h("button", go, ...parts) : h("div", {}, ...parts);
    });
    const focused = [...this.side.children].indexOf(document.activeElement);
    const heading = spot ? [...spot.place, entries.length ? "" : "No score here"] : [entries.length ? "" : `Point at a cell for its ${score}`];
    this.side.replaceChildren(h("p", {}, heading.join("\n").trim()), ...rows);
    this.side.children[focused]?.focus();
  }
}
