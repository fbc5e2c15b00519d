/**
 * @typedef {object} Gestures What the pointer and the keys mean on a map. Places and distances are CSS pixels.
 * @property {(right: number, down: number) => void} pan
 * @property {(factor: number, x?: number, y?: number) => void} zoom
 * @property {(x: number, y: number) => void} hover
 * @property {(x: number, y: number) => boolean} press Returns true to take the drag that follows from pan.
 * @property {(x: number, y: number) => void} tap Also ends a drag that press took.
 * @property {Record<string, () => void>} keys Those beside the arrows, plus and minus.
 */

/** @type {(element: HTMLElement, on: Gestures) => void} */
export function listenForGestures(element, on) {
  const tapPixels = 4;
  /** @type {Map<number, [number, number]>} */
  const held = new Map();
  let travelled = 0;
  let isTaken = false;
  element.addEventListener("pointerdown", (event) => {
    if (event.button !== 0) return;
    element.setPointerCapture(event.pointerId);
    held.set(event.pointerId, [event.offsetX, event.offsetY]);
    travelled = held.size > 1 ? Number.POSITIVE_INFINITY : 0;
    isTaken = held.size === 1 && on.press(event.offsetX, event.offsetY);
  });
  element.addEventListener("pointermove", ({ pointerId, offsetX: x, offsetY: y }) => {
    const before = held.get(pointerId);
    if (before && !isTaken) {
      const [, other] = [...held].find(([id]) => id !== pointerId) ?? [];
      held.set(pointerId, [x, y]);
      travelled += Math.hypot(x - before[0], y - before[1]);
      if (other) {
        const [now, then] = [[x, y], before].map((p) => Math.max(1, Math.hypot(p[0] - other[0], p[1] - other[1])));
        on.zoom(now / then, ...other);
      } else {
        on.pan(x - before[0], y - before[1]);
      }
    }
    on.hover(x, y);
  });
  element.addEventListener("pointerup", (event) => {
    if (held.delete(event.pointerId) && travelled < tapPixels) on.tap(event.offsetX, event.offsetY);
  });
  element.addEventListener("pointercancel", (event) => held.delete(event.pointerId));
  element.addEventListener(
    "wheel",
    (event) => {
      event.preventDefault();
      const pixels = event.deltaMode === WheelEvent.DOM_DELTA_PIXEL ? event.deltaY : 30 * event.deltaY;
      on.zoom(Math.exp(-Math.max(-200, Math.min(pixels, 200)) / 400), event.offsetX, event.offsetY);
    },
    { passive: false },
  );
  element.addEventListener("keydown", (event) => {
    const step = event.shiftKey ? 8 : 40;
    /** @type {Gestures["keys"]} */
    const keys = {
      ArrowLeft: () => on.pan(step, 0),
      ArrowRight: () => on.pan(-step, 0),
      ArrowUp: () => on.pan(0, step),
      ArrowDown: () => on.pan(0, -step),
      "+": () => on.zoom(1.5),
      "=": () => on.zoom(1.5),
      "-": () => on.zoom(1 / 1.5),
      ...on.keys,
    };
    if (!keys[event.key] || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    keys[event.key]();
  });
}
