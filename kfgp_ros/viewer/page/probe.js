// The figures of the cell that was clicked or tapped.

import { byId, element, fill, showIf } from "./dom.js";
import { cellAt, centreOf } from "./grid.js";
import { rounded, withUnit } from "./numbers.js";
import { shadingOf, thresholdText } from "./shading.js";

/** @import { Camera } from "./camera.js" */

const VEILED = 0.4; // of opacity

/**
 * @param {Camera} camera
 * @param {Scene} scene
 */
export function showProbe(camera, { chart, probe, level }) {
  const cell = probe && cellAt(chart, probe, level);
  showIf("probe", cell !== null);
  if (cell === null) return;
  const [value, ...others] = figuresOf(chart, cell);
  const lines = [element("strong", value), ...others, ...placeOf(chart, cell)];
  fill("probe-lines", ...lines.map((line) => element("div", line)));

  // It stands in the half that the cell does not.
  const { left, top, height } = camera.box;
  const isLow = camera.pixelOf(centreOf(chart, cell))[1] < top + 0.49 * height;
  const below = top + height - byId("probe").offsetHeight - 16;
  Object.assign(byId("probe").style, { left: `${left}px`, top: `${isLow ? below : top}px` });
}

/**
 * @param {Chart} chart
 * @param {number} cell
 */
function figuresOf(chart, cell) {
  const { mean, deviation, low, high, chance, veil } = chart.layers;
  if (Number.isNaN(mean[cell])) return ["No value"];
  // Under a floor, a cell can be all but certain.
  const step = Math.max(deviation[cell] / 10 || 0, finestOf(chart));
  const text = (/** @type {number} */ value) => withUnit(rounded(value, step), chart.unit);
  const lines = [text(mean[cell])];
  if (low && high) lines.push(`95 % band: ${rounded(low[cell], step)} to ${text(high[cell])}`);
  else lines.push(`Standard deviation: ${text(deviation[cell])}`);
  if (chance) lines.push(`Chance above ${thresholdText(chart)}: ${percent(chance[cell])}`);
  if (veil && veil[cell] > VEILED) lines.push("No reading informs this place.");
  return lines;
}

/** @param {Chart} chart */
function finestOf(chart) {
  const { low, high } = shadingOf(chart, "estimate");
  return (high - low) / 1e4;
}

/** @param {number} chance */
function percent(chance) {
  if (chance < 0.01) return "under 1 %";
  return chance > 0.99 ? "over 99 %" : `${rounded(100 * chance, 1)} %`;
}

/**
 * @param {Chart} chart
 * @param {number} cell
 */
function placeOf(chart, cell) {
  const { lat, lon } = chart.layers;
  const step = Math.min(Math.max(...chart.edges) / 4, 0.1);
  const along = centreOf(chart, cell)
    .slice(0, chart.dimension)
    .map((metres, axis) => `${"xyz"[axis]} ${rounded(metres, step)} m`);
  const lines = [along.join(", ")];
  if (lat && lon && !Number.isNaN(lat[cell % lat.length])) {
    lines.push(
      `${lat[cell % lat.length].toFixed(6)}, ${lon[cell % lon.length].toFixed(6)} (lat, lon)`,
    );
  }
  return lines.map((line) => element("small", line));
}
