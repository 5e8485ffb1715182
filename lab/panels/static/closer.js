// What the pointer and the keyboard do in one plot: read, zoom, pan, select, paint and hear.

const KEYS = "Arrows move the cursor and pan; + and − zoom, ] and [ vertically, 0 shows all; F fills the panel; "
  + "Shift with ← or → selects a span; Enter acts as a click; Space plays.";
const STEP = 0.025; // of the plot, for one press of an arrow

class Closer {
  // `actions` has lens, player and edit(details).
  constructor(view, actions) {
    Object.assign(this, { view, actions, lens: actions.lens, player: actions.player, cursor: null });
    const tool = (label, name, key, act) => button(label, `${name} (${key})`, act, { "aria-label": name, tabindex: -1 });
    const zoom = (label, name, key) => tool(label, name, key, () => this.press({ key }));
    this.whole = zoom("1:1", "Show all", "0");
    this.filler = tool("⤢", "Fill the panel", "F", () => this.lens.toggle(view.plot.title));
    this.zooms = h("span", {}, this.whole, zoom("+", "Zoom in", "+"), zoom("−", "Zoom out", "-"), zoom("↕", "Zoom in vertically", "]"));
    this.tools = h("span", { class: "sl-tools" }, this.zooms, this.filler);
    [this.cross, this.span, this.part] = ["cross", "span", "part"].map((name) => h("div", { class: `sl-${name}`, hidden: true }));
    this.readout = h("div", { class: "sl-readout", popover: "manual" }); // so a small plot does not clip it
    view.area.append(this.span, this.part, this.cross);
    view.body.append(this.readout);
    Object.assign(view.area, { tabIndex: 0, role: "application", ariaDescription: KEYS });
    view.el.dataset.lmSuppressShortcuts = "true"; // or JupyterLab takes the keys for its own
    view.el.onkeydown = (event) => {
      const ours = event.target === view.area || event.key === "Escape";
      if (!ours || event.ctrlKey || event.metaKey || !this.press(event)) return;
      event.preventDefault();
      event.stopPropagation();
    };
    view.area.onfocus = () => view.area.matches(":focus-visible") && this.point(this.cursor ?? [0.5, 0.5]);
    view.area.onblur = () => this.point(null);
    this.follow(view.area);
  }

  // The two axes, with the zoom that is on its way.
  get axes() {
    return [this.view.plot.x, this.view.plot.y].map((axis) => this.lens.ahead(axis));
  }

