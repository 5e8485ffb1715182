// A finger that moves up or down scrolls the page, even if it lands on something that can be dragged.

const SLOP = 10; // pixels; tuned, about as far as a finger strays during a tap

/**
 * Whether a finger has moved far enough sideways to mean a drag.
 * @param {PointerEvent} first where it landed
 * @param {PointerEvent} now
 */
export function isSideways(first, now) {
  const [across, down] = [now.clientX - first.clientX, now.clientY - first.clientY].map(Math.abs);
  return across > Math.max(SLOP, down);
}

/**
 * ipywidgets' sliders jump to a finger as soon as it lands. This keeps touches from them, and plays
 * a sideways drag to them as that of a mouse. The browser does the same for a tap.
 * @param {HTMLElement} panel
 * @returns {{disconnect(): void}}
 */
export function scrollFromSliders(panel) {
  const listening = new AbortController();
  const options = { capture: true, passive: true, signal: listening.signal };
  /** @type {{ first: PointerEvent, handle: Element, isHeld: boolean } | null} */
  let drag = null;
  const handleUnder = (/** @type {Event} */ { target }) =>
    target instanceof Element && target.closest(".noUi-target")?.querySelector(".noUi-handle");
  /** @type {(type: string, clientX: number) => void} */
  const mouse = (type, clientX) =>
    void drag?.handle.dispatchEvent(new MouseEvent(type, { bubbles: true, buttons: 1, clientX }));

  /** @param {PointerEvent} event */
  function land(event) {
    const handle = event.pointerType !== "mouse" && handleUnder(event);
    if (handle) drag = { first: event, handle, isHeld: false };
  }

  /** @param {PointerEvent} event */
  function move(event) {
    if (drag?.first.pointerId !== event.pointerId) return;
    if (!drag.isHeld && isSideways(drag.first, event)) {
      const { left, width } = drag.handle.getBoundingClientRect();
      mouse("mousedown", left + width / 2);
      drag.isHeld = true;
    }
    if (drag.isHeld) mouse("mousemove", event.clientX);
  }

  /** @param {PointerEvent} event */
  function lift(event) {
    if (drag?.first.pointerId !== event.pointerId) return;
    if (drag.isHeld) mouse("mouseup", event.clientX);
    drag = null;
  }

  panel.addEventListener("touchstart", (e) => handleUnder(e) && e.stopPropagation(), options);
  panel.addEventListener("pointerdown", land, options);
  panel.addEventListener("pointermove", move, options);
  panel.addEventListener("pointerup", lift, options);
  panel.addEventListener("pointercancel", lift, options);
  return { disconnect: () => listening.abort() };
}
