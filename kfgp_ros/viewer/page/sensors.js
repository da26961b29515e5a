// Each sensor's readings over time. All share one scale, so that an odd one stands out.

import { byId, element, fill, showIf } from "./dom.js";
import { rangeOf, rounded, withUnit } from "./numbers.js";

const SVG = "http://www.w3.org/2000/svg";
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
  if (!sensors.length) return;
  const first = Math.min(...sensors.map(({ times }) => times[0] ?? Infinity));
  const end = Math.max(...sensors.map(({ times }) => times.at(-1) ?? -Infinity));
  const start = isLive ? Math.max(first, end - LIVE_SPAN) : first;
  const recent = sensors.map((sensor) => between(sensor, start, end));
  const [low, high] = rangeOf(...recent.map(({ values }) => values));
  // One wild reading must not round all others to nothing.
  const text = (/** @type {number} */ value) =>
    rounded(value, Math.min((high - low) / 100, Math.abs(value) / 10));

  const span = isLive ? `last ${rounded(end - start, 1)} s` : "whole log";
  const some =
    facts.vehicles.length > MOST_ROWS ? `; ${MOST_ROWS} of ${facts.vehicles.length}` : "";
  fill("sensors-span", `${span}, ${text(low)} to ${withUnit(text(high), chart.unit)}${some}`);
  byId("sensor-rows").classList.toggle("many", sensors.length > FEW);
  fill(
    "sensor-rows",
    ...sensors.map(({ vehicle: { name, value, silence } }, index) => {
      const latest = silence ? `silent ${silence} s` : withUnit(text(value), chart.unit);
      const [label, plot] = [element("span", name), plotOf(recent[index], [start, end, low, high])];
      label.title = name;
      return element(
        silence ? "div.sensor silent" : "div.sensor",
        label,
        plot,
        element("span", latest),
      );
    }),
  );
}

/**
 * @param {{times: Float64Array, values: Float64Array}} readings
 * @param {number[]} ranges The first and last time, and the lowest and highest value.
 */
function plotOf({ times, values }, [start, end, low, high]) {
  const hasTimes = times[0] !== times.at(-1); // a table without any shows its rows in order
  const points = Array.from(times, (time, i) => {
    const x = hasTimes ? (time - start) / (end - start) : (i + 1) / times.length;
    const y = (high - values[i]) / (high - low);
    return `${Math.round(1000 * x)} ${Math.round(100 * y)}`;
  });
  const [plot, line] = ["svg", "path"].map((tag) => document.createElementNS(SVG, tag));
  plot.setAttribute("viewBox", "-10 -10 1020 120");
  plot.setAttribute("preserveAspectRatio", "none");
  const finite = points.filter((point) => !point.includes("NaN"));
  line.setAttribute("d", finite.length ? `M${finite.join(" ")}h0` : "");
  plot.append(line);
  return plot;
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
