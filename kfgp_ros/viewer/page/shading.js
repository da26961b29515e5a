// The three layers to choose from, each with its title and its scale.

import { RAMPS } from "./colours.js";
import { rangeOf, rounded, roundStep, ticksBetween, withUnit } from "./numbers.js";

const TICKS = 6;

/** @type {WeakMap<Chart, Partial<Record<LayerName, Shading>>>} */
const made = new WeakMap();

/**
 * A volume has one scale for all its levels. A map with no threshold gives its estimate.
 * @param {Chart} chart
 * @param {LayerName} wanted
 */
export function shadingOf(chart, wanted) {
  const name = wanted === "chance" && !chart.layers.chance ? "estimate" : wanted;
  const shadings = made.get(chart) ?? {};
  made.set(chart, shadings);
  return (shadings[name] ??= { estimate, uncertainty, chance }[name](chart));
}

/** @param {Chart} chart */
export function thresholdText({ threshold, unit }) {
  return withUnit(String(Number(threshold?.toPrecision(6))), unit);
}

/** @param {Chart} chart */
function estimate({ layers, unit, hasHeavyTail }) {
  const [low, high] = rangeOf(layers.mean);
  const shading = linear("estimate", labelled("Estimate", unit), layers.mean, low, high);
  return hasHeavyTail ? bySquareRoot(shading) : shading;
}

/** @param {Chart} chart */
function uncertainty({ layers, unit }) {
  const title = labelled("Standard deviation", unit);
  return linear("uncertainty", title, layers.deviation, 0, rangeOf(layers.deviation)[1]);
}

/** @param {Chart} chart */
function chance(chart) {
  const title = `Chance of more than ${thresholdText(chart)}`;
  const ticks = [0, 0.25, 0.5, 0.75, 1].map((value) => ({ value, text: `${100 * value} %` }));
  const values = /** @type {Float64Array} */ (chart.layers.chance);
  return { ...linear("chance", title, values, 0, 1), ticks };
}

/**
 * @param {LayerName} name
 * @param {string} title
 * @param {Float64Array} values
 * @param {number} low
 * @param {number} high
 * @returns {Shading}
 */
function linear(name, title, values, low, high) {
  const share = (/** @type {number} */ value) => (value - low) / (high - low);
  const ticks = ticksBetween(low, high, TICKS);
  return { name, title, values, low, high, ramp: RAMPS[name], share, ticks };
}

/**
 * @param {Shading} plain
 * @returns {Shading}
 */
function bySquareRoot(plain) {
  const { low, high } = plain;
  const ticks = [0.15, 0.4, 0.65, 0.9].map((share) => {
    const step = roundStep((high - low) * share * 0.2);
    const value = Math.round((low + (high - low) * share ** 2) / step) * step;
    return { value, text: rounded(value, step).replace(/(\.\d*[1-9])0+$|\.0+$/, "$1") };
  });
  return { ...plain, ticks, share: (value) => Math.sqrt(Math.max(plain.share(value), 0)) };
}

/**
 * @param {string} name
 * @param {string} unit
 */
export function labelled(name, unit) {
  return unit ? `${name} (${unit})` : name;
}
