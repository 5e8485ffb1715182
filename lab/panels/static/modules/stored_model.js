// Takes the place of a kernel for a stage: it has the widget's traits, and answers its messages
// from stored results.

/**
 * @typedef {import("./stored_blobs.js").Track} Track
 * @typedef {Promise<{ channels: number, bytes: DataView }>} Samples
 * @typedef {{
 *   scene: object, plots: any[], status: { state: string, step: number, total: number },
 *   hint: string, main: string, tracks: Record<string, Track>,
 * }} State A run at one of its steps.
 * @typedef {{
 *   last: State, earlier: State[], hearing: object, formulas: object[], caution?: string,
 * }} Result
 * @typedef {{ title: string, guide: object, hint: string, isOwnHint: boolean, toolbar: string[] }} Words
 */

const STEP_MS = 300; // chosen: how long Run shows each stored step

/**
 * The stages of the factors in one plot, through the steps that have factors of the same size.
 * @param {State[]} states
 * @param {number} index
 */
function stagesOf(states, index) {
  const shape = (/** @type {State | undefined} */ state) => {
    const plot = state?.plots[index];
    return `${plot?.factors?.components.length} ${plot?.factors?.length} ${plot?.shape}`;
  };
  return states
    .filter((state) => shape(state) === shape(states.at(-1)))
    .flatMap((state) => state.plots[index].factors.stages);
}

/** @param {object[]} plots as the traits that a stage reads */
function slots(plots) {
  return Object.fromEntries(plots.map((plot, index) => [`plot${index}`, plot]));
}

export class StoredModel {
  /**
   * @param {Words} words
   * @param {import("./stored_blobs.js").Blobs} blobs
   */
  constructor({ title, guide, hint, isOwnHint, toolbar }, blobs) {
    this.blobs = blobs;
    this.hint = hint;
    this.isOwnHint = isOwnHint;
    /** @type {Record<string, any>} */
    this.traits = {
      ...{ title, guide, hint, toolbar, error: "", caution: "", slow: false, formulas: [] },
      ...{ scene: {}, audio: {}, hearing: {}, sweep: {}, sweep_form: {} },
      status: { state: "running", frame: 0 },
    };
    /** @type {Map<string, Function[]>} */
    this.listeners = new Map();
    this.result = /** @type {Result | null} */ (null);
    /** The place among the result's steps of the one that was last asked for. */
    this.place = 0;
    this.tracks = /** @type {Record<string, Track>} */ ({});
    /** Each request takes the next number, and only the latest is shown. */
    this.requests = { result: 0, state: 0 };
    this.plots = /** @type {any[]} */ ([]);
    this.shownStages = "";
    /** What the player last asked for, and the track that was last decoded. */
    this.asked = /** @type {{ name: string, rate: number } | null} */ (null);
    this.decoded = /** @type {{ blob: string, samples: Samples } | null} */ (null);
  }

  /** The result's steps. */
  get states() {
    return this.result ? [...this.result.earlier, this.result.last] : [];
  }

  /** @param {string} name */
  get(name) {
    return this.traits[name] ?? {};
  }

  /**
   * @param {string} name
   * @param {unknown} value
   */
  set(name, value) {
    this.update({ [name]: value });
  }

  save_changes() {}

  /**
   * @param {string} event
   * @param {Function} listener
   */
  on(event, listener) {
    this.listeners.set(event, [...(this.listeners.get(event) ?? []), listener]);
  }

  /**
   * @param {string} event
   * @param {...unknown} details
   */
  emit(event, ...details) {
    for (const listener of this.listeners.get(event) ?? []) listener(...details);
  }

  /** @param {Record<string, unknown>} traits */
  update(traits) {
    Object.assign(this.traits, traits);
    for (const name of Object.keys(traits)) this.emit(`change:${name}`);
  }

  /** @param {unknown} error the last good picture stays, as in the lab, but its steps go */
  fail(error) {
    this.result = null;
    const status = { ...this.traits.status, state: "error" };
    this.update({ status, error: error instanceof Error ? error.message : String(error) });
  }

  /** @param {{ blob: string, files: string[] }} entry the result to show */
  async open(entry) {
    const request = ++this.requests.result;
    try {
      const result = await this.blobs.result(entry);
      if (request !== this.requests.result) return;
      this.requests.state++;
      if (result.error) return this.fail(result.error);
      this.result = result;
      await this.show(this.states.length - 1);
    } catch (error) {
      if (request === this.requests.result) this.fail(error);
    }
  }

