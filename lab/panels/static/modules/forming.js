// Replays how a factorisation formed. The fit runs at full speed, and the page takes its time after.

/** @typedef {import("./factor_paint.js").Factors} Factors */

const OPENING_MS = 2600; // for the first fit that a page shows
const AGAIN_MS = 900; // after a change
/** A run's first picture is held so long. A fit that ends by then is replayed; a longer is followed. */
const PATIENCE_MS = 1200;

export class Forming {
  /** @param {(factors: Factors, moment: number) => void} paint shows a moment among the stages */
  constructor(paint) {
    this.paint = paint;
    this.duration = OPENING_MS;
    /** When the present run's first picture came, as long as it is held. */
    this.heldSince = /** @type {number | null} */ (null);
    /** When the replay began, as long as it lasts. */
    this.began = /** @type {number | null} */ (null);
    this.factors = /** @type {Factors | null} */ (null);
  }

  /** @param {Factors} factors the kernel's latest */
  show(factors) {
    const [before, last] = [this.factors, factors.stages.length - 1];
    const iteration = factors.stages[last].iteration;
    const now = performance.now();
    this.factors = factors;
    if (matchMedia("(prefers-reduced-motion: reduce)").matches) return this.end();
    if (factors.passing) {
      const isNewRun = !before?.passing || iteration <= (before.stages.at(-1)?.iteration ?? 0);
      if (!isNewRun && this.heldSince !== null && now - this.heldSince < PATIENCE_MS) return;
      this.end();
      if (isNewRun && iteration <= 1) this.heldSince = now;
    } else if (!last) {
      this.end();
    } else if (!before || this.heldSince !== null) {
      [this.began, this.heldSince] = [now, null];
      this.tick();
    } else if (this.began === null) {
      this.end();
    }
  }

  /** Shows the latest factors, with no replay. */
  end() {
    if (this.began !== null) this.duration = AGAIN_MS;
    [this.began, this.heldSince] = [null, null];
    if (this.factors) this.paint(this.factors, this.factors.stages.length - 1);
  }

  tick() {
    const began = this.began;
    if (began === null || !this.factors) return;
    const done = (performance.now() - began) / this.duration;
    if (done >= 1) return this.end();
    this.paint(this.factors, done * (this.factors.stages.length - 1));
    requestAnimationFrame(() => this.began === began && this.tick());
  }
}
