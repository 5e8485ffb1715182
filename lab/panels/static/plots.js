// Draws one plot, as `stage.py` encodes it. The axes are on a canvas of their own, which is drawn
// again only when they change, so that a frame costs little more than a copy of its pixels.

const FONT = "11px system-ui, sans-serif";

function sized(canvas, width, height) {
  const ratio = window.devicePixelRatio || 1;
  const [w, hgt] = [width, height].map((size) => Math.max(1, Math.round(size * ratio)));
  if (canvas.width !== w || canvas.height !== hgt) [canvas.width, canvas.height] = [w, hgt];
  const pen = canvas.getContext("2d");
  pen.setTransform(ratio, 0, 0, ratio, 0, 0);
  pen.clearRect(0, 0, width, height);
  return pen;
}

// The ticks that have room for their labels.
function spaced(ticks, length, room) {
  let end = -Infinity;
  return ticks.filter(([place, label]) => {
    const half = room(label) / 2;
    if (place * length - half < end) return false;
    end = place * length + half;
    return true;
  });
}

class PlotView {
  // `actions` has lens, player, hear(track) and edit(details).
  constructor(actions) {
    this.title = h("span", { class: "sl-title" });
    this.legend = h("div", { class: "sl-legend" });
    this.axes = h("canvas", { class: "sl-axes", "aria-hidden": "true" });
    this.data = h("canvas", { class: "sl-data", role: "img" });
    this.marks = h("div", { class: "sl-marks" });
    this.playhead = h("div", { class: "sl-playhead" });
    this.brush = h("div", { class: "sl-brush", hidden: true });
    this.handle = h("div", { class: "sl-handle", "aria-hidden": "true", hidden: true }, h("span", {}, "◂ drag ▸"));
    this.area = h("div", { class: "sl-area" }, this.data, this.marks, this.playhead, this.brush, this.handle);
    this.table = h("table");
    this.mixer = new MixerView(actions);
    this.body = h("div", { class: "sl-body" }, this.axes, this.area, this.table, this.mixer.el);
    const head = h("div", { class: "sl-head" }, this.title, this.legend);
    this.el = h("div", { class: "sl-plot" }, head, this.body);
    this.actions = actions;
    this.closer = new Closer(this, actions);
    this.el.append(this.closer.tools);
    this.keys = {};
    this.watcher = new ResizeObserver(([entry]) => {
      this.size = [entry.contentRect.width, entry.contentRect.height];
      this.draw();
      requestAnimationFrame(() => this.level());
    });
    this.watcher.observe(this.body);
  }

  boxStyle([x0, x1, y0, y1]) {
    return `left:${100 * x0}%;width:${100 * (x1 - x0)}%;bottom:${100 * y0}%;height:${100 * (y1 - y0)}%`;
  }

  // Whether `value` differs from what was last seen under this name.
  fresh(name, value) {
    const key = JSON.stringify(value);
    return this.keys[name] !== key && ((this.keys[name] = key), true);
  }

  // `left` is the plot before this one in its row. Pictures side by side share a vertical axis.
  show(plot, left) {
    if (!plot.kind) return; // sent while the page was loading, and about to be sent again
    const same = plot.kind === "picture" && left?.kind === "picture" && !left.bar
      && !this.el.classList.contains("sl-filled") && JSON.stringify(plot.y) === JSON.stringify(left.y);
    if (plot === this.plot && same === this.same) return;
    Object.assign(this, { plot, same });
    if (plot.factors) this.factors ??= new FactorView(this.el, this.data, this.actions);
    else this.factors = this.factors?.remove();
    this.el.classList.toggle("sl-same-axis", same);
    this.el.classList.toggle("sl-keyed", Boolean(plot.bar));
    this.el.classList.toggle("sl-keyed-by-table", Boolean(plot.keyed_by_table));
    if (this.fresh("about", [plot.title, plot.about, plot.kind, plot.paintable, plot.timed, plot.draggable])) {
      setText(this.title, plot.title);
      this.title.title = plot.about ? `${plot.title}. ${plot.about}` : plot.title;
      requestAnimationFrame(() => this.level());
      this.data.setAttribute("aria-label", plot.title);
      Object.assign(this.el.dataset, { kind: plot.kind, title: plot.title });
      // A table or a mixer may scroll, so the keyboard must reach it.
      if (plot.x) for (const name of ["tabindex", "role", "aria-label"]) this.body.removeAttribute(name);
      else Object.assign(this.body, { tabIndex: 0, role: "group", ariaLabel: plot.title });
      this.area.dataset.pointer = plot.draggable ? "drag" : plot.paintable ? "paint" : plot.timed ? "seek" : "";
    }
    this.handle.hidden = plot.reached !== clamp(plot.reached); // no timeline, or zoomed elsewhere
    if (!this.handle.hidden) this.handle.style.setProperty("--shown", `${100 * plot.reached}%`);
    const named = (plot.lines ?? []).filter((line) => line.label).map((l) => [l.label, l.colour, l.style]);
    if (this.fresh("legend", named)) {
      this.legend.replaceChildren(...named.map(([label, colour, style]) =>
        h("span", {}, h("i", { class: `sl-key-${style}`, style: `color:${colour}` }), label)));
    }
    if (this.fresh("outlines", [plot.outlines, plot.marks])) {
      this.marks.replaceChildren(...(plot.outlines ?? []).map((box) =>
        h("div", box[4] ? { class: "sl-stroke", style: `${this.boxStyle(box)};--brush:${box[4]}` } : { style: this.boxStyle(box) })),
        ...(plot.marks ?? []).map((box) => h("i", { style: `${this.boxStyle(box)};background:${box[4]}` })));
    }
    this.draw();
  }

