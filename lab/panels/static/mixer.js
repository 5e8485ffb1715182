// A strip for each component: its spectrum and activation, solo, mute, gain, and its source.
// With a score, a strip is a part, which has a name and no choice of source.

class MixerView {
  // `edit(details)` tells the kernel; `hear(track)` chooses a track in the player.
  constructor({ edit, hear, player }) {
    Object.assign(this, { edit, hear, player, strips: [], el: h("div", { class: "sl-mixer" }) });
  }

  strip(index, part) {
    const name = part ?? `component ${index + 1}`;
    const onclick = () => this.player.audition(part ?? `Component ${index + 1}`);
    const gain = new Gain(this, index, name);
    const parts = {
      number: part ? h("span", { class: "sl-part-name", title: part }, part) : button(`${index + 1}`, `Hear ${name}`, onclick),
      spectrum: h("canvas", { role: "img", "aria-label": `Spectrum of ${name}`, height: 24, onclick }),
      activation: h("canvas", { role: "img", "aria-label": `Activation of ${name}`, height: 24, onclick }),
      ...soloAndMute(this, index, name),
      level: gain.el,
      source: h("select", {
        class: "sl-button", "aria-label": `Source of ${name}`, title: `The source of ${name}`,
        onchange: (event) => this.edit({ action: "group", index, source: event.target.selectedIndex }),
      }),
    };
    if (part) delete parts.source;
    return { ...parts, gain, part, el: h("div", part ? { class: "sl-of-part" } : {}, ...Object.values(parts)) };
  }

  outline(canvas, bytes, index, count, colour) {
    const length = bytes.byteLength / count;
    canvas.width = length;
    const pen = canvas.getContext("2d");
    pen.fillStyle = colour;
    pen.moveTo(0, 24);
    for (let i = 0; i < length; i++) pen.lineTo(i + 0.5, 23.5 - bytes.getUint8(index * length + i) / 11);
    pen.lineTo(length, 24);
    pen.fill();
  }

  show({ spectra, activations, groups, solo, mute, colours, gains, names }) {
    const kept = this.strips.every(({ part }, index) => part === names[index]) ? groups.length : 0;
    while (this.strips.length > kept) this.strips.pop().el.remove();
    groups.forEach((group, index) => {
      if (!this.strips[index]) this.el.append((this.strips[index] = this.strip(index, names[index])).el);
      const strip = this.strips[index];
      this.outline(strip.spectrum, spectra, index, groups.length, colours[group]);
      this.outline(strip.activation, activations, index, groups.length, colours[group]);
      strip.el.classList.toggle("sl-silent", showMix(strip, { solo: solo[index], mute: mute[index] }, solo.includes(true)));
      strip.gain.show(gains[index] ?? 0);
      if (!strip.source) return;
      if (strip.source.length !== colours.length) {
        strip.source.replaceChildren(...colours.map((_, j) => h("option", {}, "ABCDEFGH"[j])));
      }
      strip.source.selectedIndex = group;
    });
  }
}
