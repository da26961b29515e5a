// The colour bar, and the key to the marks on the map.

import { css } from "./colours.js";
import { byId, element, fill, showIf } from "./dom.js";
import { isPlan, shownAxes } from "./grid.js";
import { thresholdText } from "./shading.js";

/** @param {Scene} scene */
export function showLegend({ chart, facts, shading }) {
  const isLine = shownAxes(chart).length === 1;
  const isEstimate = shading.name === "estimate";
  showIf("colours", !isLine);
  fill("colour-title", shading.title);
  const stops = shading.ramp.filter((_, index) => index % 15 === 0).map(css);
  byId("ramp").style.background = `linear-gradient(to right, ${stops.join(", ")})`;
  fill("ticks", ...shading.ticks.map(({ value, text }) => tick(shading.share(value), text)));

  const fence = isPlan(chart) ? facts.fence : [];
  fill("key-edge", `${isLine ? "threshold," : "likely above"} ${thresholdText(chart)}`);
  showIf("key-edge", chart.layers.chance && (isEstimate || !isLine));
  showIf("key-veil", shading.name !== "uncertainty" && chart.layers.veil);
  showIf("key-band", isLine && isEstimate && chart.layers.low);
  showIf("key-peak", !isLine && facts.summary?.peaks.length);
  showIf("key-goal", !isLine && facts.goals.length);
  showIf(
    "key-fence",
    fence.some((ring) => !ring.isKeepOut),
  );
  showIf(
    "key-keep-out",
    fence.some((ring) => ring.isKeepOut),
  );
}

/**
 * @param {number} share
 * @param {string} text
 */
function tick(share, text) {
  const made = element(share < 0.04 ? "span.first" : share > 0.96 ? "span.last" : "span", text);
  made.style.left = `${100 * share}%`;
  return made;
}
