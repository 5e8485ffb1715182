// The zoom that a panel's plots share, and which plot fills it. The kernel draws what is asked
// for, one request at a time; until it has, the plots stretch the pixels that they have.

class Lens {
  constructor(model, changed) {
    Object.assign(this, { model, changed, wanted: {}, asked: null, waiting: false });
  }

  get filled() {
    return this.fill ?? this.model.get("scene").filled ?? "";
  }

  // An axis as it is about to be.
  ahead(axis) {
    if (!(axis.link in this.wanted) || axis.names.length) return axis;
    const [first, last] = axis.extent;
    const [low, high] = this.wanted[axis.link] ?? axis.extent;
    if (high - low >= last - first) return { ...axis, low: first, high: last };
    const slide = Math.max(0, first - low) + Math.min(0, last - high);
    return { ...axis, low: Math.max(first, low + slide), high: high + slide };
  }

  // Shows the places from `from` to `to` of an axis, as far as its extent and finest zoom allow.
  show(axis, from, to) {
    if (axis.names.length) return;
    const now = this.ahead(axis);
    const [first, last] = axis.extent.map((value) => placeOf(now, value));
    const width = Math.max(to - from, Math.min(1, axis.finest * (last - first)));
    if (width === 1 && to - from < 0.999) return;
    const start = clamp((from + to - width) / 2, first, last - width);
    const whole = width >= 0.999 * (last - first);
    this.wanted[axis.link] = whole ? null : [valueAt(now, start), valueAt(now, start + width)];
    this.ask();
  }

  zoom(axis, factor, about = 0.5) {
    this.show(axis, about * (1 - factor), about + (1 - about) * factor);
  }

  pan(axis, by) {
    if (this.zoomed(axis)) this.show(axis, by, 1 + by);
  }

  zoomed(axis) {
    const { low, high, extent } = this.ahead(axis);
    return low !== extent[0] || high !== extent[1];
  }

  reset() {
    for (const link of [...Object.keys(this.wanted), ...this.model.get("scene").zoomed]) this.wanted[link] = null;
    this.ask();
  }

  toggle(title) {
    this.fill = this.filled === title ? "" : title;
    this.ask();
  }

  ask() {
    this.changed();
    this.waiting = Boolean(this.asked) && performance.now() - this.since < 2000;
    if (this.waiting) return;
    [this.asked, this.since] = [Math.random().toString(36), performance.now()];
    this.model.send({ kind: "look", windows: { ...this.wanted }, filled: this.filled, request: this.asked });
  }

  // Called before each drawing.
  settle() {
    if (!this.asked || this.model.get("scene").request !== this.asked) return;
    this.asked = null;
    if (this.waiting) this.ask();
    else [this.wanted, this.fill] = [{}, undefined];
  }
}
