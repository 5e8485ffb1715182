// Loads and decodes an exported page's results. `stored/result.py` and `live_data.py` write them.

/** @typedef {{ blob: string, seconds: number }} Track */

const CEILING = 0.5; // the limiter's, as in preview.py. Compression can overshoot it at a click.

/** @param {Uint8Array<ArrayBuffer>} bytes */
function inflated(bytes) {
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"));
  return new Response(stream);
}

/**
 * The levels of a picture that is stored as a grey image.
 * @param {Uint8Array<ArrayBuffer>} bytes
 */
async function levelsOf(bytes) {
  const image = await createImageBitmap(new Blob([bytes]), { colorSpaceConversion: "none" });
  const { width, height } = image;
  const pen = new OffscreenCanvas(width, height).getContext("2d", { willReadFrequently: true });
  if (!pen) throw new Error("This browser cannot read a picture.");
  pen.drawImage(image, 0, 0);
  const { data } = pen.getImageData(0, 0, width, height);
  const levels = new Uint8Array(width * height);
  for (let i = 0; i < levels.length; i++) levels[i] = data[4 * i + 1];
  return levels.buffer;
}

export class Blobs {
  /**
   * @param {Record<string, string>} held those that the page holds, in base64
   * @param {string} folder where the others lie
   */
  constructor(held, folder) {
    this.held = held;
    this.folder = folder;
    /** @type {Map<string, Promise<unknown>>} */
    this.files = new Map();
    Object.assign(window, {
      stableLabBlobs: (/** @type {object} */ more) => Object.assign(held, more),
    });
  }

  /** @param {string} name a file of the folder, which is loaded once */
  load(name) {
    const loading =
      this.files.get(name) ??
      new Promise((resolve, reject) => {
        const script = document.createElement("script");
        script.src = `${this.folder}/${name}.js`;
        script.onload = resolve;
        script.onerror = () => {
          this.files.delete(name); // so that the next change tries again
          const remedy = `Check the connection, and that the folder ${this.folder} lies beside this page.`;
          reject(new Error(`This result could not be loaded. ${remedy}`));
        };
        document.head.append(script);
      });
    this.files.set(name, loading);
    return loading;
  }

  /** @param {string} name */
  bytes(name) {
    const text = atob(this.held[name]);
    const bytes = new Uint8Array(text.length);
    for (let i = 0; i < bytes.length; i++) bytes[i] = text.charCodeAt(i);
    return bytes;
  }

  /**
   * A result, in which bytes are still references.
   * @param {{ blob: string, files: string[] }} entry
   */
  async result({ blob, files }) {
    await Promise.all(files.map((name) => this.load(name)));
    return inflated(this.bytes(blob)).json();
  }

  /**
   * A part of a result with its bytes in place, as a kernel would have sent it.
   * @param {any} value
   * @returns {Promise<any>}
   */
  async filled(value) {
    /** @type {Promise<unknown>[]} */
    const decoding = [];
    /** @param {any} parent */
    const fill = (parent) => {
      for (const [key, child] of Object.entries(parent)) {
        if (typeof child?.blob === "string") {
          const bytes = this.bytes(child.blob);
          const buffer = child.image ? levelsOf(bytes) : inflated(bytes).arrayBuffer();
          decoding.push(
            buffer.then((done) => Object.assign(parent, { [key]: new DataView(done) })),
          );
        } else if (child && typeof child === "object") fill(child);
      }
    };
    const copy = structuredClone(value);
    fill(copy);
    await Promise.all(decoding);
    return copy;
  }

  /**
   * A track's samples at the player's rate, one channel after the other.
   * @param {Track} track
   * @param {number} rate
   */
  async samples({ blob, seconds }, rate) {
    const sound = await new OfflineAudioContext(1, 1, rate).decodeAudioData(
      this.bytes(blob).buffer,
    );
    const [length, channels] = [Math.max(1, Math.round(seconds * rate)), sound.numberOfChannels];
    const samples = new Float32Array(channels * length);
    for (let channel = 0; channel < channels; channel++) {
      samples.set(sound.getChannelData(channel).subarray(0, length), channel * length);
    }
    for (let i = 0; i < samples.length; i++) {
      samples[i] = Math.min(CEILING, Math.max(-CEILING, samples[i]));
    }
    return { channels, bytes: new DataView(samples.buffer) };
  }
}
