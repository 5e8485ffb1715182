// A blind listening test of the player's tracks: ABX, or ratings.

const LETTERS = "ABCDEF";
const GRADES = ["bad", "poor", "fair", "good", "excellent"];

// The chance of at least `wins` heads in `trials` tosses of a fair coin.
function binomialTail(wins, trials) {
  let [ways, total] = [1n, 0n];
  for (let heads = trials; heads >= wins; heads--) {
    total += ways;
    ways = (ways * BigInt(heads)) / BigInt(trials - heads + 1);
  }
  return Number(total) / 2 ** trials;
}

function shuffled(items) {
  const left = [...items];
  return items.map(() => left.splice(Math.floor(Math.random() * left.length), 1)[0]);
}

// Text that a spreadsheet would run as a formula gets a leading quote.
function csvText(rows) {
  const cell = (value) => (typeof value === "string" ? `"${value.replace(/^(?=\s*[=+\-@]|[\t\r])/, "'").replaceAll('"', '""')}"` : value);
  return [Object.keys(rows[0]), ...rows.map(Object.values)].map((row) => `${row.map(cell).join()}\r\n`).join("");
}

function resultTable(header, rows) {
  const line = (tag, cells) => h("tr", {}, ...cells.map((cell) => h(tag, {}, String(cell))));
  return h("table", {}, line("th", header), ...rows.map((row) => line("td", row)));
}

const oddsText = (p) => `p = ${Number(p.toPrecision(2))}${p <= 0.5 ? `, or 1 in ${Math.round(1 / p).toLocaleString("en")}` : ""}`;

// Each kind of test deals a trial's tracks by letter, makes rows of the answers, and reports on them.
const BLIND_TESTS = {
  abx: {
    title: "ABX: can you tell two tracks apart?",
    most: 2,
    trials: 10,
    help: "X is A or B, drawn anew each time. Keys: A, B and X to hear; 1 or 2 to answer; P to play or stop.",
    deal(names) {
      const [A, B] = shuffled(names);
      return { A, B, X: shuffled(names)[0] };
    },
    rows: (dealt, { X }) => [{ ...dealt, answer: dealt[X], correct: Number(dealt[X] === dealt.X) }],
    report(rows) {
      const right = rows.filter((row) => row.correct).length;
      const p = binomialTail(right, rows.length);
      const verdict = p <= 0.05 ? "You very probably hear a difference." : "This does not show that you hear a difference.";
      return [h("p", {}, h("b", {}, `${right} of ${rows.length} right. `), `The chance of doing as well by guessing is ${oddsText(p)}. ${verdict}`),
        resultTable(["Trial", "X was", "You said", ""], rows.map((row) => [row.trial, row.X, row.answer, row.correct ? "right" : "wrong"]))];
    },
  },
  ratings: {
    title: "Ratings: which track sounds best?",
    most: LETTERS.length,
    trials: 6,
    help: "The tracks are shuffled each time. Keys: a letter to hear; 1 to 5 to rate that track; N for next; P to play or stop.",
    deal: (names) => Object.fromEntries(shuffled(names).map((name, at) => [LETTERS[at], name])),
    rows: (dealt, given) => Object.entries(dealt).map(([letter, track]) => ({ letter, track, rating: given[letter] })),
    report(rows, names) {
      const of = (name) => rows.filter((row) => row.track === name).map((row) => row.rating);
      const mean = (name) => of(name).reduce((a, b) => a + b) / of(name).length;
      const wins = (a, b) => of(a).filter((rating, at) => rating > of(b)[at]).length;
      const ranked = [...names].sort((a, b) => mean(b) - mean(a));
      const pairs = ranked.flatMap((a, at) => ranked.slice(at + 1).map((b) => {
        const [won, lost] = [wins(a, b), wins(b, a)];
        return [`${a} against ${b}`, `${won} to ${lost}`, oddsText(Math.min(1, 2 * binomialTail(Math.max(won, lost), won + lost)))];
      }));
      return [resultTable(["Track", "Mean", "Ratings"], ranked.map((name) => [name, mean(name).toFixed(2), of(name).join(" ")])),
        resultTable(["Pair", "Trials won", "Chance of so uneven a split by guessing"], pairs),
        pairs.length > 1 ? h("p", {}, `Each chance is for one pair alone. Among ${pairs.length} pairs, a small one comes more easily.`) : ""];
    },
  },
};

