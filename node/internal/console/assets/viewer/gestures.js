// Turns pointer, wheel and keys into moves of the camera.

/** @import { Camera } from "./camera.js" */

/**
 * @param {HTMLCanvasElement} canvas
 * @param {Camera} camera
 * @param {{ moved: () => void, clicked: (x: number, y: number) => void, fit: () => void }} on
 */
export function followGestures(canvas, camera, on) {
  /** @type {Map<number, PointerEvent>} */
  const pointers = new Map();
  let travelled = 0;
  const half = () => canvas.clientHeight / 2;

  canvas.addEventListener("pointerdown", (event) => {
    canvas.setPointerCapture(event.pointerId);
    travelled = pointers.size === 0 ? 0 : Infinity;
    pointers.set(event.pointerId, event);
  });
  canvas.addEventListener("pointermove", (event) => {
    const before = pointers.get(event.pointerId);
    if (!before) return;
    pointers.set(event.pointerId, event);
    const [right, up] = [event.x - before.x, before.y - event.y];
    const other = [...pointers.values()].find((pointer) => pointer !== event);
    travelled += Math.hypot(right, up);
    if (other) {
      const spread = (/** @type {PointerEvent} */ from) => Math.hypot(from.x - other.x, from.y - other.y) || 1;
      camera.zoom(spread(event) / spread(before));
      camera.pan(right / half() / 2, up / half() / 2);
    } else if (event.shiftKey || event.buttons > 1) {
      camera.pan(right / half(), up / half());
    } else {
      camera.turn(right / 160, up / 160);
    }
    on.moved();
  });
  canvas.addEventListener("pointerup", (event) => {
    if (pointers.delete(event.pointerId) && travelled < 4 && event.button === 0) on.clicked(event.offsetX, event.offsetY);
  });
  canvas.addEventListener("pointercancel", (event) => pointers.delete(event.pointerId));
  canvas.addEventListener("contextmenu", (event) => event.preventDefault());
  canvas.addEventListener("wheel", (event) => {
    event.preventDefault();
    const pixels = event.deltaY * (event.deltaMode === WheelEvent.DOM_DELTA_PIXEL ? 1 : 30);
    camera.zoom(Math.exp(-pixels / 500), (event.offsetX - canvas.clientWidth / 2) / half(), 1 - event.offsetY / half());
    on.moved();
  }, { passive: false });

  canvas.addEventListener("keydown", (event) => {
    const move = (right = 0, up = 0) => () => (event.shiftKey ? camera.pan(right, up) : camera.turn(right, up));
    /** @type {Record<string, () => void>} */
    const keys = {
      ArrowLeft: move(-0.15, 0), ArrowRight: move(0.15, 0), ArrowUp: move(0, 0.15), ArrowDown: move(0, -0.15),
      "+": () => camera.zoom(1.25), "=": () => camera.zoom(1.25), "-": () => camera.zoom(0.8), f: on.fit,
    };
    if (event.ctrlKey || event.metaKey || event.altKey || !(event.key in keys)) return;
    event.preventDefault();
    keys[event.key]();
    on.moved();
  });
}
