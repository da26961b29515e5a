// A map of one axis: a curve with its band. Heights run up the screen.

import { ACCENT, ALARM, EDGE, INK } from "./colours.js";
import { centreAlong, shownAxes } from "./grid.js";
import { rangeOf, ticksBetween } from "./numbers.js";
import { forEachReading } from "./readings.js";
import { discsAt, label, paint, pathThrough, stroke, veilPattern } from "./strokes.js";

/** @import { Camera } from "./camera.js" */

export class Profile {
  #camera;
  #scene;
  #range;

  /**
   * @param {Camera} camera
   * @param {Scene} scene
   */
  constructor(camera, scene) {
    const { shading, chart } = scene;
    const { mean, low = mean, high = mean } = chart.layers;
    const [least, most] =
      shading.name === "estimate" ? rangeOf(low, mean, high) : [shading.low, shading.high];
    this.#range = [least - (most - least) / 12, most + (most - least) / 12];
    this.#camera = camera;
    this.#scene = scene;
  }

  /** The side of the screen along which the values run: 0 is across, and 1 is up. */
  get side() {
    return this.#camera.axes.indexOf(null);
  }

  get ruler() {
    const { name, title, ticks } = this.#scene.shading;
    const count = this.side ? 8 : Math.max(this.#camera.box.width / 90, 3);
    const marks = name === "chance" ? ticks : ticksBetween(this.#range[0], this.#range[1], count);
    const at = (/** @type {number} */ value) => this.#pixelOf(0, value)[this.side];
    return { title, ticks: marks.map(({ value, text }) => ({ at: at(value), text })) };
  }

  /** @param {CanvasRenderingContext2D} pen */
  draw(pen) {
    const { chart, shading } = this.#scene;
    const { low, high } = chart.layers;
    if (shading.name !== "uncertainty") this.#drawVeil(pen);
    if (shading.name === "estimate") {
      if (low && high) {
        const outline = [...this.#curve(low), ...this.#curve(high).reverse()];
        paint(pen, pathThrough(outline.filter(([x, y]) => !Number.isNaN(x + y))), `${ACCENT}46`);
      }
      if (chart.threshold !== null) stroke(pen, this.#levelLine(chart.threshold), EDGE, 2);
      this.#drawReadings(pen);
    }
    const curve = this.#curve(shading.values);
    stroke(pen, curve.length > 1 ? pathThrough(curve) : discsAt(curve, 3), ACCENT, 2.5);
    if (shading.name === "estimate") this.#drawVehicles(pen);
  }

  /** @param {CanvasRenderingContext2D} pen */
  #drawVeil(pen) {
    const { chart } = this.#scene;
    const [axis] = shownAxes(chart);
    const [least, most] = this.#range;
    const veil = chart.layers.veil ?? new Float64Array();
    pen.fillStyle = veilPattern(pen);
    for (let start = 0, end = 1; start < veil.length; start = end++) {
      while (veil[end] === veil[start]) end++;
      const [x, y] = this.#pixelOf(centreAlong(chart, axis, start - 0.5), least).map(Math.round);
      const [u, v] = this.#pixelOf(centreAlong(chart, axis, end - 0.5), most).map(Math.round);
      pen.globalAlpha = veil[start] || 0;
      pen.fillRect(x, y, u - x, v - y);
    }
    pen.globalAlpha = 1;
  }

  /** @param {CanvasRenderingContext2D} pen */
  #drawReadings(pen) {
    const [axis] = shownAxes(this.#scene.chart);
    pen.fillStyle = `${INK}70`;
    for (const track of this.#scene.tracks) {
      forEachReading(track, this.#scene, (place, value) => {
        const [x, y] = this.#pixelOf(place[axis], value);
        pen.fillRect(x - 1.5, y - 1.5, 3, 3);
      });
    }
  }

  /** @param {CanvasRenderingContext2D} pen */
  #drawVehicles(pen) {
    const [axis] = shownAxes(this.#scene.chart);
    for (const { name, place, value, silence } of this.#scene.facts.vehicles) {
      const [x, y] = this.#pixelOf(place[axis], value);
      paint(pen, discsAt([[x, y]], 8), "white");
      paint(pen, discsAt([[x, y]], 6), silence ? ALARM : INK);
      label(pen, name, [x, y - 11], 11);
    }
  }

  /** @param {number} value */
  #levelLine(value) {
    const { left, top, width, height } = this.#camera.box;
    const [x, y] = this.#pixelOf(0, value);
    return new Path2D(this.side ? `M${left} ${y}h${width}` : `M${x} ${top}v${height}`);
  }

  /** @param {Float64Array} values */
  #curve(values) {
    const { chart } = this.#scene;
    const [axis] = shownAxes(chart);
    return Array.from(values, (value, i) => this.#pixelOf(centreAlong(chart, axis, i), value));
  }

  /**
   * @param {number} along In metres.
   * @param {number} value
   * @returns {Pixel}
   */
  #pixelOf(along, value) {
    const { left, top, width, height } = this.#camera.box;
    const [x, y] = this.#camera.pixelOf([along, along, along]);
    const share = (value - this.#range[0]) / (this.#range[1] - this.#range[0]);
    return this.side ? [x, top + (1 - share) * height] : [left + share * width, y];
  }
}
