// Gives the low values of a slider, such as the rank, as much room as the high ones.

/**
 * ipywidgets' own logarithmic slider holds an exponent, so its steps are not whole numbers. This
 * bends the track of an ordinary one, whose values and keys stay as they are.
 * @param {HTMLElement} panel
 */
export function bendSliders(panel) {
  for (const track of panel.querySelectorAll(".sl-logarithmic .noUi-target")) {
    /** @type {{ options: { range: Record<string, number> }, updateOptions(o: object, fire: boolean): void }} */
    const slider = Reflect.get(track, "noUiSlider");
    if (!slider || Object.keys(slider.options.range).length > 2) continue;
    const { min, max } = slider.options.range;
    /** @type {Record<string, number[]>} */
    const range = { min: [min, 1], max: [max] };
    for (let value = min + 1; value < max; value = Math.ceil(1.4 * value)) {
      range[`${(100 * Math.log(value / min)) / Math.log(max / min)}%`] = [value, 1];
    }
    slider.updateOptions({ range }, false);
  }
}
