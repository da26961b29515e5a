// The tracks on a plane: a thin line, with a dot for each reading in the estimate's colours.

import { colourOf } from "./colours.js";
import { Dots } from "./dots.js";
import { forEachReading } from "./readings.js";
import { pathThrough, stroke } from "./strokes.js";

/** @import { Camera } from "./camera.js" */
/** @import { Dot } from "./dots.js" */

const MOST_LARGE = 1600;
const WHITE = [255, 255, 255];
const DARK = [20, 32, 43];

/**
 * @param {CanvasRenderingContext2D} pen
 * @param {Camera} camera
 * @param {Scene} scene
 */
export function drawTracks(pen, camera, scene) {
  const radius = camera.box.width < 500 || scene.tracks.length > 12 ? 2 : 2.75;
  /** @type {Dot[][]} */
  const [large, small] = [[], []];
  for (const track of scene.tracks) {
    const dots = dotsOf(track, camera, scene, radius);
    // A fleet's whole flight would hide the map.
    const firstLarge = Math.max(dots.length - Math.ceil(MOST_LARGE / scene.tracks.length), 0);
    dots.forEach((dot, index) => (index >= firstLarge && dot.isNear ? large : small).push(dot));
    const line = pathThrough(dots.slice(firstLarge).map(({ x, y }) => [x, y]));
    // A line of one device pixel is drawn many times faster than any wider one.
    stroke(pen, line, "#7d8893", 1 / pen.getTransform().a);
  }
  // Another layer's colours would say nothing of the readings.
  const [size, plain] = scene.shading.name === "estimate" ? [radius] : [radius / 2, DARK];
  const sheet = new Dots(pen);
  sheet.stamp(small, 0.6 * size, plain);
  sheet.stamp(large, size + 0.7, WHITE);
  sheet.stamp(large, size, plain);
  sheet.draw(pen);
}

/**
 * Of the readings within one dot, the latest shows.
 * @param {Track} track
 * @param {Camera} camera
 * @param {Scene} scene
 * @param {number} radius
 */
function dotsOf(track, camera, scene, radius) {
  /** @type {(Dot & {isNear: boolean})[]} */
  const dots = [];
  forEachReading(track, scene, (place, value, isNear) => {
    const [x, y] = camera.pixelOf(place);
    const [last, colour] = [dots.at(-1), colourOf(scene.shading, value)];
    if (last?.isNear === isNear && Math.abs(x - last.x) + Math.abs(y - last.y) < radius)
      last.colour = colour;
    else dots.push({ x, y, colour, isNear });
  });
  return dots;
}
