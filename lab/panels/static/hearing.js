// The score by the model of hearing. It is asked for only once a result and its sound have rested.

function hearingScore(model, player) {
  const REST = 400; // milliseconds
  const [label, value] = [h("span"), h("b")];
  const el = h("div", { class: "sl-hearing", hidden: true }, label, value);
  let timer;
  function ask() {
    if (player.asking) return void (timer = setTimeout(ask, REST));
    try {
      model.send({ kind: "hear" });
    } catch {
      // The page is being left or the kernel has gone, so nobody waits for the score.
    }
  }
  function draw() {
    const [score, { frame, state }] = [model.get("hearing"), model.get("status")];
    el.hidden = !score.label;
    el.title = score.tip ?? "";
    setText(label, score.label ?? "");
    setText(value, score.frame === frame || score.value === "n/a" ? score.value ?? "" : "…");
    clearTimeout(timer);
    if (score.due && score.frame === frame && state !== "running") timer = setTimeout(ask, REST);
  }
  for (const name of ["hearing", "status"]) model.on(`change:${name}`, draw);
  draw();
  return el;
}
