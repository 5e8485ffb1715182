// The whole file, with the excerpt as a box that can be moved and stretched.

const SHORTEST = 0.1;
const GRIP = 4; // pixels either side of an edge

function clock(seconds) {
  const tenths = Math.round(seconds * 10);
  return `${Math.floor(tenths / 600)}:${((tenths % 600) / 10).toFixed(1).padStart(4, "0")}`;
}

function render({ model, el }) {
  const [svg, wave] = ["svg", "path"].map((tag) => document.createElementNS("http://www.w3.org/2000/svg", tag));
  svg.setAttribute("preserveAspectRatio", "none");
  svg.append(wave);
  const box = h("div", { class: "sl-excerpt" });
  const [span, length] = [h("span"), h("span")];
  const whole = h("div", {
    class: "sl-whole", role: "slider", tabindex: 0, "aria-label": "Excerpt", "aria-valuemin": 0,
    "data-lm-suppress-shortcuts": "true",
    title: "The whole file. Click or drag to move the excerpt; drag an edge, or drag with Shift, to set its length. "
      + "Keys: ← and → move it, ↑ and ↓ set its length, and Page Up, Page Down, Home and End jump.",
  }, svg, box);
  let draft = null; // the excerpt while it is being changed
  let drag = null;
  let timer;

  const total = () => model.get("outline").seconds ?? 0;
  function seen() {
    const [offset, duration] = draft ?? model.get("excerpt");
    return [Math.min(offset, total()), Math.min(offset + duration, total())];
  }

  function mark() {
    const [start, stop] = seen();
    const { complete } = model.get("outline");
    box.hidden = !total();
    box.style.left = `min(${(100 * start) / (total() || 1)}%, 100% - 4px)`;
    box.style.width = `${(100 * (stop - start)) / (total() || 1)}%`;
    setText(span, total() ? `Excerpt ${clock(start)}–${clock(stop)}` : "Excerpt");
    setText(length, complete ? `of ${clock(total())}` : "Reading the file…");
    whole.setAttribute("aria-valuenow", start);
    whole.setAttribute("aria-valuemax", total());
    whole.setAttribute("aria-valuetext", `${span.textContent} ${length.textContent}`);
  }

  function draw() {
    const { peaks = [], column = 1 } = model.get("outline");
    svg.setAttribute("viewBox", `0 -110 ${total() / column || 1} 220`);
    const side = (sign) => `M0 0${peaks.map((peak) => `V${sign * (peak + 1)}h1`).join("")}V0Z`;
    wave.setAttribute("d", side(1) + side(-1));
    mark();
  }

  function propose(offset, duration) {
    const tenth = (value) => Math.round(value * 10) / 10;
    duration = clamp(duration, SHORTEST, model.get("longest"));
    if (duration !== model.get("excerpt")[1]) duration = tenth(duration);
    draft = [tenth(clamp(offset, 0, Math.max(0, total() - duration))), duration];
    mark();
  }

  function commit() {
    clearTimeout(timer);
    timer = null;
    if (!draft) return;
    model.send({ kind: "choose", offset: draft[0], duration: draft[1] });
    if (String(draft) === String(model.get("excerpt"))) draft = null;
  }

  const timeAt = (event) => clamp((event.clientX - svg.getBoundingClientRect().left) / whole.clientWidth) * total();
  // The end that stays put if the pointer holds the other. A narrow box is gripped from outside.
  function anchorFor(time) {
    const [start, stop] = seen();
    const reach = (GRIP * total()) / whole.clientWidth;
    const inside = Math.min(reach, (stop - start) / 4);
    if (time > start - reach && time < start + inside) return stop;
    return time > stop - inside && time < stop + reach ? start : null;
  }

  function follow(time) {
    if (drag.anchor === null) return propose(time - drag.held, drag.duration);
    const duration = Math.min(Math.abs(time - drag.anchor), model.get("longest"));
    propose(time < drag.anchor ? drag.anchor - duration : drag.anchor, duration);
  }

  whole.addEventListener("pointerdown", (event) => {
    if (event.button || !total()) return;
    const [time, [start, stop]] = [timeAt(event), seen()];
    const duration = (draft ?? model.get("excerpt"))[1];
    const held = time >= start && time <= stop ? time - start : duration / 2;
    drag = { anchor: event.shiftKey ? time : anchorFor(time), held, duration, first: event, waiting: event.pointerType !== "mouse" };
    whole.setPointerCapture(event.pointerId);
    if (drag.anchor === null && !drag.waiting) follow(time);
  });
  whole.addEventListener("pointermove", (event) => {
    if (drag) drag.waiting &&= !isSideways(drag.first, event); // or the finger may mean to scroll
    if (drag && !drag.waiting) follow(timeAt(event));
    else whole.style.cursor = anchorFor(timeAt(event)) === null ? "" : "ew-resize";
  });
  whole.addEventListener("pointerup", (event) => drag?.waiting && drag.anchor === null && follow(timeAt(event)));
  whole.addEventListener("lostpointercapture", () => {
    drag = null;
    commit();
  });
  whole.addEventListener("keydown", (event) => {
    const [offset, duration] = draft ?? model.get("excerpt");
    const step = event.shiftKey ? 0.1 : 1;
    const change = {
      ArrowLeft: [-step, 0], ArrowRight: [step, 0], ArrowDown: [0, -step], ArrowUp: [0, step],
      PageDown: [-duration, 0], PageUp: [duration, 0], Home: [-Infinity, 0], End: [Infinity, 0],
    }[event.key];
    if (!change || !total() || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    event.stopPropagation();
    propose(offset + change[0], duration + change[1]);
    clearTimeout(timer);
    timer = setTimeout(commit, 150);
  });

  function answered() {
    if (!drag && !timer) draft = null;
    mark();
  }
  const ask = () => model.send({ kind: "hello" });
  const asking = setInterval(() => el.offsetWidth && !model.get("outline").complete && ask(), 1000);
  el.classList.add("sl-overview");
  el.append(whole, h("div", { class: "sl-times" }, span, length));
  model.on("change:outline", draw);
  model.on("change:excerpt", answered);
  draw();
  return () => {
    clearInterval(asking);
    model.off("change:outline", draw);
    model.off("change:excerpt", answered);
  };
}

export default { render };
