// Reads the bytes that packing.py writes.

/** @param {Blob} packed */
async function unpack(packed) {
  const inflated = packed.stream().pipeThrough(new DecompressionStream("deflate"));
  const bytes = new Uint8Array(await new Response(inflated).arrayBuffer());
  let start = 4 + new DataView(bytes.buffer).getUint32(0, true);
  const { head, layout } = JSON.parse(new TextDecoder().decode(bytes.subarray(4, start)));
  /** @type {Record<string, Float64Array>} */
  const columns = {};
  for (const { name, length, offset } of layout) {
    columns[name] = column(bytes.subarray(start), length, offset);
    start += 3 * length;
  }
  return { head, columns };
}

/**
 * @param {Uint8Array} bytes
 * @param {number} length
 * @param {number} offset
 */
function column(bytes, length, offset) {
  const bits = new Int32Array(length);
  const distances = new Float32Array(bits.buffer);
  const values = new Float64Array(length);
  for (let i = 0, sum = 0; i < length; i++) {
    const step = bytes[i] | (bytes[length + i] << 8) | (bytes[2 * length + i] << 16);
    sum = (sum + step) & 0xffffff;
    bits[i] = sum << 8;
    values[i] = offset + distances[i];
  }
  return values;
}

/**
 * @param {Blob} packed
 * @returns {Promise<Chart>}
 */
export async function unpackChart(packed) {
  const { head, columns } = await unpack(packed);
  return { ...head, layers: columns };
}

/**
 * @param {Blob} packed
 * @returns {Promise<Track[]>}
 */
export async function unpackTracks(packed) {
  const { head, columns } = await unpack(packed);
  let end = 0;
  return head.names.map((/** @type {string} */ name, /** @type {number} */ index) => {
    const start = end;
    end += head.counts[index];
    const [times, values, ...places] = ["time", "value", "x", "y", "z"].map((key) =>
      columns[key].subarray(start, end),
    );
    return { name, times, places, values };
  });
}