  level() {
    const row = this.el.parentElement;
    if (!row) return;
    const heights = [...row.querySelectorAll(".sl-title")].map((title) => title.offsetHeight);
    row.style.setProperty("--titles", `${Math.max(...heights) + 1}px`);
  }

  retheme() {
    this.keys.axes = null;
    this.draw();
  }

  setTime(seconds, track) {
    const plot = this.plot ?? {};
    const place = plot.timed && seconds !== null ? (seconds - plot.x.low) / (plot.x.high - plot.x.low) : -1;
    this.playhead.hidden = !(place >= 0 && place <= 1 && this.box);
    if (!this.playhead.hidden) this.playhead.style.transform = `translateX(${place * this.box.width}px)`;
    this.el.classList.toggle("sl-heard", Boolean(track) && plot.track === track);
    this.factors?.hear(track);
    this.closer.mark();
  }

  draw() {
    const plot = this.plot;
    if (!plot) return;
    if (plot.kind === "table") return this.drawTable(plot);
    if (plot.kind === "drawing") return this.body.style.setProperty("--drawing", `url(${plot.url})`);
    if (plot.kind === "mixer") return this.mixer.show(plot);
    if (!this.size?.[0]) return;
    if (this.fresh("axes", [plot.kind, plot.x, plot.y, plot.bar, this.same, this.size])) this.drawAxes(plot);
    if (plot.factors) {
      this.data.style.imageRendering = "auto";
      this.factors.show(plot, this.box);
    } else if (plot.kind === "picture") this.drawPicture(plot);
    else this.drawLines(plot);
  }

  drawAxes({ kind, x, y, bar, palette }) {
    const type = Number(getComputedStyle(this.el).getPropertyValue("--sl-type")) || 1;
    const scale = type * (this.el.classList.contains("sl-filled") ? 1.4 : 1); // legible from the back of a room
    const [width, height] = this.size.map((length) => length / scale);
    const pen = sized(this.axes, ...this.size);
    pen.scale(scale, scale);
    const gutter = parseFloat(getComputedStyle(this.el).getPropertyValue("--gutter"));
    const left = Math.min(gutter, y.label ? 48 : 36);
    const foot = Number(getComputedStyle(this.el).getPropertyValue("--sl-foot")); // set for axes with no titles
    const labelled = left >= 30;
    const box = { left, top: 5, width: Math.max(1, width - left - (bar ? 50 : 8)), height: height - (foot ? foot + 5 : 37) };
    this.box = Object.fromEntries(Object.entries(box).map(([name, size]) => [name, size * scale]));
    this.area.style.cssText = Object.entries(this.box).map(([name, size]) => `${name}:${size}px`).join(";");
    const [right, bottom] = [left + box.width, box.top + box.height];
    pen.font = FONT;
    pen.fillStyle = getComputedStyle(this.body).color;
    pen.textBaseline = "middle";
    const rule = (...rectangle) => {
      pen.globalAlpha = kind === "chart" ? 0.16 : 0.6;
      pen.fillRect(...rectangle.map(Math.round));
      pen.globalAlpha = 1;
    };
    pen.textAlign = "center";
    for (const [place, label] of spaced(x.ticks, box.width, (text) => pen.measureText(text).width + 9)) {
      const across = left + place * (box.width - 1);
      rule(across, box.top, 1, box.height + 3);
      pen.fillText(label, Math.min(across, width - pen.measureText(label).width / 2), bottom + 11);
    }
    if (!foot) pen.fillText(x.label, left + box.width / 2, bottom + 25);
    pen.save();
    pen.rotate(-Math.PI / 2);
    if (labelled && !foot) pen.fillText(y.label, -box.top - box.height / 2, 7, box.height + 2 * box.top);
    pen.restore();
    pen.textAlign = "right";
    for (const [place, label] of spaced(y.ticks, box.height, () => 14)) {
      const down = bottom - 1 - place * (box.height - 1);
      rule(left - 3, down, box.width + 3, 1);
      if (labelled) pen.fillText(label, left - 5, down);
    }
    if (!bar) return;
    const colours = typed(Uint8Array, palette);
    const blend = pen.createLinearGradient(0, bottom, 0, box.top);
    for (let level = 0; level < 256; level += 3) {
      blend.addColorStop(level / 255, `rgb(${colours.slice(4 * level, 4 * level + 3)})`);
    }
    pen.textAlign = "left";
    for (const [place, label] of spaced(bar.ticks, box.height, () => 14)) {
      pen.fillText(label, right + 21, bottom - place * box.height);
    }
    if (!foot) pen.fillText(bar.label, Math.min(right + 8, width - pen.measureText(bar.label).width), bottom + 25);
    pen.fillStyle = blend;
    pen.fillRect(right + 8, box.top, 9, box.height);
  }

