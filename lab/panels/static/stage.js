// Lays out the toolbar, the scores, the plots and the player, and talks to `panel.py`.

// ipywidgets leaves its sliders unnamed for screen readers and its folds out of the keyboard's
// reach. This mends both, and lets a file be dropped anywhere on the panel.
function equip(panel) {
  function label() {
    for (const slider of panel.querySelectorAll(".widget-slider")) {
      const name = slider.querySelector("label")?.textContent ?? "";
      slider.querySelector(".noUi-handle")?.setAttribute("aria-label", name);
    }
    for (const fold of panel.querySelectorAll(".jupyter-widget-Collapse-header")) {
      Object.assign(fold, { tabIndex: 0, role: "button", title: "Show or hide the rarer settings" });
      fold.onkeydown = (event) => {
        if (event.key !== "Enter" && event.key !== " ") return;
        event.preventDefault();
        event.stopPropagation();
        fold.click();
      };
    }
  }
  label();
  const watcher = new MutationObserver(label);
  watcher.observe(panel.querySelector(".sl-controls") ?? panel, { childList: true, subtree: true });
  const target = (event) => event.dataTransfer.types.includes("Files") && [...panel.querySelectorAll(".sl-upload")].find((upload) => !upload.closest('.sl-picker[style*="display: none"]'));
  panel.ondragover = (event) => {
    if (!target(event)) return;
    event.preventDefault();
    panel.classList.add("sl-dropping");
  };
  panel.ondragleave = () => panel.classList.remove("sl-dropping");
  panel.ondrop = (event) => {
    panel.classList.remove("sl-dropping");
    if (!target(event)) return;
    event.preventDefault();
    event.stopPropagation();
    target(event).dispatchEvent(new CustomEvent("sl-files", { detail: [...event.dataTransfer.files] }));
  };
  return watcher;
}

