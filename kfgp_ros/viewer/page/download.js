// The map on show as a CSV file, with the columns that `kfgp map` writes.

import { element } from "./dom.js";
import { centreOf } from "./grid.js";

/**
 * A volume comes whole.
 * @param {Chart} chart
 */
export function download(chart) {
  const { mean, deviation, lat, lon, low, high, chance } = chart.layers;
  const variance = deviation.map((value) => value ** 2);
  const all = { mean, variance, lat, lon, "q0.025": low, "q0.975": high, chance };
  const columns = Object.entries(all).flatMap(([name, values]) => (values ? { name, values } : []));
  const rows = [[..."xyz".slice(0, chart.dimension), ...columns.map(({ name }) => name)].join()];
  for (let cell = 0; cell < mean.length; cell++) {
    const place = centreOf(chart, cell).slice(0, chart.dimension);
    const figures = columns.map(({ values }) => values[cell % values.length]);
    const texts = [
      ...place.map((x) => +x.toPrecision(12)),
      ...figures.map((x) => +x.toPrecision(9)),
    ];
    rows.push(texts.join());
  }
  const link = /** @type {HTMLAnchorElement} */ (element("a"));
  link.href = URL.createObjectURL(new Blob([rows.join("\n"), "\n"], { type: "text/csv" }));
  link.download = `map ${chart.when}`.replace(/[^\w.-]+/g, "_") + ".csv";
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60000);
}
