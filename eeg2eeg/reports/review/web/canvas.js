/** Drawing signal as EEG readers expect it: negative up, with a scale bar and no axes. */

/** @import { Box, Side, Trace } from "./types" */

export const INK = "#1c2430";
export const GREY = "#5b6470";
export const FAINT = "#e3e7ec";
export const GREEN = "#00704f";
export const RED = "#b2182b";
export const HIGHLIGHT = "#fff5d1";
export const PIXELS_PER_MM = 96 / 25.4;
/** The room between two chains, in rows. */
const CHAIN_GAP = 0.5;

/** @param {Side} side */
export function colourOf(side) {
  return side === "left" ? "#005fa3" : side === "right" ? RED : INK;
}

/** A cleared canvas, sharp on any screen, whose coordinates are CSS pixels. */
export class Sheet {
  /** @param {HTMLCanvasElement} canvas */
  constructor(canvas) {
    this.width = canvas.clientWidth;
    this.height = canvas.clientHeight;
    canvas.width = Math.round(this.width * devicePixelRatio);
    canvas.height = Math.round(this.height * devicePixelRatio);
    const pen = canvas.getContext("2d");
    if (!pen) throw new Error("This browser cannot draw on a canvas.");
    pen.scale(devicePixelRatio, devicePixelRatio);
    pen.textBaseline = "middle";
    pen.lineJoin = "round";
    this.pen = pen;
  }

  /**
   * @param {string} colour
   * @param {Box} box
   */
  fill(colour, { left, top, width, height }) {
    this.pen.fillStyle = colour;
    this.pen.fillRect(left, top, width, height);
  }

  /**
   * An upright line, one pixel wide.
   * @param {string} colour
   * @param {number} x
   * @param {{top: number, height: number}} box
   */
  rule(colour, x, { top, height }) {
    this.fill(colour, { left: Math.round(x - 0.5), top, width: 1, height });
  }

  /**
   * @param {string} text
   * @param {number} x
   * @param {number} y
   * @param {{colour?: string, align?: CanvasTextAlign, bold?: boolean, size?: number, room?: number}} style
   */
  write(text, x, y, { colour = GREY, align = "left", bold = false, size = 11, room } = {}) {
    const font = `${bold ? "bold " : ""}${size}px system-ui, sans-serif`;
    Object.assign(this.pen, { fillStyle: colour, textAlign: align, font });
    this.pen.fillText(text, x, y, room);
  }

  /**
   * Chains of traces that share a box, with their labels to its left.
   * @param {Trace[][]} chains
   * @param {Box} box
   * @param {number} perPixel Microvolts.
   * @param {Box} bounds Large signal may stray this far.
   */
  traces(chains, box, perPixel, bounds = box) {
    const pitch = box.height / rowsOf(chains);
    let level = box.top + pitch * (0.5 + CHAIN_GAP / 2);
    for (const chain of chains) {
      for (const { label, colour, values, bold } of chain) {
        const size = Math.min(11, Math.max(pitch, 8));
        this.write(label, box.left - 5, level, { colour, align: "right", bold, size, room: box.left - 7 });
        this.#line(values, colour, bounds, (value) => level + value / perPixel);
        level += pitch;
      }
      level += CHAIN_GAP * pitch;
    }
  }

  /**
   * A bar of a round number of microvolts, to the right of a box. Returns that number.
   * @param {Box} box
   * @param {number} perPixel
   */
  scaleBar(box, perPixel, room = 60) {
    const most = Math.min(room, box.height / 2) * perPixel;
    const power = 10 ** Math.floor(Math.log10(most));
    const size = Number((power * ([5, 2].find((step) => step * power <= most) ?? 1)).toPrecision(1));
    const [left, middle, height] = [box.left + box.width + 5, box.top + box.height / 2, size / perPixel];
    this.fill(INK, { left, top: middle - height / 2, width: 2, height });
    this.write(`${size} µV`, left + 5, middle, { colour: INK, room: this.width - left - 6 });
    this.write("−", left + 1, middle - height / 2 - 6, { colour: INK, align: "center" });
    this.write("+", left + 1, middle + height / 2 + 7, { colour: INK, align: "center" });
    return size;
  }

  /**
   * @param {Float32Array} values
   * @param {string} colour
   * @param {Box} box
   * @param {(value: number) => number} yOf
   */
  #line(values, colour, box, yOf) {
    const { pen } = this;
    pen.save();
    pen.beginPath();
    pen.rect(box.left, box.top, box.width, box.height);
    pen.clip();
    pen.beginPath();
    values.forEach((value, i) => {
      if (Number.isNaN(value)) return;
      const x = box.left + (i * box.width) / (values.length - 1);
      if (i === 0 || Number.isNaN(values[i - 1])) pen.moveTo(x, yOf(value));
      else pen.lineTo(x, yOf(value));
    });
    Object.assign(pen, { strokeStyle: colour, lineWidth: 0.9 });
    pen.stroke();
    pen.restore();
  }
}

/**
 * The height of some chains, in rows.
 * @param {Trace[][]} chains
 */
export function rowsOf(chains) {
  return chains.reduce((sum, chain) => sum + chain.length + CHAIN_GAP, 0);
}

/**
 * How far this share of the samples stay from zero.
 * @param {Float32Array[]} rows
 */
export function extent(rows, share = 1) {
  const sizes = Float32Array.from(
    rows.flatMap((row) => [...row].filter(Number.isFinite)),
    Math.abs,
  ).sort();
  return sizes[Math.floor(share * (sizes.length - 1))] || 0;
}
