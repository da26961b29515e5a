// Draws the map with all that stands on it, and places the north arrow, the wind and the scale.

import { INK } from "./colours.js";
import { byId, fill, penFor, showIf } from "./dom.js";
import { cellAt, centreOf, isPlan, shownAxes } from "./grid.js";
import { drawMission } from "./mission.js";
import { rounded, roundStep } from "./numbers.js";
import { drawPlane } from "./plane.js";
import { Profile } from "./profile.js";
import { boxIn, drawRulers, placeRuler } from "./rulers.js";
import { rimmed } from "./strokes.js";
import { drawTracks } from "./tracks.js";

/** @import { Camera } from "./camera.js" */

export const canvas = /** @type {HTMLCanvasElement} */ (document.getElementById("map"));

const LONGEST_SCALE = 110; // pixels
const LEAST_LABEL = 4; // letters

/**
 * @param {Camera} camera
 * @param {Scene} scene
 */
export function drawStage(camera, scene) {
  const profile = shownAxes(scene.chart).length > 1 ? null : new Profile(camera, scene);
  const ruler = (/** @type {0 | 1} */ side) =>
    profile?.side === side ? profile.ruler : placeRuler(camera, side);
  camera.frame(scene, boxIn(canvas, LEAST_LABEL));
  const widest = Math.max(LEAST_LABEL, ...ruler(1).ticks.map(({ text }) => text.length));
  camera.frame(scene, boxIn(canvas, widest));

  const [pen, { box }] = [penFor(canvas), camera];
  pen.save();
  pen.rect(box.left, box.top, box.width, box.height);
  pen.clip();
  if (profile) profile.draw(pen);
  else for (const draw of [drawPlane, drawTracks, drawMission]) draw(pen, camera, scene);
  markProbe(pen, camera, scene);
  pen.restore();
  drawRulers(pen, box, [ruler(0), ruler(1)]);
  placeChips(camera, scene);
}

/**
 * Outlines the cell whose figures are shown.
 * @param {CanvasRenderingContext2D} pen
 * @param {Camera} camera
 * @param {Scene} scene
 */
function markProbe(pen, camera, { chart, probe, level }) {
  const cell = probe && cellAt(chart, probe, level);
  if (cell === null) return;
  const [x, y] = camera.pixelOf(centreOf(chart, cell));
  const isLine = camera.axes.includes(null);
  const edge = isLine ? 0 : Math.max(camera.scale * Math.max(...chart.edges), 10);
  const [width, height] = camera.axes.map((axis) => (axis === null ? 1e4 : edge));
  const outline = new Path2D();
  outline.rect(x - width / 2, y - height / 2, width, height);
  rimmed(pen, outline, INK, 2);
}

/**
 * @param {Camera} camera
 * @param {Scene} scene
 */
function placeChips({ box, scale, axes, isFollowing }, { chart, facts: { wind } }) {
  showIf("north", isPlan(chart));
  showIf("wind", wind);
  showIf("wind-arrow", isPlan(chart));
  fill("wind-text", `Wind ${wind?.text}`);
  byId("wind-arrow").style.rotate = `${wind?.bearing ?? 0}deg`;

  const metres = roundStep(LONGEST_SCALE / scale);
  showIf("scale", !axes.includes(null));
  fill("scale-text", metres < 1000 ? `${rounded(metres, metres)} m` : `${metres / 1000} km`);
  byId("scale-bar").style.width = `${metres * scale}px`;
  const [left, bottom] = [`${box.left}px`, `${canvas.clientHeight - box.top - box.height}px`];
  Object.assign(byId("scale").style, { left, bottom });
  byId("zoom").style.bottom = bottom;
  byId("zoom").classList.toggle("whole", isFollowing);
}
