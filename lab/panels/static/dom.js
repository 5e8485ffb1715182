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