  follow(area) {
    const { view, lens } = this;
    const at = (event) => {
      const box = area.getBoundingClientRect();
      return [clamp((event.clientX - box.left) / box.width), clamp((box.bottom - event.clientY) / box.height)];
    };
    const between = (a, b) => [0, 1].flatMap((i) => [Math.min(a[i], b[i]), Math.max(a[i], b[i])]);
    let drag = null;
    area.onpointerdown = (event) => {
      if (event.button > 1) return;
      const { paintable, timed, draggable } = view.plot;
      const pan = event.altKey || event.button === 1;
      const mode = pan ? "pan" : draggable ? "drag" : paintable && !event.shiftKey ? "paint" : timed && !this.player.el.hidden ? "select" : "pan";
      drag = { mode, first: event, start: at(event), last: at(event), moved: false };
      area.setPointerCapture(event.pointerId);
    };
    area.onpointermove = (event) => {
      const here = at(event);
      this.point(drag?.mode === "drag" ? null : here);
      if (!drag) return;
      if (drag.mode === "drag") {
        drag.held ||= event.pointerType === "mouse" || isSideways(drag.first, event);
        return drag.held && this.click(here);
      }
      const box = between(drag.start, here);
      const [wide, tall] = [(box[1] - box[0]) * area.clientWidth, (box[3] - box[2]) * area.clientHeight];
      drag.moved ||= { paint: wide > 2, select: wide > 4, pan: wide + tall > 4 }[drag.mode];
      if (!drag.moved) return;
      if (drag.mode === "pan") this.axes.forEach((axis, i) => lens.pan(axis, drag.last[i] - here[i]));
      else view.brush.style.cssText = view.boxStyle(drag.mode === "paint" ? box : [box[0], box[1], 0, 1]);
      [drag.last, view.brush.hidden] = [here, drag.mode === "pan"];
    };
    area.onpointerleave = () => this.point(null);
    area.onpointercancel = () => ([drag, view.brush.hidden] = [null, true]);
    area.onpointerup = (event) => {
      if (!drag) return;
      const box = between(drag.start, at(event));
      // A level stroke takes out every frequency.
      const level = (box[3] - box[2]) * area.clientHeight < 8;
      const [across, up] = this.axes.map((axis, i) => box.slice(2 * i, 2 * i + 2).map((place) => valueAt(axis, place)));
      if (!drag.moved) this.click(at(event));
      else if (drag.mode === "paint") this.paint(across, level ? undefined : up);
      else if (drag.mode === "select") {
        this.player.select(across);
        this.player.audition(view.plot.track);
      }
      area.onpointercancel();
    };
    // A plain wheel is left to scroll the page, unless the plot has the focus or fills the panel.
    area.addEventListener("wheel", (event) => {
      const [x, y] = this.axes;
      const turn = clamp((event.deltaY || event.deltaX) * (event.deltaMode ? 30 : 1), -200, 200);
      const sideways = event.shiftKey || Math.abs(event.deltaX) > Math.abs(event.deltaY);
      const held = event.ctrlKey || event.metaKey;
      if (!held && sideways && lens.zoomed(x)) lens.pan(x, (event.deltaX || turn) / 600);
      else if (held && event.shiftKey) lens.zoom(y, 2 ** (turn / 200), at(event)[1]);
      else if (held || (!sideways && area.matches(":focus-visible, .sl-filled *"))) lens.zoom(x, 2 ** (turn / 200), at(event)[0]);
      else return;
      event.preventDefault();
    }, { passive: false });
  }

  paint(across, up = this.view.plot.y.extent) {
    this.actions.edit({ action: "paint", box: [...across, ...up] });
  }

  click(point) {
    const [x, y] = this.axes;
    const plot = { ...this.view.plot, x, y };
    const index = this.view.factors?.at(point) ?? null;
    const component = index === null ? componentAt(plot, point) : `Component ${index + 1}`;
    if (plot.draggable) this.actions.edit({ action: "drag", x: valueAt(x, point[0]) });
    if (plot.timed) this.player.seek(valueAt(x, point[0]), plot.track);
    if (this.player.tracks?.includes(component)) this.player.audition(component);
  }

  // Returns whether the key meant something.
  press({ key, shiftKey }) {
    const { view: { plot }, lens, player } = this;
    if (key === "Escape") {
      if (lens.filled) lens.toggle(lens.filled);
      else if (player.span) player.select(null);
      else return false;
      return true;
    }
    const [x, y] = this.axes;
    const [across, up] = this.cursor ?? [0.5, 0.5];
    const span = plot.timed && player.span?.map((seconds) => placeOf(x, seconds));
    const closer = () => {
      const narrower = span && span[0] > -0.01 && span[1] < 1.01 && span[1] - span[0] < 0.9;
      return narrower ? lens.show(x, ...span) : lens.zoom(x, 0.5, across);
    };
    const act = {
      ArrowLeft: () => this.move(0, -1, shiftKey), ArrowRight: () => this.move(0, 1, shiftKey),
      ArrowDown: () => this.move(1, -1), ArrowUp: () => this.move(1, 1),
      "+": closer, "=": closer, "-": () => lens.zoom(x, 2, across),
      "]": () => lens.zoom(y, 0.5, up), "[": () => lens.zoom(y, 2, up),
      0: () => lens.reset(),
      f: () => lens.toggle(plot.title),
      p: () => plot.paintable && span && this.paint(player.span, lens.zoomed(y) ? [y.low, y.high] : undefined),
      Enter: () => this.click([across, up]),
      " ": () => player.toggle.click(),
    }[key.length === 1 ? key.toLowerCase() : key];
    act?.();
    return Boolean(act);
  }

