// Builds elements. Strings become text nodes, so nothing that a user names can become markup.

function h(tag, attributes = {}, ...children) {
  const element = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) element.addEventListener(name.slice(2), value);
    else if (value !== false) element.setAttribute(name, value === true ? "" : value);
  }
  element.append(...children);
  return element;
}

function button(label, tip, onclick, attributes = {}) {
  return h("button", { type: "button", class: "sl-button", title: tip, onclick, ...attributes }, label);
}

function setText(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

function clamp(value, low = 0, high = 1) {
  return Math.min(high, Math.max(low, value));
}

// A typed copy of a binary buffer from the kernel, which may start at any byte.
function typed(Type, view) {
  return new Type(view.buffer.slice(view.byteOffset, view.byteOffset + view.byteLength));
}

function saveFile(name, bytes) {
  const href = URL.createObjectURL(new Blob([bytes]));
  h("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60000);
}

// A dialog that shows text and copies it.
function textDialog() {
  const title = h("strong");
  const text = h("textarea", { readonly: true, spellcheck: "false", "aria-label": "Text to copy" });
  const copy = button("Copy", "Copy to the clipboard", async () => {
    text.select();
    const copied = await navigator.clipboard?.writeText(text.value).then(() => true, () => false);
    setText(copy, copied || document.execCommand("copy") ? "Copied" : "Press Ctrl+C");
  }, { class: "sl-button sl-primary" });
  const el = h("dialog", { class: "sl-dialog" }, title, text,
    h("div", { class: "sl-bar" }, copy, button("Close", "Close", () => el.close())));
  function open(heading, content) {
    setText(title, heading);
    setText(copy, "Copy");
    text.value = content;
    text.rows = clamp(content.split("\n").length, 4, 26);
    if (!el.open) el.showModal();
  }
  return { el, open };
}
