// The line along which a layer passes a level, by marching squares.

/**
 * In cells from the grid's lowest corner.
 * @param {Float64Array} values Row by row.
 * @param {number} columns
 * @param {number} level
 */
export function contourOf(values, columns, level) {
  const path = new Path2D();
  for (let cell = 0; cell < values.length - columns; cell++) {
    const column = cell % columns;
    const [a, b] = [values[cell] - level, values[cell + 1] - level];
    const [c, d] = [values[cell + columns + 1] - level, values[cell + columns] - level];
    const isLevel = a > 0 === b > 0 && b > 0 === c > 0 && c > 0 === d > 0;
    if (isLevel || column === columns - 1 || Number.isNaN(a + b + c + d)) continue;
    const [x, y] = [column + 0.5, (cell - column) / columns + 0.5];
    const crossings = [
      a > 0 !== b > 0 && [x + a / (a - b), y],
      b > 0 !== c > 0 && [x + 1, y + b / (b - c)],
      d > 0 !== c > 0 && [x + d / (d - c), y + 1],
      a > 0 !== d > 0 && [x, y + a / (a - d)],
    ].filter((crossing) => crossing !== false);
    crossings.forEach(([u, v], index) => (index % 2 ? path.lineTo(u, v) : path.moveTo(u, v)));
  }
  return path;
}
