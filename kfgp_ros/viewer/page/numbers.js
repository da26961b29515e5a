// Numbers as people read them.

/**
 * With digits down to that of `step`.
 * @param {number} value
 * @param {number} step
 */
export function rounded(value, step) {
  if (!Number.isFinite(value)) return "no value";
  const power = Math.floor(Math.log10(step || Math.abs(value) / 100 || 1) + 1e-9);
  if (Math.abs(value) < 10 ** power / 2) return "0";
  const size = Math.max(Math.floor(Math.log10(Math.abs(value)) + 1e-9), power);
  const isPlain = power >= -6 && size < 9;
  const text = isPlain
    ? value.toFixed(Math.max(-power, 0))
    : value.toExponential(Math.min(size - power, 8));
  return text.replace(/^-/, "−");
}

/**
 * @param {string} number
 * @param {string} unit
 */
export function withUnit(number, unit) {
  return `${number} ${unit}`.trim();
}

/**
 * The largest of 1, 2 and 5 times a power of ten that is no more than this.
 * @param {number} most
 */
export function roundStep(most) {
  const decade = 10 ** Math.floor(Math.log10(most));
  return decade * (most >= 5 * decade ? 5 : most >= 2 * decade ? 2 : 1);
}

/**
 * Round values between two, no more than about `count` of them.
 * @param {number} low
 * @param {number} high
 * @param {number} count
 */
export function ticksBetween(low, high, count) {
  const step = roundStep((2.2 * (high - low)) / count);
  const first = Math.ceil(low / step);
  const length = Math.min(Math.floor(high / step) - first + 1, 100) || 0;
  const values = Array.from({ length }, (_, index) => (first + index) * step);
  return values.map((value) => ({ value, text: rounded(value, step) }));
}

/**
 * The least and the greatest of the finite ones, and never the same.
 * @param {Float64Array[]} lists
 */
export function rangeOf(...lists) {
  let [low, high] = [Infinity, -Infinity];
  for (const values of lists) {
    for (let i = 0; i < values.length; i++) {
      if (values[i] < low) low = values[i];
      if (values[i] > high) high = values[i];
    }
  }
  if (low > high) return [0, 1];
  const margin = Math.abs(low) / 100 || 1;
  return high - low > 1e-13 * Math.abs(low) ? [low, high] : [low - margin, high + margin];
}
