// The ramps. Each changes steadily in lightness, so it reads in glare and to colour-blind eyes.

export const INK = "#14202b";
export const SOFT = "#4a5866";
export const ACCENT = "#0b57a4";
export const ALARM = "#b3140f";
export const EDGE = "#ff2d8a";

const STEPS = 256;

/** @param {string} stops Colours in hex, evenly spaced. */
function ramp(stops) {
  const colours = stops
    .split(" ")
    .map((hex) => [0, 2, 4].map((start) => parseInt(hex.slice(start, start + 2), 16)));
  return Array.from({ length: STEPS }, (_, step) => {
    const place = (step / STEPS) * (colours.length - 1);
    const [from, to] = colours.slice(Math.floor(place));
    return from.map((part, index) => Math.round(part + (place % 1) * (to[index] - part)));
  });
}

/** The estimate's follows viridis, as the command's pictures do. */
export const RAMPS = {
  estimate: ramp("440154 472d7b 3b528b 2c728e 21918c 28ae80 5ec962 addc30 fde725"),
  uncertainty: ramp("fff8e1 fdc98a f58563 cf4a72 8c2981 3b1269"),
  chance: ramp("f3f9ff b5d8f2 62a8dc 2468b2 0a2459"),
};

/**
 * @param {Shading} shading
 * @param {number} value
 */
export function colourOf({ ramp, share }, value) {
  return ramp[Math.max(0, Math.min(Math.floor(share(value) * STEPS), STEPS - 1)) || 0];
}

/** @param {Colour} colour */
export function css(colour) {
  return `rgb(${colour.join(" ")})`;
}