  /** @param {number} place among the result's steps */
  async show(place) {
    const { result, states } = this;
    if (!result) return;
    const request = ++this.requests.state;
    const [state, isLast] = [states[place], place === states.length - 1];
    this.place = place;
    const tracks = { ...result.last.tracks, ...state.tracks };
    // The player will ask for its track again, so that is decoded while the pictures are.
    const { asked } = this;
    if (asked && asked.name in tracks) this.samples(tracks[asked.name], asked.rate).catch(() => {});
    const stored = state.plots.map((plot, index) =>
      plot.factors && isLast
        ? { ...plot, factors: { ...plot.factors, stages: stagesOf(states, index) } }
        : plot,
    );
    /** @type {any[]} */
    const plots = await this.blobs.filled(stored);
    if (request !== this.requests.state) return;

    const frame = this.traits.status.frame + 1;
    const stages = JSON.stringify(stored.map((plot) => plot.factors?.stages.at(-1)));
    const isAnotherFit = isLast && stages !== this.shownStages;
    if (isLast) this.shownStages = stages;
    this.tracks = tracks;
    const names = Object.keys(this.tracks);
    const { filled, request: answered } = this.traits.scene;
    this.plots = plots;
    this.update({
      ...slots(plots),
      scene: { ...state.scene, filled, request: answered },
      status: { ...state.status, frame, pins: 0, audible: names.length > 0 },
      audio: { version: frame, tracks: names, main: state.main },
      hearing: isLast ? { ...result.hearing, frame } : { ...result.hearing, value: "n/a" },
      formulas: result.formulas,
      hint: isLast ? (!this.isOwnHint && state.hint) || this.hint : this.soundNote(state),
      caution: result.caution ?? "",
      error: "",
    });
    if (isAnotherFit && frame > 1) await this.replay(); // a stage replays its first fit by itself
  }

  get hasStages() {
    return this.plots.some((plot) => plot.factors?.stages.length > 1);
  }

  /** Shows the run again: as factors that form, or else step by step until the user does more. */
  async runAgain() {
    if (this.hasStages) return this.replay();
    for (const place of this.states.keys()) {
      const request = this.requests.state + 1;
      await this.show(place);
      await new Promise((resolve) => setTimeout(resolve, STEP_MS));
      if (request !== this.requests.state) return;
    }
  }

  /** Lets the factors on show form again. A stage does so once it has seen their start running. */
  async replay() {
    if (!this.hasStages) return;
    const starts = this.plots.map((plot) => {
      const stages = plot.factors?.stages.slice(0, 1);
      return stages ? { ...plot, factors: { ...plot.factors, stages, passing: true } } : plot;
    });
    this.update({ ...slots(starts), scene: this.traits.scene });
    await null; // the stage draws in a microtask
    this.update({ ...slots(this.plots), scene: this.traits.scene });
  }

  /** @param {State} state an earlier step, which has at most one track of its own */
  soundNote({ status, tracks }) {
    const [own] = Object.keys(tracks);
    const step = `This is step ${status.step}.`;
    if (!Object.keys(this.tracks).length) return step;
    if (own) return `${step} Play ${own} to hear it; the other tracks are those of the last step.`;
    return `${step} The tracks are those of the last step.`;
  }

  /** @param {Record<string, any>} message as `Panel.handlers` would get it */
  send(message) {
    const last = this.states.length - 1;
    const answers = {
      track: () => this.sendTrack(message.name, message.rate),
      look: async () => {
        const { filled, request } = message;
        this.update({ scene: { ...this.traits.scene, filled, request } });
      },
      edit: async () => {
        if (message.action !== "drag") return;
        const away = this.states.map(({ status }) => Math.abs(status.step - message.x));
        const place = away.indexOf(Math.min(...away));
        if (place !== this.place) await this.show(place);
      },
      command: async () => {
        if (message.name === "run") await (this.place === last ? this.runAgain() : this.show(last));
        else await this.show(message.name === "step" && this.place < last ? this.place + 1 : 0);
      },
    };
    Reflect.get(answers, message.kind)?.().catch((/** @type {unknown} */ error) => {
      this.emit("msg:custom", { kind: "failed" });
      this.fail(error);
    });
  }

  /**
   * @param {string} name
   * @param {number} rate
   */
  async sendTrack(name, rate) {
    const reply = { kind: "track", name, version: this.traits.audio.version, sr: rate };
    this.asked = { name, rate };
    const { channels, bytes } = await this.samples(this.tracks[name], rate);
    this.emit("msg:custom", { ...reply, channels }, [bytes]);
  }

  /**
   * @param {Track} track
   * @param {number} rate
   */
  samples(track, rate) {
    if (this.decoded?.blob !== track.blob) {
      this.decoded = { blob: track.blob, samples: this.blobs.samples(track, rate) };
    }
    return this.decoded.samples;
  }
}
