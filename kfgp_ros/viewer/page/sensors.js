// Each sensor's readings over time. All share one scale, so that an odd one stands out.

import { ACCENT } from "./colours.js";
import { byId, element, fill, penFor, showIf } from "./dom.js";
import { rangeOf, rounded, withUnit } from "./numbers.js";
import { discsAt, paint, pathThrough, stroke } from "./strokes.js";

const LIVE_SPAN = 300; // seconds
const [FEW, MOST_ROWS] = [4, 64];

/**
 * @param {Scene} scene
 * @param {boolean} isLive A report shows the whole flight.
 */
export function showSensors({ chart, facts, tracks, until }, isLive) {
  const sensors = facts.vehicles.slice(0, MOST_ROWS).flatMap((vehicle) => {
    const track = tracks.find(({ name }) => name === vehicle.name);
    return track ? [{ vehicle, ...between(track, -Infinity, until) }] : [];
  });
  showIf("sensors", sensors.length);
  const [first, end] = rangeOf(...sensors.map(({ times }) => times));
  const start = isLive ? Math.max(first, end - LIVE_SPAN) : first;
  const recent = sensors.map((sensor) => between(sensor, start, end));
  const [low, high] = rangeOf(...recent.map(({ values }) => values));
  const text = (/** @type {number} */ value) => rounded(value, (high - low) / 100);

  const span = isLive ? `last ${rounded(end - start, 1)} s` : "over the flight";
  const some =
    facts.vehicles.length > MOST_ROWS ? `; ${MOST_ROWS} of ${facts.vehicles.length}` : "";
  fill("sensors-span", `${span}, ${text(low)} to ${withUnit(text(high), chart.unit)}${some}`);
  byId("sensor-rows").classList.toggle("many", sensors.length > FEW);
  fill(
    "sensor-rows",
    ...sensors.map(({ vehicle: { name, value, silence } }) => {
      const isSilent = isLive && silence;
      const latest = isSilent ? `silent ${silence} s` : withUnit(text(value), chart.unit);
      const parts = [element("span", name), element("canvas"), element("span", latest)];
      parts[0].title = name;
      return element(isSilent ? "div.sensor silent" : "div.sensor", ...parts);
    }),
  );
  const canvases = [...byId("sensor-rows").querySelectorAll("canvas")];
  const [width, height] = [canvases[0]?.clientWidth - 6, canvases[0]?.clientHeight - 6];
  recent.forEach(({ times, values }, index) => {
    /** @type {Pixel[]} */
    const pixels = Array.from(times, (time, i) => [
      3 + (width * (time - start)) / (end - start),
      3 + (height * (high - values[i])) / (high - low),
    ]);
    const pen = penFor(canvases[index]);
    stroke(pen, pathThrough(pixels), ACCENT, 1.25);
    paint(pen, discsAt(pixels.slice(-1), 2.5), ACCENT);
  });
}

/**
 * @param {{times: Float64Array, values: Float64Array}} track
 * @param {number} start
 * @param {number} end
 */
function between({ times, values }, start, end) {
  const from = times.findLastIndex((time) => time < start) + 1;
  const to = times.findLastIndex((time) => time <= end) + 1;
  return { times: times.subarray(from, to), values: values.subarray(from, to) };
}
