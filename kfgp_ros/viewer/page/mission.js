// What stands on a plane: the fence, the peaks, the goals and the vehicles.

import { ALARM, INK } from "./colours.js";
import { isPlan } from "./grid.js";
import { discsAt, label, paint, pathThrough, rimmed, stroke } from "./strokes.js";

/** @import { Camera } from "./camera.js" */

const FENCE = "#d95f00";
const MOST_NAMED = 40;

/**
 * @param {CanvasRenderingContext2D} pen
 * @param {Camera} camera
 * @param {Scene} scene
 */
export function drawMission(pen, camera, { chart, facts }) {
  const pixelOf = camera.pixelOf.bind(camera);
  for (const { isKeepOut, places } of isPlan(chart) ? facts.fence : []) {
    const ring = pathThrough(places.map(pixelOf));
    if (isKeepOut) paint(pen, ring, `${ALARM}28`);
    rimmed(pen, ring, isKeepOut ? ALARM : FENCE, 2.5, isKeepOut ? [] : [9, 5]);
  }
  const { summary } = facts;
  summary?.peaks.forEach((peak, index) => {
    // A summary takes a while, and its air has moved on since.
    const drift = facts.wind?.velocity.map((speed) => speed * (chart.time - summary.time));
    const [x, y] = pixelOf(peak.map((along, axis) => along + (drift?.[axis] ?? 0)));
    rimmed(pen, new Path2D(`M${x - 5} ${y - 5}l10 10m0-10l-10 10`), INK, 2);
    label(pen, `${index + 1}`, [x, y - 9], 8);
  });
  for (const { name, place } of facts.goals) {
    const [goal, vehicle] = [pixelOf(place), facts.vehicles.find((each) => each.name === name)];
    if (vehicle) rimmed(pen, pathThrough([pixelOf(vehicle.place), goal]), INK, 1.25, [4, 4]);
    rimmed(pen, discsAt([goal], 5), INK, 2);
  }
  for (const vehicle of facts.vehicles) drawVehicle(pen, camera, vehicle, facts.vehicles.length);
}

/**
 * An arrowhead along its course, or a disc if it stands. One that has fallen silent is red.
 * @param {CanvasRenderingContext2D} pen
 * @param {Camera} camera
 * @param {Vehicle} vehicle
 * @param {number} count Of all vehicles.
 */
function drawVehicle(pen, camera, { name, place, course, silence }, count) {
  const [x, y] = camera.pixelOf(place);
  const [right, up] = camera.axes.map((axis) => course[axis ?? 0]);
  const shape = discsAt(right || up ? [] : [[x, y]], count > MOST_NAMED ? 2 : 6);
  if (right || up) {
    const pose = new DOMMatrix().translate(x, y).rotateFromVector(right, -up);
    shape.addPath(new Path2D("M12 0L-8 8L-4 0L-8-8Z"), pose);
  }
  stroke(pen, shape, "white", 4);
  paint(pen, shape, silence ? ALARM : INK);
  if (count <= MOST_NAMED) label(pen, name, [x, y + 10], 13);
}
