// The dashboard's tabs, and its settings as links and files. `dashboard.py` checks them.

function render({ model, el }) {
  const dialog = textDialog();
  const tabs = Object.values(model.get("tabs")).flatMap(Object.entries).map(([name, label], index, all) =>
    button(label, `Open the ${label} panel`, () => model.send({ kind: "open", name }), {
      class: "sl-tab", role: "tab", "data-name": name,
      onkeydown: ({ key }) => {
        const step = { ArrowRight: 1, ArrowLeft: all.length - 1 }[key];
        if (step) tabs[(index + step) % all.length].focus();
      },
    }));
  const groups = Object.entries(model.get("tabs")).map(([purpose, members]) =>
    h("div", { class: "sl-purpose", role: "presentation" }, h("span", {}, purpose),
      h("div", { role: "presentation" }, ...tabs.filter((tab) => tab.dataset.name in members))));
  const tries = h("select", {
    class: "sl-button sl-try", "aria-label": "Try", title: "Set up an example, or the main result of one of the five papers",
    onchange: () => {
      model.send({ kind: "try", index: tries.selectedIndex - 1 });
      tries.selectedIndex = 0;
    },
  }, h("option", { hidden: true }, "Try…"), ...model.get("headlines").map((title) => h("option", {}, title)));
  const input = h("input", {
    type: "file", hidden: true, accept: ".json", "aria-label": "Settings file",
    onchange: async () => {
      // One byte over the kernel's limit is enough for it to refuse.
      const bytes = await input.files[0]?.slice(0, 100001).arrayBuffer();
      if (bytes) model.send({ kind: "restore", text: "" }, undefined, bytes.byteLength ? [bytes] : []);
      input.value = "";
    },
  });
  const share = (label, tip, kind) => button(label, tip, () => model.send({ kind }));
  const otherTheme = () => (isDark() ? "Light" : "Dark");
  const theme = button(otherTheme(), "Switch between the light and the dark theme", switchTheme);
  onTheme(() => setText(theme, otherTheme()));
  followDevice();
  openByKeys(tries);
  // In JupyterLab the address and the theme are JupyterLab's own.
  const served = Boolean(document.body.dataset.voila);
  const error = h("div", { class: "sl-error", role: "alert" });
  el.append(
    h("div", { class: "sl-header" },
      h("h1", {}, "Stable Lab"),
      h("div", { class: "sl-tabs", role: "tablist", "aria-label": "Panels" }, ...groups),
      h("div", { class: "sl-bar" }, tries,
        served ? share("Link", "An address that opens this panel with these settings", "link") : "",
        button("Save settings", "Save this panel's settings as a JSON file", () => model.send({ kind: "save" }), { class: "sl-button sl-rare" }),
        button("Load", "Open a file of settings", () => input.click(), { class: "sl-button sl-rare" }), input,
        served ? theme : "")),
    h("div", { class: "sl-notice" }, error), dialog.el);

  function draw() {
    for (const tab of tabs) tab.setAttribute("aria-selected", tab.dataset.name === model.get("current"));
    setText(error, model.get("error"));
    el.classList.toggle("sl-reduced", model.get("reduced"));
  }
  model.on("change:current", draw);
  model.on("change:error", draw);
  model.on("change:reduced", draw);
  // Until the kernel has answered the last choice, there is no link to copy.
  const forms = {};
  let asked = 0;
  function showLink(link) {
    dialog.open("A link to this panel, as it is set now", link);
    dialog.el.querySelector("textarea").placeholder = "Making the link…";
    dialog.el.querySelector(".sl-primary").disabled = !link;
  }
  function askForLink() {
    if (!dialog.el.open) return;
    showLink("");
    model.send({ kind: "link", page: forms[model.get("current")].page(), request: ++asked });
  }
  model.on("msg:custom", ({ kind, text, page, choices, request }) => {
    if (page) {
      if (request !== asked || !dialog.el.open) return;
      if (kind === "link") showLink(addressOf(text));
      else dialog.el.close();
    } else if (kind === "link") {
      const name = model.get("current");
      dialog.el.querySelector(".sl-handout")?.remove();
      asked++;
      showLink(addressOf(text));
      if (model.get("reduced")) return;
      forms[name] = handoutForm(choices, askForLink, forms[name]?.el);
      dialog.el.firstChild.after(forms[name].el);
      if (forms[name].el.open) askForLink();
    } else if (kind === "save") saveFile(`${model.get("current")}-settings.json`, text);
  });
  draw();
  return served ? followAddress(model) : undefined;
}

export default { render };