  // Moves the cursor, by a whole component in W and H, and pans at an edge.
  move(side, direction, selecting) {
    const axis = this.axes[side];
    const cursor = [...(this.cursor ?? [0.5, 0.5])];
    const from = valueAt(axis, cursor[side]);
    const counted = (axis.whole || axis.names.length) && (this.view.plot.kind === "picture" || axis.high - axis.low < 1 / STEP);
    const place = counted ? placeOf(axis, Math.round(from) + direction) : cursor[side] + direction * STEP;
    if (place !== clamp(place)) this.lens.pan(axis, direction * Math.max(0.2, Math.abs(place - cursor[side])));
    cursor[side] = clamp(placeOf(this.axes[side], valueAt(axis, place)) || 0);
    this.anchor = selecting && this.view.plot.timed ? this.anchor ?? from : null;
    if (this.anchor !== null) this.player.select([this.anchor, valueAt(this.axes[0], cursor[0])].sort((a, b) => a - b));
    this.point(cursor);
    if (this.view.plot.draggable && axis.whole && !side) this.click(cursor);
  }

  point(cursor) {
    this.cursor = cursor;
    if (cursor || this.lighting) this.view.factors?.light(this.view.factors.at(cursor));
    this.lighting = Boolean(cursor);
    this.cross.hidden = !cursor;
    if (!cursor) {
      this.anchor = null;
      return this.readout.matches(":popover-open") && this.readout.hidePopover();
    }
    const { plot, area } = this.view;
    if (!plot?.x || !area.isConnected) return;
    this.cross.style.cssText = `--across:${100 * cursor[0]}%;--up:${100 * cursor[1]}%`;
    // A screen reader follows the keyboard's cursor, but not the pointer or a running fit.
    this.readout.ariaLive = area.matches(":focus-visible") && !area.closest('[data-state="running"]') ? "polite" : "off";
    this.readout.replaceChildren(...readAt(plot, cursor).map(([text, colour]) =>
      h("div", {}, colour ? h("i", { class: "sl-key-dots", style: `color:${colour}` }) : "", text)));
    this.readout.togglePopover(true);
    const box = area.getBoundingClientRect();
    const { offsetWidth: width, offsetHeight: height } = this.readout;
    const [left, top] = [box.left + cursor[0] * box.width, box.bottom - cursor[1] * box.height];
    this.readout.style.left = `${left + width + 30 > innerWidth ? left - width - 12 : left + 12}px`;
    this.readout.style.top = `${Math.max(0, top - height - 10)}px`;
  }

  // Brings the tools, the readout and the stretch of the old pixels up to date.
  refresh() {
    const { plot, el, data, marks, area } = this.view;
    const filled = el.classList.contains("sl-filled");
    this.filler.setAttribute("aria-pressed", filled);
    this.filler.tabIndex = plot.x ? -1 : 0;
    this.zooms.hidden = !plot.x;
    this.whole.disabled = !(plot.x && this.axes.some((axis) => this.lens.zoomed(axis)));
    if (!plot.x) return;
    area.ariaLabel = plot.title;
    const [[x0, x1], [y0, y1]] = this.axes.map((now, i) =>
      ["low", "high"].map((end) => placeOf(now, (i ? plot.y : plot.x)[end])));
    const stretch = x0 || y0 || x1 !== 1 || y1 !== 1 ? `translate(${100 * x0}%, ${-100 * y0}%) scale(${x1 - x0}, ${y1 - y0})` : "";
    data.style.transform = marks.style.transform = stretch;
    if (this.cursor) this.point(this.cursor);
    this.mark();
  }

  // Outlines the span that loops and the component that is heard.
  mark() {
    const { view, player: { span, track = "" } } = this;
    const [x, y] = view.plot?.x ? this.axes : [];
    const outline = (el, box) => {
      el.hidden = !box;
      if (box) el.style.cssText = view.boxStyle(box.map((place) => clamp(place, -1, 2)));
    };
    outline(this.span, x && view.plot.timed && span && [...span.map((seconds) => placeOf(x, seconds)), 0, 1]);
    const [label, number] = NUMBERED.test(track) ? track.split(" ") : [];
    const band = (axis) => (label && axis?.label === label ? [-0.5, 0.5].map((half) => placeOf(axis, +number + half)) : null);
    outline(this.part, (band(x) || band(y)) && [...(band(x) ?? [0, 1]), ...(band(y) ?? [0, 1])]);
  }
}
