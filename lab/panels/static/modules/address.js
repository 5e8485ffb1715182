// Keeps the address and the history in step with the dashboard. `places.py` is the other half.
// The address holds the tab on show. The entry's state, which survives a reload, holds the others.

import { themed } from "./theme.js";

/** @typedef {{ entry: string, text: string, others: string[], versions: string[], push: boolean }} Place */

const MARK = "#settings=";
const LONGEST = 100001; // one character over the kernel's limit is enough for it to refuse
const DELAY = 250; // ms; browsers refuse a page that rewrites its address too often

/**
 * The address that opens a settings document.
 * @param {string} text
 */
export function addressOf(text) {
  const url = themed(location.href);
  url.hash = MARK + encodeURIComponent(JSON.stringify(JSON.parse(text)));
  return url.href;
}

/**
 * Open what the address says, and from then on follow both ways.
 * @param {import("@anywidget/types").AnyModel} model
 * @returns {() => void} stops following
 */
export function followAddress(model) {
  /** @type {Place | null} */
  let waiting = null;
  let timer = 0;

  function flush() {
    clearTimeout(timer);
    // A place that was on its way while the visitor went Back belongs to another entry.
    if (waiting && waiting.entry === history.state?.entry) {
      const { entry, others, versions, text } = waiting;
      history.replaceState({ entry, others, versions }, "", addressOf(text));
    }
    waiting = null;
  }

  /** @param {Place & { kind: string }} message */
  function receive(message) {
    if (message.kind !== "place") return;
    if (message.push) {
      flush();
      const { entry, others, versions, text } = message;
      history.pushState({ entry, others, versions }, "", addressOf(text));
    } else {
      waiting = message;
      clearTimeout(timer);
      timer = setTimeout(flush, DELAY);
    }
  }

  function arrive() {
    const fresh = { entry: Math.random().toString(36).slice(2), others: [], versions: [] };
    const { entry, others, versions } = { ...fresh, ...history.state };
    history.replaceState({ entry, others, versions }, "", themed(location.href));
    const fields = new URLSearchParams(location.hash.slice(1));
    const text = location.hash.startsWith(MARK) ? fields.get("settings")?.slice(0, LONGEST) : null;
    model.send({ kind: "arrive", entry, text, others, versions });
  }

  model.on("msg:custom", receive);
  window.addEventListener("popstate", arrive); // which a new fragment fires too
  arrive();
  return () => {
    clearTimeout(timer);
    model.off("msg:custom", receive);
    window.removeEventListener("popstate", arrive);
  };
}
