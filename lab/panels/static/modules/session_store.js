// Keeps a panel's state in the browser tab, so that it outlives a reload. `reload.py` is the other
// half.

export default {
  /** @param {{ model: import("@anywidget/types").AnyModel }} widget */
  render({ model }) {
    const key = `stable-lab:${location.pathname}:${model.get("key")}`;
    /** @param {object} state */
    const store = (state) => sessionStorage.setItem(key, JSON.stringify(state));
    model.on("msg:custom", store);
    model.send(JSON.parse(sessionStorage.getItem(key) ?? "{}"));
    return () => model.off("msg:custom", store);
  },
};
