/** Unpacking the signal, which is held a second at a time. It is packed by tiles.py. */

/** @import { Stretch } from "./types" */
import { content, firstFrom } from "./content.js";

const BLANK = -32768;
const ROWS = content.scalp.names.length + Number(content.ecg) + content.contacts.length;

/**
 * @param {number} onset
 * @param {number} seconds
 * @returns {Promise<Stretch>}
 */
export async function readStretch(onset, seconds) {
  const length = Math.round(seconds * content.sfreq) + 1;
  const rows = Array.from({ length: ROWS }, () => new Float32Array(length).fill(Number.NaN));
  const held = new Uint8Array(length);
  const [first, last] = [onset - 2, onset + seconds].map((t) =>
    firstFrom(content.tiles, (tile) => tile[0], t),
  );
  const reading = content.tiles.slice(first, last).map(async ([time, samples, packed]) => {
    const offset = Math.round((time - onset) * content.sfreq);
    const [low, high] = [Math.max(0, -offset), Math.min(samples, length - offset)];
    if (low >= high) return;
    for (const [row, values] of (await unpack(packed, samples)).entries()) {
      rows[row].set(values.subarray(low, high), offset + low);
    }
    held.fill(1, offset + low, offset + high);
  });
  await Promise.all(reading);
  return { onset, rows, held };
}

/**
 * @param {string} packed
 * @param {number} samples
 */
async function unpack(packed, samples) {
  const deflated = new Response(Uint8Array.from(atob(packed), (letter) => letter.charCodeAt(0)));
  const inflated = deflated.body?.pipeThrough(new DecompressionStream("deflate"));
  const bytes = new DataView(await new Response(inflated).arrayBuffer());
  return Array.from({ length: ROWS }, (_, row) => {
    const step = bytes.getFloat32(4 * row, true);
    const [low, high] = [row, ROWS + row].map((plane) => 4 * ROWS + plane * samples);
    let level = 0;
    return new Float32Array(samples).map((_, i) => {
      const folded = bytes.getUint8(low + i) | (bytes.getUint8(high + i) << 8);
      level = ((level + ((folded >> 1) ^ -(folded & 1))) << 16) >> 16;
      return level === BLANK ? Number.NaN : level * step;
    });
  });
}
