// Marks a panel as busy from the start of an upload until the first picture of its file, and
// while a user's own function has yet to give its first result.

/**
 * @typedef {{ state: string, frame: number, step?: number, pins?: number, waiting?: boolean }} Status
 * @typedef {{ name: string, phase: "sending" | "sent" | "failed" }} Upload
 */

export class BusyMark {
  /** @param {HTMLElement} stage */
  constructor(stage) {
    this.stage = stage;
    this.el = Object.assign(document.createElement("div"), {
      className: "sl-busy",
      role: "status",
    });
    this.upload = /** @type {Upload | null} */ (null);
    this.status = /** @type {Status} */ ({ state: "running", frame: 0 });
    this.hasError = false;
  }

  /**
   * Follows the upload buttons of a panel.
   * @param {HTMLElement} panel
   * @returns {{disconnect(): void}}
   */
  watch(panel) {
    const told = (/** @type {Event} */ event) => {
      const upload = /** @type {CustomEvent<Upload>} */ (event).detail;
      this.upload = upload.phase === "failed" ? null : upload;
      this.draw();
    };
    panel.addEventListener("sl-upload", told);
    return { disconnect: () => panel.removeEventListener("sl-upload", told) };
  }

  /**
   * @param {Status} status the kernel's latest
   * @param {boolean} hasError
   */
  follow(status, hasError) {
    const before = this.status;
    // The former sound is drawn again while its fit runs on, and when its pins are put aside.
    const runsOn =
      [before, status].every(({ state }) => state === "running") &&
      (status.step ?? 0) > (before.step ?? Infinity);
    const isFormer = runsOn || (status.pins ?? 0) < (before.pins ?? 0);
    if (this.upload?.phase === "sent" && status.frame !== before.frame && !isFormer) {
      this.upload = null;
    }
    [this.status, this.hasError] = [status, hasError];
    const isWaiting = status.state === "running" && Boolean(status.waiting);
    this.stage.classList.toggle("sl-is-waiting", isWaiting);
    this.draw();
  }

  draw() {
    const { upload } = this;
    const isSent = upload?.phase === "sent";
    const isBusy = upload && !(isSent && this.hasError);
    const text = isBusy ? `${isSent ? "Working on" : "Uploading"} ${upload.name}…` : "";
    if (text === this.el.textContent) return;
    this.el.textContent = text;
    this.stage.classList.toggle("sl-is-busy", Boolean(text));
  }
}
