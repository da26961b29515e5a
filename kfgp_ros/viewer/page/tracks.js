// The tracks on a plane: a thin line, with a dot for each reading in the estimate's colours.

import { colourOf, css, INK } from "./colours.js";
import { readingsOf } from "./readings.js";
import { discsAt, paint, pathThrough, stroke } from "./strokes.js";

/** @import { Camera } from "./camera.js" */
/** @typedef {{pixel: Pixel, value: number, isNear: boolean}} Dot */

/**
 * @param {CanvasRenderingContext2D} pen
 * @param {Camera} camera
 * @param {Scene} scene
 */
export function drawTracks(pen, camera, scene) {
  const { left, top, width, height } = camera.box;
  const radius = width < 500 || scene.tracks.length > 12 ? 2 : 2.75;
  /** @type {Map<number, Dot>} The latest in each dot's room. */
  const dots = new Map();
  for (const track of scene.tracks) {
    const pixels = readingsOf(track, scene).map(({ place, value, isNear }) => {
      const pixel = camera.pixelOf(place);
      const [x, y] = [pixel[0] - left, pixel[1] - top];
      if (x >= 0 && x <= width && y >= 0 && y <= height) {
        const room = Math.round(x / radius) * 1e5 + Math.round(y / radius);
        dots.set(isNear ? room : -room, { pixel, value, isNear });
      }
      return pixel;
    });
    stroke(pen, pathThrough(pixels), "#7d8893a0", 1);
  }
  const [near, far] = [true, false].map((is) =>
    [...dots.values()].filter((dot) => dot.isNear === is),
  );
  // Another layer's colours would say nothing of the readings.
  const shading = scene.shading.name === "estimate" ? scene.shading : null;
  const size = shading ? radius : radius / 2;
  drawDots(pen, far, 0.6 * size, shading);
  drawDots(pen, near, size + 0.8, null, "#ffffffc0");
  drawDots(pen, near, size, shading);
}

/**
 * @param {CanvasRenderingContext2D} pen
 * @param {Dot[]} dots
 * @param {number} radius
 * @param {Shading | null} shading
 * @param {string} plain Their colour, if there is no shading.
 */
function drawDots(pen, dots, radius, shading, plain = INK) {
  for (const { pixel, value } of dots) {
    paint(pen, discsAt([pixel], radius), shading ? css(colourOf(shading, value)) : plain);
  }
}
