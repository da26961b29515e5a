// The buttons and sliders, and the scene that they choose.

import { byId, fill, showIf } from "./dom.js";
import { download } from "./download.js";
import { centreAlong, isPlan, levelAt, levelCount, Z } from "./grid.js";
import { rounded } from "./numbers.js";
import { shadingOf, thresholdText } from "./shading.js";

/** @import { Camera } from "./camera.js" */
/** @import { Feed } from "./feed.js" */

/** @type {LayerName[]} */
const LAYERS = ["estimate", "uncertainty", "chance"];
const ZOOM = 1.6;

export class Controls {
  /** @type {Place | null} */ probe = null;

  /** @type {LayerName} */ #layer = "estimate";
  /** @type {number | null} In metres, which keep their meaning when the grid moves. */
  #height = null;
  /** @type {number[] | null} The slider's maps, which hold still under a finger. */
  #held = null;
  #feed;

  /**
   * @param {Feed} feed
   * @param {Camera} camera
   * @param {() => void} onChange
   */
  constructor(feed, camera, onChange) {
    this.#feed = feed;
    /** @type {(id: string, kind: string, act: () => unknown) => void} */
    const on = (id, kind, act) =>
      byId(id).addEventListener(kind, () => {
        act();
        onChange();
      });
    for (const name of LAYERS) on(name, "click", () => (this.#layer = name));
    on("zoom-in", "click", () => camera.zoom(ZOOM));
    on("zoom-out", "click", () => camera.zoom(1 / ZOOM));
    on("fit", "click", () => (camera.isFollowing = true));
    on("probe-close", "click", () => (this.probe = null));
    for (const box of ["tracks", "drift"]) on(box, "change", () => null);
    on("height", "input", () => {
      this.#height = feed.chart && centreAlong(feed.chart, Z, byId("height").valueAsNumber);
    });
    on("slider", "input", () => {
      const [maps, index] = [(this.#held ??= this.#maps), byId("slider").valueAsNumber];
      feed.pin(index < maps.length - 1 ? maps[index] : null);
    });
    for (const end of ["change", "pointerup", "blur"]) on("slider", end, () => (this.#held = null));
    on("latest", "click", () => feed.pin(null));
    on("download", "click", () => feed.chart && download(feed.chart));
  }

  /**
   * @param {Chart} chart
   * @returns {Scene}
   */
  sceneOf(chart) {
    const { news, tracks, pinned } = this.#feed;
    const facts = (pinned === null && news?.maps.length && news.facts) || chart.facts;
    return {
      chart,
      facts,
      tracks,
      until: pinned === null ? Infinity : chart.time,
      shading: shadingOf(chart, this.#layer),
      level: levelAt(chart, this.#height ?? usualHeight(chart, tracks)),
      hasTracks: byId("tracks").checked,
      isDrifting: byId("drift").checked,
      probe: this.probe,
    };
  }

  /**
   * @param {Scene} scene
   * @param {boolean} isLive
   */
  show({ chart, facts, shading, level }, isLive) {
    for (const name of LAYERS) byId(name).ariaPressed = String(name === shading.name);
    showIf("chance", chart.layers.chance);
    fill("chance", `Chance > ${thresholdText(chart)}`);
    showIf("drift-choice", facts.wind && byId("tracks").checked);

    showIf("height-choice", isPlan(chart) && chart.dimension === 3);
    showIf("height", levelCount(chart) > 1);
    Object.assign(byId("height"), { max: levelCount(chart) - 1, value: level });
    const step = Math.min(Math.max(...chart.edges) / 4, 1);
    fill("height-text", `${rounded(centreAlong(chart, Z, level), step)} m`);

    const [maps, { pinned }] = [this.#held ?? this.#maps, this.#feed];
    const value = maps.findLastIndex((number) => number <= (pinned ?? Infinity));
    Object.assign(byId("slider"), { max: maps.length - 1, value });
    showIf("slider", maps.length > 1);
    showIf("latest", maps.length > 1);
    fill("latest", isLive ? "Live" : "End");
    byId("latest").ariaPressed = String(pinned === null);
  }

  get #maps() {
    return this.#feed.news?.maps ?? [];
  }
}

/**
 * Where most readings were taken, or else the middle.
 * @param {Chart} chart
 * @param {Track[]} tracks
 */
function usualHeight(chart, tracks) {
  const some = levelCount(chart) > 1 ? tracks : [];
  const heights = Float64Array.from(some.flatMap(({ places }) => [...places[Z]])).sort();
  return heights[heights.length >> 1] ?? centreAlong(chart, Z, chart.counts[Z] >> 1);
}
