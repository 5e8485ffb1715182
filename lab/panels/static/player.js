// One player for all tracks. It keeps its place when the track or the result changes.

const FADE = 0.012; // seconds; long enough that a switch does not click
const RATE = 48000; // Hz; the kernel resamples every track to it, as a browser would do that badly
const NUMBERED = /^(Component|Factor) \d+$/; // these go into a menu

function audioBuffer({ sr, channels }, bytes) {
  const samples = typed(Float32Array, bytes);
  const length = samples.length / channels;
  const buffer = new AudioBuffer({ length, sampleRate: sr, numberOfChannels: channels });
  for (let c = 0; c < channels; c++) buffer.copyToChannel(samples.subarray(c * length, (c + 1) * length), c);
  return buffer;
}

class Player {
  // `moved(seconds, track)` is told where the playhead is.
  constructor(model, moved) {
    Object.assign(this, { model, moved, cache: new Map(), position: 0, playing: false, looping: true });
    this.toggle = button("▶ Play", "Play or stop the chosen track", () => (this.playing ? this.stop() : this.play()),
      { class: "sl-button sl-primary sl-play", disabled: true });
    this.choices = h("div", { class: "sl-tracks", role: "group", "aria-label": "Track" });
    this.slider = h("input", {
      type: "range", min: 0, max: 1, step: 0.01, value: 0, "aria-label": "Position", title: "Position",
      oninput: () => this.seek(this.slider.value * (this.buffer?.duration ?? 0)),
    });
    this.clock = h("span", { class: "sl-clock" });
    this.loop = button("Loop", "Start again at the end", () => this.select(null, !this.looping), { class: "sl-button sl-loop", "aria-pressed": "true" });
    this.chip = button("", "Loop the whole sound again (Esc)", () => this.select(null), { hidden: true });
    this.el = h("div", { class: "sl-player" }, this.toggle, this.choices, this.slider, this.clock, this.loop, this.chip);
    this.yield = (event) => event.detail !== this && this.stop();
    window.addEventListener("sl-play", this.yield);
  }

  // The kernel has new tracks on offer.
  offer() {
    const { tracks = [], main, version } = this.model.get("audio");
    this.el.hidden = !this.model.get("status").audible;
    if (version === this.version || !tracks.length) return;
    this.version = version;
    this.cache.clear();
    if (JSON.stringify(tracks) !== JSON.stringify(this.tracks)) this.list((this.tracks = tracks));
    this.choose(tracks.includes(this.track) ? this.track : main || tracks[0]);
  }

  list(tracks) {
    const many = tracks.filter((name) => NUMBERED.test(name));
    this.buttons = tracks.filter((name) => !NUMBERED.test(name))
      .map((name) => button(name.replace(/^Pinned (?=\d$)/, ""), `Hear: ${name}`, () => this.choose(name),
        { "aria-label": name })); // after Pinned come 2, 3 and 4
    this.menu = h("select", {
      class: "sl-button", "aria-label": "Component", title: "Hear one component",
      onchange: () => this.choose(this.menu.value),
    }, h("option", { value: "", disabled: true }, `${many[0]?.split(" ")[0]}…`), ...many.map((name) => h("option", {}, name)));
    this.choices.replaceChildren(...this.buttons, many.length ? this.menu : "");
  }

  choose(name) {
    this.track = name;
    for (const choice of this.buttons) choice.setAttribute("aria-pressed", choice.ariaLabel === name);
    this.menu.value = NUMBERED.test(name) ? name : "";
    this.menu.classList.toggle("sl-chosen", NUMBERED.test(name));
    this.sync();
  }

  // A drag along a fit's curves must be heard, so a track that is not made of the factors gives way.
  followFit() {
    if (!this.tracks || NUMBERED.test(this.track) || this.track === "Mix") return;
    const model = this.tracks.includes("Model") ? "Model" : this.model.get("audio").main;
    if (model && model !== this.track) this.choose(model);
  }

  // Plays a track as soon as it is here; for any other name, the chosen track.
  audition(name) {
    this.eager = true;
    if (this.tracks?.includes(name)) this.choose(name);
    else if (this.track) this.sync();
  }

