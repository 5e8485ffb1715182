// The one script of an exported page. It replaces the stills of the small figures by working ones.

import { bound } from "./bound_figure.js";
import { make } from "./figure_parts.js";
import { influence } from "./influence_figure.js";

for (const still of document.querySelectorAll("[data-figure]")) {
  const data = JSON.parse(still.getAttribute("data-figure") ?? "{}");
  const parts = data.name === "bound" ? bound(data) : influence(data);
  still.replaceChildren(make("div", { className: "small-figure" }, ...parts));
}
