// The frame round the map, with its two rulers.

import { SOFT } from "./colours.js";
import { ticksBetween } from "./numbers.js";
import { pathThrough, stroke } from "./strokes.js";

/** @import { Camera } from "./camera.js" */
/** @typedef {{title: string, ticks: {at: number, text: string}[]}} Ruler */

const NAMES = ["x, east", "y, north", "height"];

/**
 * For an axis of the map.
 * @param {Camera} camera
 * @param {0 | 1} side 0 is across the screen, and 1 is up it.
 * @returns {Ruler}
 */
export function placeRuler(camera, side) {
  const { left, top, width, height } = camera.box;
  const axis = camera.axes[side] ?? 0;
  const [low, high] = [camera.placeAt([left, top + height]), camera.placeAt([left + width, top])];
  const [metres, unit] = high[axis] - low[axis] > 20000 ? [1000, "km"] : [1, "m"];
  const count = Math.max(side ? height / 60 : width / 80, 3);
  const ticks = ticksBetween(low[axis] / metres, high[axis] / metres, count).map((tick) => ({
    at: camera.pixelOf(low.map(() => tick.value * metres))[side],
    text: tick.text,
  }));
  return { title: `${NAMES[axis]} (${unit})`, ticks };
}

/**
 * The part of a canvas that is left inside the rulers.
 * @param {HTMLCanvasElement} canvas
 * @param {number} widest The upright ruler's longest label, in letters.
 */
export function boxIn({ clientWidth, clientHeight }, widest) {
  const left = 24 + 7.5 * widest;
  return { left, top: 1, width: clientWidth - left - 1, height: clientHeight - 41 };
}

/**
 * @param {CanvasRenderingContext2D} pen
 * @param {Camera["box"]} box
 * @param {Ruler[]} rulers Across and up.
 */
export function drawRulers(pen, { left, top, width, height }, [across, up]) {
  const bottom = top + height;
  const lines = new Path2D();
  lines.rect(left, top, width, height);
  Object.assign(pen, { fillStyle: SOFT, textAlign: "right", textBaseline: "middle" });
  for (const { at, text } of up.ticks) {
    lines.addPath(pathThrough([[left - 4, at], [left, at]])); // prettier-ignore
    pen.fillText(text, left - 6, Math.max(at, top + 6));
  }
  pen.textAlign = "center";
  for (const { at, text } of across.ticks) {
    lines.addPath(pathThrough([[at, bottom], [at, bottom + 4]])); // prettier-ignore
    if (at + pen.measureText(text).width / 2 < left + width) pen.fillText(text, at, bottom + 14);
  }
  stroke(pen, lines, SOFT, 1);
  pen.fillText(across.title, left + width / 2, bottom + 31, width);
  pen.save();
  pen.rotate(-Math.PI / 2);
  pen.fillText(up.title, -top - height / 2, 8, height);
  pen.restore();
}
