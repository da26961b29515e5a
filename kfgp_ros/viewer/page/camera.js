// Which part of the map is on the screen.

import { cornersOf, shownAxes, Z } from "./grid.js";

const MARGIN = 0.94;
const MOST_ZOOM = 2000; // either way from the whole map

export class Camera {
  /** The part of the canvas inside the rulers. */
  box = { left: 0, top: 0, width: 1, height: 1 };
  /** @type {(number | null)[]} The axes across and up the screen. A line has only one. */
  axes = [0, 1];
  /** Pixels per metre. */
  scale = 1;
  /** Until someone pans or zooms, it follows the grid. */
  isFollowing = true;

  /** @type {Place} */ #centre = [0, 0, 0];
  #wholeScale = 1;

  /**
   * @param {Scene} scene
   * @param {Camera["box"]} box
   */
  frame({ chart, facts }, box) {
    const shown = shownAxes(chart);
    const axes = shown.length > 1 ? shown : shown[0] === Z ? [null, Z] : [shown[0], null];
    if (String(axes) !== String(this.axes)) this.isFollowing = true;
    Object.assign(this, { axes, box });
    const flying = facts.vehicles.filter((vehicle) => !vehicle.silence);
    const places = [...cornersOf(chart), ...flying.map((vehicle) => vehicle.place)];
    const [lows, highs] = [Math.min, Math.max].map((extreme) =>
      [0, 1, 2].map((axis) => extreme(...places.map((place) => place[axis]))),
    );
    const fits = [box.width, box.height].map((pixels, index) => {
      const axis = axes[index];
      return axis === null ? Infinity : pixels / (highs[axis] - lows[axis] || 1);
    });
    this.#wholeScale = MARGIN * Math.max(Math.min(...fits), 1e-12);
    if (this.isFollowing) {
      this.#centre = lows.map((low, axis) => (low + highs[axis]) / 2);
      this.scale = this.#wholeScale;
    }
  }

  /**
   * @param {Place} place
   * @returns {Pixel}
   */
  pixelOf(place) {
    const { left, top, width, height } = this.box;
    const [across, up] = [this.#fromCentre(place, 0), this.#fromCentre(place, 1)];
    return [left + width / 2 + across, top + height / 2 - up];
  }

  /**
   * @param {Pixel} pixel
   * @returns {Place}
   */
  placeAt([x, y]) {
    const [middleX, middleY] = this.pixelOf(this.#centre);
    return this.#shifted(x - middleX, y - middleY);
  }

  /**
   * Moves the map by so many pixels.
   * @param {number} right
   * @param {number} down
   */
  pan(right, down) {
    this.#centre = this.#shifted(-right, -down);
    this.isFollowing = false;
  }

  /**
   * @param {number} factor
   * @param {Pixel} about The pixel that stays put.
   */
  zoom(factor, about = this.pixelOf(this.#centre)) {
    const place = this.placeAt(about);
    const [least, most] = [this.#wholeScale / MOST_ZOOM, this.#wholeScale * MOST_ZOOM];
    this.scale = Math.max(least, Math.min(this.scale * factor, most));
    const [x, y] = this.pixelOf(place);
    this.pan(about[0] - x, about[1] - y);
  }

  /**
   * @param {Place} place
   * @param {0 | 1} side
   */
  #fromCentre(place, side) {
    const axis = this.axes[side];
    return axis === null ? 0 : (place[axis] - this.#centre[axis]) * this.scale;
  }

  /**
   * @param {number} right
   * @param {number} down
   */
  #shifted(right, down) {
    const [across, up] = this.axes;
    const place = [...this.#centre];
    if (across !== null) place[across] += right / this.scale;
    if (up !== null) place[up] -= down / this.scale;
    return place;
  }
}
