// Tells the visitor of a Voilà page that its server or kernel is gone, and offers to reconnect.
// It asks the server and never the kernel: a busy kernel could not answer, and an answer would
// count as activity, so that no idle visit would ever end. In a notebook, the still takes over.
// JupyterHub counts every request as activity, so there it asks only while somebody is at the page.

const INTERVAL = 1500; // ms between questions
const PATIENCE = 3000; // ms for an answer
const ATTENTION = 10000; // ms after a visitor's last move, for which a hub is still asked
const DOUBTS = 2; // bad answers in a row before the visitor is told
const ENDED = "This visit has ended, because it was idle for long or its kernel stopped.";
const CRASHED = "This visit has ended, because its kernel stopped.";
const SILENT = "The connection to Stable Lab is lost.";
const STILL_SILENT = "The server does not answer yet. Check that it is running, and try again.";

/**
 * The address at which the server describes this page's kernel, or null if this is not Voilà.
 */
function kernelAddress() {
  const config = document.getElementById("jupyter-config-data")?.textContent;
  if (!document.body.dataset.voila || !config) return null;
  const { baseUrl, kernelId } = JSON.parse(config);
  return kernelId ? `${baseUrl}api/kernels/${kernelId}?no_track_activity=1` : null;
}

/**
 * The kernel's state and, if it has ended, a sentence that says why.
 * @param {string} address
 * @returns {Promise<{state: "alive" | "ended" | "detached" | "silent", reason?: string}>}
 */
async function ask(address) {
  try {
    const token = document.cookie.match(/\b_xsrf=([^;]*)/)?.[1] ?? "";
    const answer = await fetch(address, {
      headers: { "X-XSRFToken": token },
      cache: "no-store",
      signal: AbortSignal.timeout(PATIENCE),
    });
    if (answer.status === 404) return { state: "ended", reason: ENDED };
    if (answer.status === 410) return { state: "ended", reason: (await answer.json()).message };
    if (answer.status >= 500) return { state: "silent" }; // a proxy answers for the server
    return { state: answer.ok && (await answer.json()).connections > 0 ? "alive" : "detached" };
  } catch {
    return { state: "silent" };
  }
}

/**
 * @param {string} sentence
 * @param {string} address
 */
function banner(sentence, address) {
  const text = document.createElement("span");
  const kept = location.hash.startsWith("#settings=");
  text.textContent = kept ? `${sentence} Reconnect to carry on with the same settings.` : sentence;
  const button = document.createElement("button");
  button.textContent = "Reconnect";
  button.title = "Load the page again, with a new kernel";
  button.onclick = async () => {
    // With no server, a reload would swap the page for the browser's own error.
    if ((await ask(address)).state === "silent") text.textContent = STILL_SILENT;
    else location.reload();
  };
  const element = document.createElement("div");
  element.className = "sl-lost";
  element.setAttribute("role", "alert");
  element.append(text, button);
  return element;
}

/**
 * Ask until the kernel is known to be gone. Any lesser trouble may pass, and its banner with it.
 * @param {string} address
 */
async function watchPage(address) {
  /** @type {HTMLElement | null} */
  let shown = null;
  const isHub = /\/user\/[^/]+\//.test(address);
  let movedAt = Number.NEGATIVE_INFINITY;
  function noteMove() {
    movedAt = performance.now();
  }
  for (const sign of ["pointermove", "pointerdown", "keydown"]) {
    document.addEventListener(sign, noteMove, true);
  }
  for (let doubts = 0; ; ) {
    await new Promise((resolve) => setTimeout(resolve, INTERVAL));
    if (isHub && performance.now() - movedAt > ATTENTION) continue;
    const { state, reason } = await ask(address);
    // A kernel that crashed is started again under the same name, but without the widgets.
    const orphaned = Boolean(document.querySelector(".sl-panel.jupyter-widgets-disconnected"));
    doubts = state === "alive" && !orphaned ? 0 : doubts + 1;
    if (doubts === 0) {
      shown?.remove();
      shown = null;
    } else if (state === "ended" || (!shown && doubts >= DOUBTS)) {
      shown?.remove();
      shown = banner(reason ?? (state === "alive" ? CRASHED : SILENT), address);
      document.body.prepend(shown);
    }
    if (state === "ended") return;
  }
}

/**
 * Start the page's one watch, which all its panels share and which outlasts any of them.
 * @param {HTMLElement} _panel
 * @param {import("@anywidget/types").AnyModel} _model
 */
export function watchConnection(_panel, _model) {
  const address = kernelAddress();
  if (address && !document.body.dataset.slWatched) {
    document.body.dataset.slWatched = "true";
    watchPage(address);
  }
  return { disconnect() {} };
}
