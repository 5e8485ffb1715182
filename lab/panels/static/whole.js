// Starts the work on a whole file, and fetches the result a chunk at a time from `whole_file.py`.

function render({ model, el }) {
  const status = () => model.get("status");
  let ticket = null; // marks what this view asked for, so that no other view saves the file too
  let parts = null; // the chunks so far, while the file is being fetched
  let received = 0;

  const format = h("select", { class: "sl-button", "aria-label": "Format", title: "The format of the download" });
  function listFormats() {
    const [endings, chosen] = [model.get("endings"), format.value];
    format.replaceChildren(...endings.map((ending) => h("option", { value: ending, selected: ending === chosen }, ending.toUpperCase())));
  }
  const start = button(`${model.get("verb")} the whole file`, "", () => {
    ticket = String(Math.random());
    model.send({ kind: "start", ending: format.value, ticket });
  }, { class: "sl-button sl-primary" });
  const cancel = button("Cancel", "Stop, and save nothing", () => {
    ticket = parts = null;
    model.send({ kind: "cancel" });
  });
  const meter = h("progress", { "aria-label": "Progress of the whole file" });
  const label = h("span");
  const [ready, busy] = [h("div", {}, start, format), h("div", {}, label, meter, cancel)];
  const [summary, report] = [h("summary"), h("p")];
  const again = button("Save again", "Fetch the finished file once more", () => {
    ticket = String(Math.random());
    fetchFile();
    draw();
  });
  const saved = h("details", {}, summary, report, again);
  const problem = h("p", { class: "sl-error", role: "status" });
  const remark = h("p", { class: "sl-remark" });
  let stopAsking = () => {};
  function ask() {
    stopAsking();
    stopAsking = untilAnswered(() => model.send({ kind: "chunk", offset: received, ticket }));
  }
  function fetchFile() {
    [parts, received] = [[], 0];
    ask();
  }
  // The news that the work is done may be lost with the network, too.
  const poll = setInterval(() => ticket && !parts && status().state !== "error" && model.send({ kind: "hello" }), 5000);

  function draw() {
    const { state, done, name, size, text } = status();
    if (state === "idle" && el.dataset.state === "working") ticket = null;
    if (state !== "done") parts = null;
    else if (!parts && ticket && status().ticket === ticket) fetchFile();
    if (!parts) stopAsking();
    const working = state === "working" || Boolean(parts);
    const share = parts ? received / size : done;
    [ready.hidden, busy.hidden, saved.hidden] = [working, !working, working || state !== "done"];
    start.disabled = format.disabled = !model.get("offered");
    start.title = start.disabled ? "Drop a recording on the panel first"
      : "Treat all of the file as it is, at its own rate and with these settings, and download it";
    if (share) meter.value = share;
    else meter.removeAttribute("value");
    setText(label, share || parts ? `${parts ? "Saving" : "Treating"} ${Math.round(100 * share)}%` : "Examining");
    const outdated = state === "done" && model.get("outdated");
    const amount = size < 1e6 ? `${Math.ceil(size / 1e3)} kB` : `${(size / 1e6).toFixed(1)} MB`;
    setText(summary, state !== "done" ? "" : outdated ? `${name} is out of date: it lacks your latest changes. Press “${start.textContent}” to include them.` : `Saved ${name} (${amount})`);
    setText(again, outdated ? "Save the earlier result again" : "Save again");
    setText(report, state === "done" ? text : "");
    setText(remark, model.get("remark"));
    setText(problem, state === "error" ? text : "");
    el.dataset.state = working ? "working" : state;
  }

  function receive(message, buffers) {
    if (!parts || message.ticket !== ticket || message.offset !== received) return;
    parts.push(new Blob([buffers[0]])); // a browser can keep a Blob on disk
    received += buffers[0].byteLength;
    if (received < status().size) ask();
    else {
      saveFile(status().name, new Blob(parts));
      ticket = parts = null;
    }
    draw();
  }

  el.classList.add("sl-entire");
  el.append(ready, busy, remark, saved, problem);
  model.on("change:status", draw);
  model.on("change:offered", draw);
  model.on("change:remark", draw);
  model.on("change:outdated", draw);
  model.on("msg:custom", receive);
  model.on("change:endings", listFormats);
  listFormats();
  draw();
  model.send({ kind: "hello" });
  return () => {
    clearInterval(poll);
    stopAsking();
    model.off("msg:custom", receive);
  };
}

export default { render };
