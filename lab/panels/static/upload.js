// Sends files a chunk at a time, each after the kernel has taken the one before.

const CHUNK = 1 << 20;

function render({ model, el }) {
  const label = `Upload (≤ ${model.get("limit") / 1e6} MB)`;
  const input = h("input", {
    type: "file", hidden: true, multiple: model.get("multiple"),
    "aria-label": model.get("wanted") || "Sound file",
    onchange: () => send([...input.files]),
  });
  const tip = `Choose a ${model.get("wanted") || "recording"}, or drop one on the panel`;
  const pick = button(label, tip, () => input.click());
  const waiting = new Map();
  let current = null;

  const announce = (name, phase) => el.dispatchEvent(new CustomEvent("sl-upload", { bubbles: true, detail: { name, phase } }));
  const answered = (message) => waiting.get(message.id)?.(message.ok);
  function deliver(message, buffers) {
    const id = Math.random();
    let stop;
    return new Promise((resolve) => {
      waiting.set(id, resolve);
      stop = untilAnswered((again) => {
        if (again) setText(pick, "Waiting to resume");
        model.send({ ...message, id, again }, undefined, buffers);
      });
    }).finally(() => {
      stop();
      waiting.delete(id);
    });
  }

  async function sendOne(file, index, isLast, job) {
    const about = { name: file.name, size: file.size, index };
    // The kernel words the refusal; none of the file's bytes travel.
    if (file.size > model.get("limit")) return deliver({ ...about, offset: 0 }, []);
    for (let offset = 0; offset === 0 || offset < file.size; offset += CHUNK) {
      const chunk = await file.slice(offset, offset + CHUNK).arrayBuffer();
      if (current !== job) return false;
      setText(pick, `Uploading ${Math.round((100 * offset) / (file.size || 1))}%`);
      const last = isLast && offset + CHUNK >= file.size;
      announce(file.name, last ? "sent" : "sending");
      if (!(await deliver({ ...about, offset, last }, chunk.byteLength ? [chunk] : []))) return false;
    }
    return true;
  }

  async function send(files) {
    for (const giveUp of waiting.values()) giveUp(false);
    const job = (current = files.slice(0, model.get("multiple") ? undefined : 1));
    let ending = label;
    let taken = false;
    el.classList.add("sl-sending");
    try {
      for (const [index, file] of job.entries()) {
        taken = await sendOne(file, index, index === job.length - 1, job);
        if (!taken) break;
      }
    } catch {
      taken = false;
      ending = "Unreadable: try a file"; // a folder was dropped, or the file has gone
    }
    if (current === job) {
      if (!taken) announce("", "failed");
      setText(pick, ending);
      el.classList.toggle("sl-sending", ending !== label);
      input.value = "";
    }
  }

  el.classList.add("sl-upload");
  el.addEventListener("sl-files", (event) => send(event.detail));
  el.append(pick, input);
  model.on("msg:custom", answered);
  const recorder = microphone((file) => send([file]), (refused) => model.send({ refused }),
    () => model.send({ recording: true }));
  if (model.get("microphone")) el.append(recorder.el);
  return () => {
    recorder.close();
    for (const giveUp of waiting.values()) giveUp(false);
    model.off("msg:custom", answered);
  };
}

export default { render };