function render({ model, el }) {
  const send = (kind, details = {}) => model.send({ kind, ...details });
  const status = () => model.get("status");
  const plots = [];
  const player = new Player(model, (seconds, track) => plots.forEach((plot) => plot.setTime(seconds, track)));
  const lens = new Lens(model, () => schedule());
  const brushes = new Brushes(el, (action) => send("edit", { action }));
  const actions = {
    lens,
    player,
    hear: (track) => player.tracks?.includes(track) && player.choose(track),
    edit: (details) => {
      if (details.action === "paint") el.classList.add("sl-painted"); // a calm panel then offers Undo
      if (details.action === "drag") player.followFit();
      send("edit", { brush: brushes.chosen, ...details });
    },
  };
  const dialog = textDialog();
  const blind = new BlindTest(model, player);

  const run = button("Pause", "Pause, continue or run again",
    () => send("command", { name: status().state === "running" ? "pause" : "run" }), { class: "sl-button sl-run", "data-tool": "run" });
  const slow = button("Slow", "Slow motion: show every step", () => {
    model.set("slow", !model.get("slow"));
    model.save_changes();
  }, { "data-tool": "slow" });
  const pin = button("Pin", "Keep this result to compare others with it. A fifth takes the place of the oldest.",
    () => send("pin", { keep: true, track: player.track ?? "", toggle: true }), { "data-tool": "pin" });
  const meter = h("progress", { "aria-label": "Progress" });
  const counter = h("span", { class: "sl-counter" });
  const download = (label, tip, what) => button(label, tip, () => send("download", { what, track: player.track ?? "" }),
    ["figure", "data"].includes(what) ? { "data-tool": what } : {});
  const wav = h("span", { class: "sl-bar", "data-tool": "wav" }, download("WAV", "Save the chosen track as it was computed and scored. Impulses in it can be very loud", "wav"),
    download("As heard", "Save the chosen track as a WAV file, after the player's gain and limiter", "heard"));
  const extras = h("span", { class: "sl-bar", "data-tool": "data" });
  const own = h("span", { class: "sl-bar sl-own" });
  const toolbar = h("div", { class: "sl-bar sl-toolbar" },
    h("span", { class: "sl-bar" }, run,
      button("Step", "Take one step", () => send("command", { name: "step" }), { class: "sl-button sl-step", "data-tool": "step" }),
      button("Reset", "Go back to the first step and wait", () => send("command", { name: "reset" }), { class: "sl-button sl-step", "data-tool": "reset" }),
      slow, pin, own, meter, counter),
    h("span", { class: "sl-bar" }, h("span", { class: "sl-counter sl-save", "data-tool": "wav figure data" }, "Save"), wav,
      download("Figure", "Save the plots as a PNG file", "figure"),
      download("Data", "Save the factors and other arrays as a NumPy .npz file", "data"), extras,
      button("Python", "Show the code that reproduces this result", () => send("python"), { "data-tool": "python" })));
  const hint = h("div", { class: "sl-hint" });
  const error = h("div", { class: "sl-error", role: "alert" });
  const busy = new BusyMark(el);
  const caution = h("div", { class: "sl-caution", role: "status" });
  const scores = h("div", { class: "sl-scores" });
  const caption = h("div", { class: "sl-caption" });
  const grid = h("div", { class: "sl-grid" }, h("div", { class: "sl-waiting" }, "Preparing the first picture…"));
  const sweep = new SweepView(model, grid);
  own.before(sweep.buttons);
  el.classList.add("sl-stage");
  el.append(player.el, toolbar, h("div", { class: "sl-notice" }, explanation(model), hint, error, busy.el, brushes.el, caution),
    h("div", { class: "sl-summary" }, scores, hearingScore(model, player), caption), grid, dialog.el, blind.el);

  sweep.buttons.dataset.tool = "sweep";
  chooseTools(el, model.get("toolbar"));

  const seen = {};
  const fresh = (name, value) => {
    const key = JSON.stringify(value);
    return seen[name] !== key && ((seen[name] = key), true);
  };

  function layOut(rows, heights) {
    let index = 0;
    grid.replaceChildren(...rows.map((widths, row) =>
      h("div", { class: "sl-row", style: `--height:${heights[row]}` }, ...widths.map((width) => {
        const plot = (plots[index++] ??= new PlotView(actions));
        plot.el.style.setProperty("--share", width);
        return plot.el;
      }))));
  }

  function drawScene({ rows, heights, beside, scores: values, caption: text, notes, actions: labels, tips, brushes: colours }) {
    if (fresh("brushes", colours)) brushes.show(colours);
    if (fresh("actions", labels)) {
      own.replaceChildren(...labels.map((action) => button(action, tips[action] ?? `${action} the last edit`, () => actions.edit({ action }))));
    }
    if (fresh("layout", [rows, heights])) layOut(rows, heights);
    grid.classList.toggle("sl-beside", Boolean(beside));
    grid.dataset.columns = beside ? Math.min(3, Math.ceil(rows[1].length / 3)) : "";
    const hasParts = rows.flat().some((_, index) => model.get(`plot${index}`).names?.length);
    el.classList.toggle("sl-watching", Boolean(beside || hasParts || el.closest(".sl-function:not(.sl-one-step)")));
    const filled = lens.filled ? rows.flat().findIndex((_, index) => model.get(`plot${index}`).title === lens.filled) : -1;
    el.closest(".sl-panel")?.classList.toggle("sl-filling", filled >= 0);
    rows.flat().forEach((_, index) => {
      plots[index].el.classList.toggle("sl-filled", index === filled);
      const left = plots[index].el.previousSibling && plots[index - 1].plot;
      plots[index].show(model.get(`plot${index}`), left);
      plots[index].closer.refresh();
    });
    player.report();
    if (fresh("scores", values.map(([label]) => label))) {
      // The pinned results' scores come last.
      const unpin = (label, index) => (index < 0 ? "" : button("×", `Remove ${label}`,
        () => send("unpin", { index }), { class: "sl-unpin", "aria-label": `Remove ${label}` }));
      scores.replaceChildren(...values.map(([label], index) =>
        h("div", {}, h("span", {}, label), h("b"), unpin(label, index - values.length + status().pins))));
    }
    values.forEach(([label, value], index) => {
      setText(scores.children[index].children[1], value);
      scores.children[index].title = tips[label] ?? label;
    });
    if (fresh("caption", [text, notes])) {
      caption.replaceChildren(text.slice(0, text.length - notes.length), notes && h("span", { class: "sl-notes" }, notes));
    }
  }

  function draw() {
    const { state, step, total, frame, pinned, files = [], notes = {} } = status();
    lens.settle();
    if (model.get("scene").rows) drawScene(model.get("scene"));
    else if (state === "error") setText(grid.firstChild, "Nothing to show yet.");
    if (fresh("buttons", [state, pinned, model.get("slow"), files, notes])) {
      setText(run, { running: "Pause", paused: "Continue" }[state] ?? "Run");
      run.classList.toggle("sl-primary", state === "paused");
      pin.setAttribute("aria-pressed", Number.isInteger(pinned));
      slow.setAttribute("aria-pressed", model.get("slow"));
      extras.replaceChildren(...files.map((name) => download(name, [`Save ${name}`, notes[name]].filter(Boolean).join(". "), name)));
    }
    if (total || state === "error") meter.value = total ? step / total : 0;
    setText(counter, total ? `${step} / ${total}` : step ? `step ${step}` : "");
    setText(hint, model.get("hint"));
    setText(caution, model.get("caution"));
    setText(error, model.get("error"));
    busy.follow(status(), Boolean(model.get("error")));
    player.offer();
    const [shown, { main }] = [plots.filter((plot) => grid.contains(plot.el)), model.get("audio")];
    markSpareTracks(player.choices, shown, main);
    markMainPlot(shown, main, model.get("scene").focus);
    wav.hidden = player.el.hidden;
    Object.assign(el.dataset, { state, frame, step: step ?? 0 });
  }

  // One message changes several traits; draw once for all of them.
  let queued = false;
  function schedule() {
    if (queued) return;
    queued = true;
    queueMicrotask(() => {
      queued = false;
      draw();
    });
  }

  function receive(message, buffers) {
    if (message.kind === "track") player.receive(message, buffers ?? []);
    else if (message.kind === "blind") blind.receive(message, buffers);
    else if (message.kind === "failed") {
      player.giveUp();
      blind.fail();
    } else if (message.kind === "stop") player.stop();
    // Another view of this widget may have asked; only the one in use answers.
    else if (document.querySelectorAll(`[data-widget="${el.dataset.widget}"]`).length > 1 && !el.matches(":hover, :focus-within")) return;
    else if (message.kind === "file") saveFile(message.name, buffers[0]);
    else if (message.kind === "python") dialog.open("The Python that reproduces this result", message.text);
  }

  el.dataset.widget = WIDGET;
  for (const name of ["status", "scene", "error", "hint", "caution", "slow"]) model.on(`change:${name}`, schedule);
  model.on("msg:custom", receive);
  const watchers = [new MutationObserver(() => setTimeout(() => plots.forEach((plot) => plot.retheme()), 200))];
  watchers[0].observe(document.body, { attributeFilter: ["data-jp-theme-name", "data-jp-theme-light"] });
  const attached = new ResizeObserver(() => {
    const panel = el.closest(".sl-panel");
    if (!panel) return;
    attached.disconnect();
    watchers.push(keepCalm(panel, el, () => {
      plots.forEach((plot) => plot.retheme());
      schedule();
    }));
    watchers.push(watchKernel(panel, model, player), equip(panel), watchConnection(panel, model), scrollFromSliders(panel), busy.watch(panel));
  });
  attached.observe(el);
  draw();
  followDevice();
  send("hello", { page: WIDGET });
  return () => {
    player.dispose();
    blind.end();
    for (const watcher of [attached, sweep.watcher, ...watchers, ...plots.map((plot) => plot.watcher)]) watcher.disconnect();
  };
}

const WIDGET = Math.random().toString(36).slice(2); // each widget loads its own copy of this module

export default { render };