class BlindTest {
  constructor(model, player) {
    Object.assign(this, { model, source: player, keys: {} });
    this.el = h("dialog", {
      class: "sl-dialog sl-blind", tabindex: -1, "aria-label": "Blind test", "data-lm-suppress-shortcuts": "true",
      onkeydown: (event) => this.press(event),
      onclose: () => this.end(),
    });
    player.el.append(button("Blind", "Test your own ears: an ABX test, or ratings of hidden tracks", () => this.setUp(),
      { class: "sl-button sl-blind-button", "data-tool": "blind" }));
  }

  show(title, keys, ...content) {
    this.keys = keys;
    this.el.replaceChildren(h("strong", { role: "status" }, title), ...content);
    if (!this.el.open) this.el.showModal();
    this.el.focus();
  }

  press(event) {
    event.stopPropagation(); // to a notebook, A, B and X are commands
    const action = this.keys[event.key.toUpperCase()];
    if (!action || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    if (!event.repeat) action();
  }

  // A track's name, with the settings that tell its result from the others.
  label(track) {
    const { scores = [], name } = this.model.get("scene");
    const { main } = this.model.get("audio");
    const pinned = scores.find(([title]) => title.startsWith(`${track}: `));
    if (pinned) return pinned[0];
    const settings = name?.replace(`${main}, `, "");
    return settings && settings !== track && (track === main || track.includes("α")) ? `${track}: ${settings}` : track;
  }

  setUp() {
    const { tracks, track } = this.source;
    if (!tracks) return;
    this.source.stop();
    const usual = this.names?.every((name) => tracks.includes(name)) ? this.names : [track, tracks.find((name) => name !== track)];
    const boxes = tracks.map((name) => h("input", { type: "checkbox", value: name, checked: usual.includes(name) }));
    const trials = h("input", { type: "number", min: 1, max: 100, value: BLIND_TESTS.abx.trials, required: true });
    const kind = h("select", { class: "sl-button", "aria-label": "Test", onchange: () => (trials.value = BLIND_TESTS[kind.value].trials) },
      ...Object.entries(BLIND_TESTS).map(([value, { title }]) => h("option", { value }, title)));
    this.problem = h("p", { role: "status" });
    const start = () => {
      const [test, names] = [BLIND_TESTS[kind.value], boxes.filter((box) => box.checked).map((box) => box.value)];
      if (names.length < 2 || names.length > test.most) {
        setText(this.problem, `Choose ${test.most > 2 ? `from 2 to ${test.most}` : "exactly 2"} tracks for this test.`);
      } else if (trials.reportValidity()) {
        Object.assign(this, { test, names, labels: names.map((name) => this.label(name)), trials: trials.valueAsNumber, request: Math.random() });
        setText(this.problem, "Fetching the tracks…");
        this.model.send({ kind: "blind", names, rate: RATE, request: this.request });
      }
    };
    this.show("Blind test", {},
      h("div", { class: "sl-bar" }, kind, h("label", {}, "Trials ", trials)),
      h("div", { class: "sl-bar", role: "group", "aria-label": "Tracks" }, ...boxes.map((box) => h("label", {}, box, this.label(box.value)))),
      this.problem,
      h("div", { class: "sl-bar" }, button("Start", "Hide the panel and begin", start, { class: "sl-button sl-primary" }), this.closer()));
  }

  closer() {
    return button("Close", "Back to the panel (Esc)", () => this.el.close());
  }

  fail() {
    if (this.request) setText(this.problem, "The tracks could not be fetched. Close this, and try again.");
  }

  // The test keeps these samples, whatever the panel does meanwhile.
  receive({ request, formats }, buffers) {
    if (request !== this.request) return;
    this.sounds = new Map(this.labels.map((name, at) => [name, [formats[at], buffers[at]]]));
    Object.assign(this, { request: null, rows: [], done: 0 });
    this.player = new Player({ send() {} }, () => {});
    this.player.select(this.source.span);
    this.el.closest(".sl-panel").classList.add("sl-blinded");
    this.trial();
  }

  trial() {
    const { player, test } = this;
    const [dealt, given] = [test.deal(this.labels), {}];
    const letters = Object.keys(dealt);
    // X has a buffer of its own, so that a switch to it fades alike from A and from B.
    player.cache = new Map(letters.map((letter) => [letter, audioBuffer(...this.sounds.get(dealt[letter]))]));
    player.list((player.tracks = letters));
    player.choose("A");
    const keys = { P: () => player.toggle.click(), ESCAPE: () => this.reveal() };
    for (const letter of letters) keys[letter] = () => player.audition(letter);
    const finish = () => {
      this.done++;
      this.rows.push(...test.rows(dealt, given).map((row) => ({ trial: this.done, ...row })));
      if (this.done < this.trials) this.trial();
      else this.reveal();
    };
    const answers = dealt.X ? this.askWhich(keys, given, finish) : this.askRatings(keys, given, finish);
    this.show(`Trial ${this.done + 1} of ${this.trials}`, keys, h("p", {}, test.help), player.el, ...answers,
      button("Stop and reveal", "End the test early (Esc)", keys.ESCAPE));
  }

  askWhich(keys, given, finish) {
    return [h("div", { class: "sl-bar" }, ...["A", "B"].map((letter, at) => {
      keys[at + 1] = () => {
        given.X = letter;
        finish();
      };
      return button(`X is ${letter}`, `Key ${at + 1}`, (event) => event.detail < 2 && keys[at + 1](), { class: "sl-button sl-primary" });
    }))];
  }

  askRatings(keys, given, finish) {
    const letters = this.player.tracks;
    const next = button("Next", "Once every track has a rating (N)", finish, { class: "sl-button sl-primary", disabled: true });
    const scales = {};
    const rate = (letter, rating) => {
      given[letter] = rating;
      scales[letter].forEach((each, at) => each.setAttribute("aria-pressed", at + 1 === rating));
      next.disabled = !letters.every((each) => given[each]);
    };
    GRADES.forEach((_, at) => (keys[at + 1] = () => rate(this.player.track, at + 1)));
    keys.N = () => next.click();
    return [...letters.map((letter) => {
      scales[letter] = GRADES.map((grade, at) => button(`${at + 1} ${grade}`, `Rate ${letter}`, () => rate(letter, at + 1), { "aria-pressed": "false" }));
      return h("div", { class: "sl-bar", role: "group", "aria-label": `Rating of ${letter}` }, h("b", {}, letter), ...scales[letter]);
    }), next];
  }

  reveal() {
    const { rows, done, trials } = this;
    this.end();
    if (!done) return this.el.close();
    const early = `You stopped after ${done} of ${trials} trials. The p-value holds only for a number fixed beforehand.`;
    this.show(`Revealed: ${this.labels.join(" · ")}`, {}, ...this.test.report(rows, this.labels), done < trials ? h("p", {}, early) : "",
      h("div", { class: "sl-bar" },
        button("Save CSV", "Save every answer", () => saveFile("blind-test.csv", csvText(rows)), { class: "sl-button sl-primary" }),
        button("Again", "Set up another test", () => this.setUp()), this.closer()));
  }

  end() {
    this.player?.dispose();
    this.player = this.sounds = this.request = null;
    this.el.closest(".sl-panel")?.classList.remove("sl-blinded");
  }
}
