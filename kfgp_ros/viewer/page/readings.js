// Which readings belong on a map, and where.

import { centreAlong, shownAxes } from "./grid.js";

const NEAR = 1.5; // cells

/**
 * A track's readings up to the scene's time. Those far from the slice on show are not `isNear`.
 * @param {Track} track
 * @param {Scene} scene
 */
export function readingsOf({ times, places, values }, scene) {
  const { chart, level, until, isDrifting } = scene;
  const shown = shownAxes(chart);
  const sliced = [0, 1, 2].filter((axis) => axis < chart.dimension && !shown.includes(axis));
  const reach = NEAR * Math.max(...chart.edges);
  const readings = [];
  for (let i = 0; i < times.length && times[i] <= until; i++) {
    const taken = places.map((along) => along[i]);
    const place = isDrifting ? drifted(taken, times[i], scene) : taken;
    const isNear = sliced.every((axis) => {
      const slice = centreAlong(chart, axis, axis === 2 ? level : 0);
      return Math.abs(place[axis] - slice) <= reach;
    });
    readings.push({ place, value: values[i], isNear });
  }
  return readings;
}

/**
 * Where the air that was at a place and time is on the map, by the latest wind.
 * @param {Place} place
 * @param {number} time
 * @param {Scene} scene
 */
export function drifted(place, time, { chart, facts: { wind } }) {
  return place.map((along, axis) => along + (wind?.velocity[axis] ?? 0) * (chart.time - time));
}
