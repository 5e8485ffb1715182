// A panel's one-line purpose, and the drawer that explains what is on its screen.

/**
 * @typedef {import("@anywidget/types").AnyModel} Model
 * @typedef {[term: string, sentence: string]} Entry
 * @typedef {{ mathml: string, about: string }} Formula
 * @typedef {{
 *   purpose: string, idea: string, papers: string[], lessons: string[], glossary: Entry[],
 *   absent: Entry[]
 * }} Guide
 */

/**
 * @param {string} tag
 * @param {string} className
 * @param {...(Node | string)} children
 */
function element(tag, className, ...children) {
  const made = document.createElement(tag);
  if (className) made.className = className;
  made.append(...children);
  return made;
}

/**
 * @param {string} title
 * @param {Node[]} content
 */
function section(title, content) {
  return content.length ? element("div", "", element("h2", "", title), ...content) : "";
}

/** @param {Entry[]} entries */
function definitions(entries) {
  return entries.map(([term, sentence]) => element("p", "", element("b", "", term), " ", sentence));
}

/** @param {Formula} formula */
function typeset({ mathml, about }) {
  const drawn = element("div", "sl-formula");
  drawn.innerHTML = mathml; // made from the lab's own LaTeX; a user's text goes only into `about`
  return element("div", "", drawn, element("p", "", about));
}

/**
 * The entries that have a sentence. Those that share one are joined.
 * @param {Entry[]} entries
 * @returns {Entry[]}
 */
function joined(entries) {
  const sentences = new Set(entries.map(([, sentence]) => sentence).filter(Boolean));
  return [...sentences].map((sentence) => {
    const terms = entries.filter((entry) => entry[1] === sentence).map(([term]) => term);
    return [terms.join(" · "), sentence];
  });
}

/**
 * The plots and the scores on show, each with its sentence.
 * @param {Model} model
 */
function onShow(model) {
  /** @type {{ rows?: number[][], scores?: Entry[], tips?: Record<string, string> }} */
  const { rows = [], scores = [], tips = {} } = model.get("scene");
  const plots = rows.flat().map((_, index) => model.get(`plot${index}`));
  /** @type {Entry[]} */
  const scored = scores.map(([label]) => [label, tips[label]]);
  const hearing = model.get("hearing");
  if (hearing.label) scored.push([hearing.label, hearing.tip]);
  return {
    plots: joined(plots.map((plot) => [plot.title, plot.about])),
    scores: joined(scored),
  };
}

/**
 * The text that a user can see in a panel, outside the drawer. A menu shows one option.
 * @param {Element} panel
 */
function visibleText(panel) {
  const labels =
    "label, select, th, td, .sl-legend > span, .sl-tracks button, .sl-hint, .sl-caption";
  return [...panel.querySelectorAll(labels)]
    .filter((each) => each.getClientRects().length)
    .map(
      (each) => (each instanceof HTMLSelectElement ? each.selectedOptions[0] : each)?.textContent,
    )
    .join(" ");
}

/**
 * Whether a text holds a term, or its plural. An abbreviation must match in case: "IS" is not "is".
 * @param {string} text
 * @param {string} term
 */
function mentions(text, term) {
  const flags = /^.\P{Lu}+$/u.test(term) ? "iu" : "u";
  return new RegExp(`(?<!\\p{L})${term}s?(?!\\p{L})`, flags).test(text);
}

/** @param {string} notebook Such as "03-nmf". */
function lesson(notebook) {
  return /** @type {Entry} */ ([
    `Lesson ${Number.parseInt(notebook, 10)}`,
    `is the notebook ${notebook}.ipynb of the course.`,
  ]);
}

/**
 * The purpose line and its drawer. The drawer is filled only while it is open.
 * @param {Model} model
 */
export function explanation(model) {
  const purpose = element("span", "sl-purpose-line");
  const opener = element("button", "sl-button sl-what", "What is this?");
  const drawer = element("div", "sl-drawer");
  const root = element("div", "sl-help", element("div", "sl-help-bar", purpose, opener), drawer);
  opener.setAttribute("type", "button");
  opener.title =
    "Explain the idea, the formula, the plots, the scores and the words on this screen";
  Object.assign(drawer, { role: "region", ariaLabel: "Explanation", tabIndex: 0, hidden: true });
  let drawn = "";

  function fill() {
    /** @type {Guide} */
    const guide = model.get("guide");
    /** @type {Formula[]} */
    const formulas = model.get("formulas");
    const { plots, scores } = onShow(model);
    const key = JSON.stringify([formulas, plots, scores]);
    if (key === drawn) return;
    drawn = key;
    const said = [guide.purpose, guide.idea, formulas.map((each) => each.about), plots, scores];
    const text = `${said.flat(2).join(" ")} ${visibleText(root.closest(".sl-panel") ?? root)}`;
    /** @type {Entry[]} */
    const papers = guide.papers.map((paper) => ["Paper", `${paper}.`]);
    drawer.replaceChildren(
      element(
        "div",
        "",
        section("The idea", [element("p", "", guide.idea)]),
        section("The model chosen now", formulas.map(typeset)),
        section("To learn more", definitions([...guide.lessons.map(lesson), ...papers])),
      ),
      element(
        "div",
        "",
        section("Plots", definitions(plots)),
        section("Scores", definitions([...scores, ...guide.absent])),
      ),
      section("Words", definitions(guide.glossary.filter(([term]) => mentions(text, term)))),
    );
  }

  // One message changes several traits, so wait for all of them.
  function refresh() {
    if (!drawer.hidden) requestAnimationFrame(fill);
  }

  /** @param {boolean} open */
  function show(open) {
    drawer.hidden = !open;
    opener.ariaExpanded = String(open);
    drawn = "";
    if (open) fill();
    else drawer.replaceChildren();
    model.set("explaining", open);
    model.save_changes();
  }

  function introduce() {
    const line = model.get("title") || (model.get("guide").purpose ?? "");
    purpose.classList.toggle("sl-own-title", Boolean(model.get("title")));
    Object.assign(purpose, { textContent: line, title: line });
    root.hidden = !line;
    opener.hidden = !model.get("guide").purpose;
  }

  opener.ariaExpanded = "false";
  opener.onclick = () => show(Boolean(drawer.hidden));
  root.onkeydown = (event) => {
    if (event.key !== "Escape" || drawer.hidden) return;
    event.stopPropagation();
    show(false);
    opener.focus();
  };
  model.on("change:guide", introduce);
  for (const name of ["scene", "status", "formulas", "hearing"])
    model.on(`change:${name}`, refresh);
  introduce();
  return root;
}
