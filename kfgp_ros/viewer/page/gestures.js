// Mouse and fingers on the map: drag, wheel, pinch and tap.

/** @import { Camera } from "./camera.js" */

const TAP_SLACK = 6; // pixels

/**
 * @param {HTMLElement} canvas
 * @param {Camera} camera
 * @param {() => void} onMove
 * @param {(pixel: Pixel) => void} onTap
 */
export function watchGestures(canvas, camera, onMove, onTap) {
  /** @type {Map<number, Pixel>} */
  const pointers = new Map();
  let isTap = false;

  canvas.addEventListener("pointerdown", (event) => {
    if (event.button) return;
    canvas.setPointerCapture(event.pointerId);
    pointers.set(event.pointerId, pixelOf(event));
    isTap = pointers.size === 1;
  });
  canvas.addEventListener("pointermove", (event) => {
    const [before, now] = [pointers.get(event.pointerId), pixelOf(event)];
    if (!before || (isTap && distance(before, now) < TAP_SLACK)) return;
    isTap = false;
    pointers.set(event.pointerId, now);
    const other = [...pointers.values()].find((pixel) => pixel !== now);
    const share = 1 / pointers.size;
    camera.pan(share * (now[0] - before[0]), share * (now[1] - before[1]));
    if (other) {
      const factor = (distance(now, other) + 1) / (distance(before, other) + 1);
      camera.zoom(factor, [(now[0] + other[0]) / 2, (now[1] + other[1]) / 2]);
    }
    onMove();
  });
  canvas.addEventListener("pointerup", (event) => {
    if (pointers.delete(event.pointerId) && isTap) onTap(pixelOf(event));
  });
  canvas.addEventListener("pointercancel", (event) => pointers.delete(event.pointerId));
  canvas.addEventListener("wheel", (event) => {
    event.preventDefault();
    const pixels = event.deltaY * (event.deltaMode === event.DOM_DELTA_PIXEL ? 1 : 30);
    camera.zoom(Math.exp(-pixels / 400), pixelOf(event));
    onMove();
  });
}

/**
 * @param {MouseEvent} event
 * @returns {Pixel}
 */
function pixelOf(event) {
  return [event.offsetX, event.offsetY];
}

/**
 * @param {Pixel} one
 * @param {Pixel} other
 */
function distance(one, other) {
  return Math.hypot(one[0] - other[0], one[1] - other[1]);
}
