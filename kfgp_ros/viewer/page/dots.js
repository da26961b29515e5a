// Many small dots, set pixel by pixel: as circles, a fleet's would make the page crawl.

/** @typedef {{x: number, y: number, colour: Colour}} Dot */

/** A sheet of the canvas's size, to stamp dots on. */
export class Dots {
  #ratio;
  #image;

  /** @param {CanvasRenderingContext2D} pen */
  constructor(pen) {
    this.#ratio = pen.getTransform().a;
    this.#image = new ImageData(pen.canvas.width || 1, pen.canvas.height || 1);
  }

  /**
   * @param {Dot[]} dots
   * @param {number} radius
   * @param {Colour} [plain] In place of their own colours.
   */
  stamp(dots, radius, plain) {
    const { width, height, data } = this.#image;
    const reach = Math.ceil(radius * this.#ratio);
    const { offsets, covers } = discOf(radius * this.#ratio, width);
    for (const dot of dots) {
      const x = Math.round(dot.x * this.#ratio);
      const y = Math.round(dot.y * this.#ratio);
      if (x < reach || y < reach || x >= width - reach || y >= height - reach) continue;
      const colour = plain ?? dot.colour;
      for (let i = 0; i < offsets.length; i++) {
        const start = 4 * (y * width + x + offsets[i]);
        const opacity = covers[i] + ((1 - covers[i]) * data[start + 3]) / 255;
        const share = covers[i] / opacity;
        data[start] += share * (colour[0] - data[start]);
        data[start + 1] += share * (colour[1] - data[start + 1]);
        data[start + 2] += share * (colour[2] - data[start + 2]);
        data[start + 3] = 255 * opacity;
      }
    }
  }

  /** @param {CanvasRenderingContext2D} pen */
  draw(pen) {
    const { width, height } = this.#image;
    pen.drawImage(drawable(this.#image), 0, 0, width / this.#ratio, height / this.#ratio);
  }
}

/** @param {ImageData} image */
export function drawable(image) {
  const canvas = new OffscreenCanvas(image.width, image.height);
  canvas.getContext("2d")?.putImageData(image, 0, 0);
  return canvas;
}

/**
 * The pixels that a disc touches, and how much of each it covers.
 * @param {number} radius
 * @param {number} width Of the image.
 */
function discOf(radius, width) {
  const [offsets, covers, reach] = [[0], [1], Math.ceil(radius)];
  for (let y = -reach; y <= reach; y++) {
    for (let x = -reach; x <= reach; x++) {
      const cover = Math.min(radius + 0.5 - Math.hypot(x, y), 1);
      if (cover > 0 && (x || y)) {
        offsets.push(y * width + x);
        covers.push(cover);
      }
    }
  }
  return { offsets, covers };
}
