// Draws TeX as SVG with MathJax 3. This runs in dukpy while a page is written, and never in a page.

/** @type {any} The engine's global object. Its `dukpy` holds the arguments from Python. */
const host = globalThis;
/** The colour of an unknown command. As in JupyterLab, the rest of its formula is drawn. */
const UNKNOWN = "#e00001";
/** A value that could name a file: it has an escape, or calls anything but a colour. */
const MAY_FETCH = /[\\&]|(?<!\b(?:rgb|hsl)a?)\(/i;

/** Set a displayed formula with `\\` on several lines, as MathJax does itself from version 4.
 * @param {any} parsed */
function breakLines({ math, data }) {
  /** @param {any} node */
  const isBreak = (node) => node.isKind("mspace") && node.attributes.get("linebreak") === "newline";
  /** @type {(kind: string, children: any[], attributes?: object) => any} */
  const create = (...parts) => data.nodeFactory.create("node", ...parts);
  if (!math.display) return;
  for (const { parent } of data.getList("mspace").filter(isBreak)) {
    if (!parent.isInferred || !parent.childNodes.some(isBreak)) continue;
    /** @type {any[][]} */
    const lines = [[]];
    for (const node of parent.childNodes) {
      if (isBreak(node)) lines.push([]);
      else lines[lines.length - 1].push(node);
    }
    const rows = lines
      .filter((line) => line.length)
      .map((line) => create("mtr", [create("mtd", line)]));
    parent.setChildren([create("mtable", rows, { displaystyle: true, rowspacing: "0.5em" })]);
  }
}

/** Remove from a drawing whatever could fetch or run anything, and marks that only take up room.
 * @param {any} adaptor
 * @param {any} node */
function clean(adaptor, node) {
  for (const { name, value } of adaptor.allAttributes(node)) {
    const isUnwanted =
      name === "data-c" ||
      (name === "data-mml-node" && value !== "mtable") ||
      (name === "href" && !/^(#|https?:|mailto:)/.test(value)) ||
      (["style", "fill", "stroke", "font-family"].includes(name) && MAY_FETCH.test(value));
    if (isUnwanted) adaptor.removeAttribute(node, name);
  }
  for (const child of adaptor.childNodes(node)) {
    if (adaptor.kind(child) !== "#text") clean(adaptor, child);
  }
}

/** Draw the formulas in `texts`, in order, so that a definition holds for all that follow it.
 * @param {string[][]} texts Each is a list of the lines that `<br>` separates.
 * @returns The HTML of each text, the outlines and styles that they share, and what went wrong. */
function draw(texts) {
  const { adaptor, input, output, document: page } = host.MathJax.startup;
  input[0].postFilters.add(breakLines, -7); // before MathJax passes attributes down the tree
  const blocks = texts.map((lines) => {
    const nodes = lines.flatMap((line) => [adaptor.node("br"), adaptor.text(line)]).slice(1);
    return adaptor.append(adaptor.body(page.document), adaptor.node("p", {}, nodes));
  });
  /** @type {Map<any, string>} */
  const failures = new Map();
  /** @param {any} _ @param {any} math @param {Error} error */
  const fail = (_, math, error) => {
    if (!failures.has(math)) failures.set(math, error.message.replace(/[^.?]$/, "$&."));
  };
  page.options.compileError = page.options.typesetError = fail;
  page.findMath().compile().getMetrics().typeset();

  /** @type {string[]} */
  const notes = [];
  for (const math of page.math) {
    if (math.isEscaped) continue;
    const tex = math.math.trim();
    const formula = `The formula ${tex.replace(/\s+/g, " ").slice(0, 200)}`;
    if (!failures.has(math)) {
      if (adaptor.tags(math.typesetRoot, "image").length) failures.set(math, "It holds a picture.");
    }
    if (failures.has(math)) {
      notes.push(`${formula} could not be drawn, and is left as text. ${failures.get(math)}`);
      const source = math.start.delim + math.math + math.end.delim;
      math.typesetRoot = adaptor.node("code", {}, [adaptor.text(source)]);
      continue;
    }
    math.root.walkTree((/** @type {any} */ node) => {
      if (!node.isKind("mtext")) return;
      if (node.attributes.get("mathcolor") === UNKNOWN) {
        notes.push(`The command ${node.getText()} is not known, so its name is shown in red.`);
      } else if (/\\(eq)?ref\b/.test(tex) && /^\(?\?\?\?\)?$/.test(node.getText())) {
        notes.push(`${formula} shows ???. Give the equation that it cites a \\tag and a \\label.`);
      }
    });
    clean(adaptor, math.typesetRoot);
    const svg = adaptor.firstChild(math.typesetRoot);
    for (const name of ["xmlns", "xmlns:xlink", "focusable"]) adaptor.removeAttribute(svg, name);
    adaptor.setAttribute(svg, "aria-label", tex.replaceAll("&", "&amp;"));
  }
  for (const math of [...page.math].reverse()) math.updateDocument(page);
  return {
    html: blocks.map((block) => adaptor.innerHTML(block)),
    outlines: adaptor.outerHTML(output.fontCache.getCache()),
    css: adaptor.textContent(output.styleSheet(page)),
    notes,
  };
}

host.draw = draw;
host.MathJax = {
  loader: {
    load: ["adaptors/liteDOM", "input/tex-full", "output/svg"],
    paths: { mathjax: "." },
    // These are MathJax's own files, which Python has read.
    require: (/** @type {string} */ path) => host.eval(host.dukpy.files[path.slice(2)]),
  },
  startup: {
    typeset: false,
    ready() {
      const { AllPackages } = host.MathJax._.input.tex.AllPackages;
      const loaded = [...AllPackages, "physics", "colorv2"];
      // These are JupyterLab's settings, but for `noerrors`, which would hide mistakes from us.
      host.MathJax.config.tex = {
        packages: [...AllPackages.filter((/** @type {string} */ n) => n !== "noerrors"), "require"],
        inlineMath: [
          ["$", "$"],
          ["\\(", "\\)"],
        ],
        require: { defaultAllow: false, allow: Object.fromEntries(loaded.map((n) => [n, true])) },
        noundefined: { color: UNKNOWN },
        /** @param {any} _ @param {Error} error */
        formatError(_, error) {
          throw error;
        },
      };
      host.MathJax.startup.defaultReady();
    },
  },
  svg: { fontCache: "global" },
};
