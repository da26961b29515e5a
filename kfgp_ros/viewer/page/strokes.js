// Marks that show on any colour of the map.

import { INK } from "./colours.js";

/** @param {Pixel[]} pixels One that is NaN breaks the line. */
export function pathThrough(pixels) {
  const path = new Path2D();
  let isBroken = true;
  for (const [x, y] of pixels) {
    if (isBroken) path.moveTo(x, y);
    else path.lineTo(x, y);
    isBroken = Number.isNaN(x + y);
  }
  return path;
}

/**
 * @param {Pixel[]} pixels
 * @param {number} radius
 */
export function discsAt(pixels, radius) {
  const path = new Path2D();
  for (const [x, y] of pixels) {
    path.moveTo(x + radius, y);
    path.arc(x, y, radius, 0, 2 * Math.PI);
  }
  return path;
}

/**
 * @param {CanvasRenderingContext2D} pen
 * @param {Path2D} path
 * @param {string} colour
 * @param {number} width
 * @param {number[]} dashes
 */
export function stroke(pen, path, colour, width, dashes = []) {
  Object.assign(pen, { strokeStyle: colour, lineWidth: width });
  pen.setLineDash(dashes);
  pen.stroke(path);
  pen.setLineDash([]);
}

/**
 * With a white rim.
 * @type {typeof stroke}
 */
export function rimmed(pen, path, colour, width, dashes) {
  stroke(pen, path, "white", width + 2, dashes);
  stroke(pen, path, colour, width, dashes);
}

/**
 * @param {CanvasRenderingContext2D} pen
 * @param {Path2D} path
 * @param {string | CanvasPattern} colour
 */
export function paint(pen, path, colour) {
  pen.fillStyle = colour;
  pen.fill(path);
}

/**
 * @param {CanvasRenderingContext2D} pen
 * @param {string} text
 * @param {Pixel} pixel
 * @param {number} gap It stands so far to the right, or at the canvas's edge to the left.
 */
export function label(pen, text, [x, y], gap) {
  const short = text.length > 20 ? `${text.slice(0, 19)}…` : text;
  pen.font = "600 13px system-ui, sans-serif";
  const isCut = x + gap + pen.measureText(short).width > pen.canvas.clientWidth;
  const start = isCut ? x - gap : x + gap;
  Object.assign(pen, { textAlign: isCut ? "right" : "left", textBaseline: "middle" });
  Object.assign(pen, { strokeStyle: "white", lineWidth: 4, fillStyle: INK });
  pen.strokeText(short, start, y);
  pen.fillText(short, start, y);
}

/**
 * The grey with stripes that veils unknown ground.
 * @param {CanvasRenderingContext2D} pen
 */
export function veilPattern(pen) {
  const tile = new OffscreenCanvas(10, 10);
  const brush = /** @type {OffscreenCanvasRenderingContext2D} */ (tile.getContext("2d"));
  brush.fillStyle = "#e2e2e2";
  brush.fillRect(0, 0, 10, 10);
  brush.fillStyle = "#b4b4b4";
  for (let step = 0; step < 10; step++) brush.fillRect(step, 9 - step, 1, 1);
  return /** @type {CanvasPattern} */ (pen.createPattern(tile, "repeat"));
}
