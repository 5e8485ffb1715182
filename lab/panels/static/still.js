// Lets a panel give way to its still (see still.css) when its kernel goes.

// ipywidgets marks its views after a restart, but not after a shutdown; then only JupyterLab's
// toolbar knows. Should the same kernel come back, its answer to a ping brings the panel back.
function watchKernel(panel, model, player) {
  const watcher = new MutationObserver((changes) => {
    if (changes.at(-1).target.dataset.status === "unknown") {
      panel.classList.add("sl-gone");
      player.stop();
    } else if (panel.classList.contains("sl-gone") && changes.at(-1).oldValue === "unknown") {
      model.send({ kind: "ping" });
    }
  });
  const toolbar = panel.closest(".jp-NotebookPanel")?.querySelector(".jp-NotebookPanel-toolbar");
  if (toolbar) watcher.observe(toolbar, { subtree: true, attributeFilter: ["data-status"], attributeOldValue: true });
  for (const sign of ["msg:custom", "change:status"]) model.on(sign, () => panel.classList.remove("sl-gone"));
  model.on("comm_live_update", () => player.stop()); // the still hides the Stop button
  return watcher;
}
