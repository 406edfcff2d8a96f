/** Numbers and times as text. */

/**
 * As h:mm:ss.
 * @param {number} seconds
 */
export function clock(seconds, digits = 0) {
  const rounded = Number(seconds.toFixed(digits));
  const minutes = Math.floor(rounded / 60);
  const rest = (rounded - 60 * minutes).toFixed(digits).padStart(digits ? 3 + digits : 2, "0");
  return `${Math.floor(minutes / 60)}:${String(minutes % 60).padStart(2, "0")}:${rest}`;
}

/** @param {number} n */
export function figure(n) {
  return n.toLocaleString("en");
}

/**
 * @param {number} n
 * @param {string} noun
 */
export function count(n, noun) {
  return `${figure(n)} ${noun}${n === 1 ? "" : "s"}`;
}

/**
 * Rounded down, so that a filter for 0.9 or more keeps all that read 0.900.
 * @param {number} probability
 */
export function likelihood(probability) {
  return (Math.floor(probability * 1000 + 1e-9) / 1000).toFixed(3);
}
