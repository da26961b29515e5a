// A map of two axes: its colours, its veil, and the edge of the region above the threshold.

import { colourOf, EDGE } from "./colours.js";
import { contourOf } from "./contour.js";
import { drawable } from "./dots.js";
import { cornersOf, shownAxes, sliceOf } from "./grid.js";
import { rimmed, veilPattern } from "./strokes.js";

/** @import { Camera } from "./camera.js" */

/** @type {{shading: Shading, level: number, parts: ReturnType<typeof partsOf>} | undefined} */
let latest;

/**
 * @param {CanvasRenderingContext2D} pen It has drawn nothing yet.
 * @param {Camera} camera
 * @param {Scene} scene
 */
export function drawPlane(pen, camera, scene) {
  const { chart, shading, level } = scene;
  if (latest?.shading !== shading || latest.level !== level) {
    latest = { shading, level, parts: partsOf(scene) };
  }
  const { colours, veil, edge } = latest.parts;
  const [[left, bottom], [right, top]] = cornersOf(chart).map((place) => camera.pixelOf(place));
  const drawImage = (/** @type {OffscreenCanvas} */ image) =>
    pen.drawImage(image, left, top, right - left, bottom - top);
  // The veil goes first, so that its stripes take its shape. The colours slide in behind it.
  if (veil) {
    const { box } = camera;
    drawImage(veil);
    Object.assign(pen, { globalCompositeOperation: "source-atop", fillStyle: veilPattern(pen) });
    pen.fillRect(box.left, box.top, box.width, box.height);
  }
  pen.globalCompositeOperation = "destination-over";
  drawImage(colours);
  pen.globalCompositeOperation = "source-over";
  if (edge) {
    const [onScreen, cell] = [new Path2D(), (right - left) / colours.width];
    onScreen.addPath(edge, new DOMMatrix([cell, 0, 0, -cell, left, bottom]));
    pen.lineCap = "square";
    rimmed(pen, onScreen, EDGE, 2);
    pen.lineCap = "butt";
  }
}

/**
 * What stays the same while the map is panned.
 * @param {Scene} scene
 */
function partsOf({ chart, shading, level }) {
  const columns = chart.counts[shownAxes(chart)[0]];
  const { chance, veil } = chart.layers;
  const values = sliceOf(chart, shading.values, level);
  const colours = imageOf(values, columns, (value, pixels, start) => {
    const colour = colourOf(shading, value);
    for (let part = 0; part < 3; part++) pixels[start + part] = colour[part];
    pixels[start + 3] = Number.isNaN(value) ? 0 : 255;
  });
  // Unknown ground is just what the uncertainty shows, so it is not hidden there.
  const opacities = shading.name !== "uncertainty" && veil && sliceOf(chart, veil, level);
  return {
    colours,
    veil:
      opacities && imageOf(opacities, columns, (o, pixels, start) => (pixels[start + 3] = 255 * o)),
    edge: chance && contourOf(sliceOf(chart, chance, level), columns, 0.5),
  };
}

/**
 * One pixel a cell. An image's rows run down, and a grid's up.
 * @param {Float64Array} values
 * @param {number} columns
 * @param {(value: number, pixels: Uint8ClampedArray, start: number) => void} setPixel
 */
function imageOf(values, columns, setPixel) {
  const rows = values.length / columns;
  const image = new ImageData(columns, rows);
  const pixels = image.data;
  for (let row = 0; row < rows; row++) {
    for (let column = 0; column < columns; column++) {
      setPixel(values[row * columns + column], pixels, 4 * ((rows - 1 - row) * columns + column));
    }
  }
  return drawable(image);
}