  drawPicture({ shape: [rows, columns], levels, palette }) {
    if (this.data.width !== columns || this.data.height !== rows) [this.data.width, this.data.height] = [columns, rows];
    // Few rows or columns are separate things, such as components, and stay sharp.
    this.data.style.imageRendering = Math.min(rows, columns) < 100 ? "pixelated" : "auto";
    const image = new ImageData(columns, rows);
    const [pixels, colours] = [new Uint32Array(image.data.buffer), typed(Uint32Array, palette)];
    const source = new Uint8Array(levels.buffer, levels.byteOffset, levels.byteLength);
    for (let i = 0; i < pixels.length; i++) pixels[i] = colours[source[i]];
    this.data.getContext("2d").putImageData(image, 0, 0);
  }

  drawLines({ lines, shaded }) {
    const { width, height } = this.box;
    const pen = sized(this.data, width, height);
    this.data.style.imageRendering = "auto";
    if (shaded) {
      pen.fillStyle = "rgba(139, 143, 152, 0.18)";
      pen.fillRect(shaded[0] * width, 0, (shaded[1] - shaded[0]) * width, height);
    }
    pen.lineJoin = "round";
    for (const { colour, style, count, points } of lines) {
      const values = typed(Float32Array, points);
      const xs = Array.from(values.subarray(0, count), (v) => v * width);
      const [ys, low, high] = [1, 2, 3].map((row) =>
        Array.from(values.subarray(row * count, (row + 1) * count), (v) => (1 - v) * height));
      const known = [...xs.keys()].filter((i) => !Number.isNaN(xs[i] + ys[i]));
      pen.fillStyle = pen.strokeStyle = colour;
      pen.globalAlpha = style === "boxes" || style === "bars" ? 0.45 : style === "wave" ? 0.9 : 0.18;
      if (style === "bars") {
        const step = count > 1 ? xs[1] - xs[0] : width / 10;
        for (const i of known) pen.fillRect(xs[i] - step / 2, ys[i], Math.max(1, step - 0.5), 11 * height);
      } else if (low.length && style === "boxes") {
        for (const i of known) pen.fillRect(xs[i] - 5, high[i], 10, low[i] - high[i]);
      } else if (low.length) {
        pen.beginPath();
        for (const i of known) pen.lineTo(xs[i], low[i]);
        for (const i of [...known].reverse()) pen.lineTo(xs[i], high[i]);
        pen.fill();
      }
      pen.globalAlpha = 1;
      pen.beginPath();
      if (style === "dots" || style === "boxes" || known.length === 1 || (style === "samples" && count < width / 5)) {
        const radius = style === "samples" ? 2.2 : known.length > 30 ? 1.5 : 3.5;
        for (const i of known) {
          pen.moveTo(xs[i], ys[i]);
          pen.arc(xs[i], ys[i], radius, 0, 2 * Math.PI);
        }
        pen.fill();
      }
      if (!["dots", "boxes", "bars"].includes(style)) {
        pen.beginPath();
        pen.lineWidth = { dashed: 1.5, wave: 0.5, samples: 1 }[style] ?? 2;
        pen.setLineDash(style === "dashed" ? [5, 4] : []);
        known.forEach((i, n) => pen[n && known[n - 1] === i - 1 ? "lineTo" : "moveTo"](xs[i], ys[i]));
        pen.stroke();
      }
    }
  }

  drawTable({ header, rows, colours, prose }) {
    if (!this.fresh("table", [header, rows, colours])) return;
    this.table.classList.toggle("sl-prose", prose);
    const key = (index) => (colours[index] ? h("i", { class: "sl-key-dots", style: `color:${colours[index]}` }) : "");
    this.table.replaceChildren(
      h("tr", {}, ...header.map((text) => h("th", { scope: "col" }, text))),
      ...rows.map((row, index) => h("tr", {}, ...row.map((text, i) => h("td", { title: !i && text }, i ? "" : key(index), text)))),
    );
  }
}