  // Loops a span of seconds, or for null the whole sound.
  select(span, looping = true) {
    if (span && span[1] <= span[0]) span = null;
    this.position = span ? span[0] : this.now();
    Object.assign(this, { span, looping });
    this.loop.setAttribute("aria-pressed", looping);
    this.chip.hidden = !span;
    if (span) setText(this.chip, `${span.map((seconds) => seconds.toFixed(span[1] - span[0] < 0.1 ? 3 : 2)).join("–")} s ×`);
    if (this.playing) this.start();
    this.report();
  }

  // Plays the chosen track if it is here, and otherwise asks for it, one request at a time.
  sync() {
    const buffer = this.cache.get(this.track);
    if (buffer && buffer !== this.buffer) {
      this.position = this.now() % buffer.duration;
      this.buffer = buffer;
      this.toggle.disabled = false;
      if (this.span?.[0] >= buffer.duration) this.select(null);
      if (this.playing) this.start();
    }
    if (buffer && this.eager && !this.playing) this.play();
    this.eager &&= !buffer;
    this.el.dataset.ready = buffer ? this.version : "";
    this.report();
    if (buffer || this.asking) return;
    this.asking = true;
    this.stopAsking?.();
    this.stopAsking = untilAnswered(() => this.model.send({ kind: "track", name: this.track, rate: RATE }));
  }

  receive({ name, version, sr, channels }, [bytes]) {
    this.giveUp();
    if (bytes) {
      if (this.cache.size > 7) this.cache.delete(this.cache.keys().next().value);
      if (version >= this.version) this.cache.set(name, audioBuffer({ sr, channels }, bytes));
    }
    if (bytes || name !== this.track) this.sync();
  }

  giveUp() {
    this.asking = false;
    this.stopAsking?.();
  }

  now() {
    if (!this.voice) return this.position;
    const { duration } = this.voice.source.buffer;
    const time = this.voice.from + Player.context.currentTime - this.voice.at;
    const { loop, loopStart, loopEnd } = this.voice.source;
    return loop ? loopStart + ((time - loopStart) % (loopEnd - loopStart)) : Math.min(time, duration);
  }

  play() {
    askForPlayback();
    Player.context ??= new AudioContext({ sampleRate: RATE });
    Player.context.resume();
    window.dispatchEvent(new CustomEvent("sl-play", { detail: this }));
    this.playing = true;
    setText(this.toggle, "■ Stop");
    this.start();
    this.ticker = setInterval(() => (this.el.offsetParent ? this.report() : this.stop()), 33);
  }

  start() {
    const context = Player.context;
    const at = context.currentTime;
    this.release();
    const [loopStart, loopEnd] = (this.span ?? [0, Infinity]).map((seconds) => clamp(seconds, 0, this.buffer.duration));
    if (this.position < loopStart || this.position >= loopEnd) this.position = loopStart;
    const source = new AudioBufferSourceNode(context, { buffer: this.buffer, loop: this.looping, loopStart, loopEnd });
    const fader = new GainNode(context, { gain: 0 });
    fader.gain.setTargetAtTime(1, at, FADE / 3);
    source.connect(fader).connect(context.destination);
    source.onended = () => {
      fader.disconnect();
      if (this.voice?.source !== source) return;
      this.stop();
      this.seek(0);
    };
    source.start(at, this.position);
    this.voice = { source, fader, at, from: this.position };
  }

  release() {
    if (!this.voice) return;
    const at = Player.context.currentTime;
    this.voice.fader.gain.setTargetAtTime(0, at, FADE / 3);
    this.voice.source.stop(at + 3 * FADE);
    this.voice = null;
  }

  stop() {
    this.position = this.now();
    this.release();
    this.playing = this.eager = false;
    clearInterval(this.ticker);
    setText(this.toggle, "▶ Play");
  }

  seek(seconds, track) {
    if (!this.buffer) return;
    if (this.span && (seconds < this.span[0] || seconds > this.span[1])) this.select(null);
    this.position = clamp(seconds, 0, this.buffer.duration - 1e-3);
    if (this.playing) this.start();
    if (this.tracks.includes(track)) this.choose(track);
    this.report();
  }

  report() {
    const [seconds, duration] = [this.now(), this.buffer?.duration ?? 0];
    this.slider.value = duration ? seconds / duration : 0;
    setText(this.clock, `${seconds.toFixed(1)} / ${duration.toFixed(1)} s`);
    this.moved(this.playing || seconds > 0 ? seconds : null, this.track);
  }

  dispose() {
    this.giveUp();
    this.stop();
    window.removeEventListener("sl-play", this.yield);
  }
}
