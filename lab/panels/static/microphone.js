// A button that records from the microphone and hands over a WAV file.

const LONGEST_TAKE = 60; // seconds

// The first channel of an AudioBuffer as a floating-point WAV file.
function wavFile(buffer, name) {
  const samples = buffer.getChannelData(0);
  const [size, rate] = [samples.byteLength, buffer.sampleRate];
  const [words, halves] = [Uint32Array, Uint16Array].map((Type) => (...values) => Type.from(values));
  const format = [words(16), halves(3, 1), words(rate, 4 * rate), halves(4, 32)];
  return new File(["RIFF", words(36 + size), "WAVEfmt ", ...format, "data", words(size), samples], name);
}

// `recorded` gets the file, and `refused` the name of what went wrong.
function microphone(recorded, refused, started) {
  const idle = "● Rec";
  const name = "Rec (record from the microphone)"; // a spoken name must hold the words on show
  const el = button(idle, `Record up to ${LONGEST_TAKE} s from the microphone`, toggle,
    { class: "sl-button sl-record", "aria-label": name, "aria-pressed": "false" });
  let recorder = null;
  let busy = false;
  let gone = false;

  function show(text) {
    setText(el, text);
    el.setAttribute("aria-pressed", text !== idle);
    el.setAttribute("aria-label", text === idle ? name : "Stop recording");
  }

  async function capture(stream) {
    const [chunks, began] = [[], performance.now()];
    const mimeType = ["audio/webm;codecs=pcm"].find((type) => MediaRecorder.isTypeSupported(type));
    recorder = new MediaRecorder(stream, mimeType ? { mimeType } : { audioBitsPerSecond: 256000 });
    recorder.ondataavailable = (event) => chunks.push(event.data);
    const stopped = new Promise((resolve) => (recorder.onstop = resolve));
    function tick() {
      const seconds = (performance.now() - began) / 1000;
      show(`■ Stop recording, ${Math.floor(seconds)} s`);
      // Out of sight, nothing would show that the microphone is on.
      if (seconds >= LONGEST_TAKE || !el.offsetWidth) recorder.stop();
    }
    recorder.start();
    tick();
    const ticking = setInterval(tick, 200);
    await stopped;
    clearInterval(ticking);
    return new Blob(chunks).arrayBuffer();
  }

  async function toggle() {
    if (busy) return recorder?.stop();
    if (!window.isSecureContext) return refused("Insecure");
    if (!navigator.mediaDevices || !window.MediaRecorder) return refused("NotSupportedError");
    busy = true;
    let stream;
    try {
      // The browser's own cleaning would remove the very noise that we study.
      const audio = { channelCount: 1, echoCancellation: false, noiseSuppression: false, autoGainControl: false };
      setRecording(true);
      stream = await navigator.mediaDevices.getUserMedia({ audio });
      started();
      const rate = Math.max(22050, stream.getAudioTracks()[0].getSettings().sampleRate ?? 48000);
      const buffer = await new OfflineAudioContext(1, 1, rate).decodeAudioData(await capture(stream));
      if (!gone) recorded(wavFile(buffer, `recording-${(document.body.dataset.slTakes = 1 + Number(document.body.dataset.slTakes ?? 0))}.wav`));
    } catch (error) {
      if (!gone) refused(error.name);
    } finally {
      stream?.getTracks().forEach((track) => track.stop());
      setRecording(false);
      [recorder, busy] = [null, false];
      show(idle);
    }
  }

  function close() {
    gone = true;
    recorder?.stop();
  }
  return { el, close };
}
