// Which readings belong on a map, and where.

import { centreAlong, shownAxes, Z } from "./grid.js";

const NEAR = 1.5; // cells

/**
 * Visits a track's readings up to the scene's time. Those far from the slice on show are not near.
 * @param {Track} track
 * @param {Scene} scene
 * @param {(place: Place, value: number, isNear: boolean) => void} visit It may not keep the place.
 */
export function forEachReading({ times, places, values }, scene, visit) {
  const { chart, level, until, isDrifting } = scene;
  if (!scene.hasTracks) return;
  const shown = shownAxes(chart);
  const slice = [0, 1, 2].map((axis) =>
    axis < chart.dimension && !shown.includes(axis)
      ? centreAlong(chart, axis, axis === Z ? level : 0)
      : NaN,
  );
  const reach = NEAR * Math.max(...chart.edges);
  const wind = (isDrifting && scene.facts.wind?.velocity) || [0, 0, 0];
  const place = [0, 0, 0];
  for (let i = 0; i < times.length && times[i] <= until; i++) {
    let isNear = true;
    for (let axis = 0; axis < 3; axis++) {
      place[axis] = places[axis][i] + wind[axis] * (chart.time - times[i]);
      if (Math.abs(place[axis] - slice[axis]) > reach) isNear = false;
    }
    visit(place, values[i], isNear);
  }
}
