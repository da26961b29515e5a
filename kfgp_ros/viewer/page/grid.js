// A map's cells and where they lie.

export const [X, Y, Z] = [0, 1, 2];

/**
 * The one or two axes that are drawn. A volume is drawn a level at a time.
 * @param {Chart} chart
 */
export function shownAxes({ edges }) {
  const axes = [X, Y, Z].filter((axis) => edges[axis] > 0).slice(0, 2);
  return axes.length ? axes : [X];
}

/**
 * Whether it is seen from above.
 * @param {Chart} chart
 */
export function isPlan({ edges }) {
  return edges[X] > 0 && edges[Y] > 0;
}

/**
 * How many heights there are to choose from.
 * @param {Chart} chart
 */
export function levelCount(chart) {
  return isPlan(chart) ? chart.counts[Z] : 1;
}

/**
 * The level that holds a height, or else the nearest.
 * @param {Chart} chart
 * @param {number} height
 */
export function levelAt(chart, height) {
  const level = Math.floor((height - chart.origin[Z]) / chart.edges[Z]) || 0;
  return Math.max(0, Math.min(level, levelCount(chart) - 1));
}

/**
 * One level's part of a layer: row by row from the lowest, along the shown axes.
 * @param {Chart} chart
 * @param {Float64Array} layer
 * @param {number} level
 */
export function sliceOf(chart, layer, level) {
  const length = layer.length / levelCount(chart);
  return layer.subarray(level * length, (level + 1) * length);
}

/**
 * @param {Chart} chart
 * @param {number} axis
 * @param {number} index Of a cell along it.
 */
export function centreAlong({ origin, edges }, axis, index) {
  return origin[axis] + (index + 0.5) * edges[axis];
}

/**
 * @param {Chart} chart
 * @param {number} cell
 * @returns {Place}
 */
export function centreOf(chart, cell) {
  const [nx, ny] = chart.counts;
  const indices = [cell % nx, Math.floor(cell / nx) % ny, Math.floor(cell / (nx * ny))];
  return indices.map((index, axis) => centreAlong(chart, axis, index));
}

/**
 * The cell of this level that holds a place, or null.
 * @param {Chart} chart
 * @param {Place} place
 * @param {number} level
 */
export function cellAt(chart, place, level) {
  const { origin, edges, counts } = chart;
  const indices = [0, 0, level];
  for (const axis of shownAxes(chart)) {
    indices[axis] = edges[axis] && Math.floor((place[axis] - origin[axis]) / edges[axis]);
    if (!(indices[axis] >= 0 && indices[axis] < counts[axis])) return null;
  }
  return (indices[Z] * counts[Y] + indices[Y]) * counts[X] + indices[X];
}

/**
 * The lowest and the highest corner.
 * @param {Chart} chart
 */
export function cornersOf({ origin, edges, counts }) {
  return [origin, origin.map((start, axis) => start + edges[axis] * counts[axis])];
}
