export function explanation(model) { return document.createElement("div"); }
