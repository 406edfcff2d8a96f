/** The whole recording: each event at its time and probability, over what was left out. */

/** @import { Decisions } from "./decisions.js" */
/** @import { EventList } from "./list.js" */
/** @import { Detection } from "./types" */
import { colourOf, FAINT, INK, Sheet } from "./canvas.js";
import { content, events } from "./content.js";
import { find } from "./dom.js";
import { clock } from "./words.js";

const ROUND_SECONDS = [1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 10800, 21600, 43200];

export class Timeline {
  #canvas = find("timeline", HTMLCanvasElement);
  #floor = Math.floor(10 * events.reduce((least, event) => Math.min(least, event.probability), 0.9)) / 10;
  #list;
  #decisions;

  /**
   * @param {EventList} list
   * @param {Decisions} decisions
   */
  constructor(list, decisions) {
    this.#list = list;
    this.#decisions = decisions;
    this.#canvas.addEventListener("click", ({ offsetX, offsetY }) => {
      const box = this.#box;
      /** @param {Detection} event */
      const distance = (event) => {
        const [x, y] = this.#place(event, box);
        return Math.hypot(x - offsetX, y - offsetY);
      };
      if (list.shown.length) list.choose(list.shown.reduce((a, b) => (distance(b) < distance(a) ? b : a)));
    });
    this.#canvas.addEventListener("mousemove", ({ offsetX }) => {
      this.#canvas.title = this.#describe(offsetX);
    });
    new ResizeObserver(() => this.draw()).observe(this.#canvas);
  }

  draw() {
    const [sheet, box] = [new Sheet(this.#canvas), this.#box];
    const perSecond = box.width / content.end;
    const band = { ...box, top: 0, height: box.top + box.height + 3 };
    sheet.fill("#f7f8fa", band);
    for (const [onset, duration, reason] of content.leftOut) {
      if (!duration) continue;
      const place = { ...band, left: box.left + onset * perSecond, width: Math.max(duration * perSecond, 1) };
      sheet.fill(reason === "not recorded" ? "#c9ced6" : "#f0c590", place);
    }
    const step =
      ROUND_SECONDS.find((seconds) => seconds * perSecond > 80) ?? Math.ceil(content.end / 864000) * 86400;
    for (let time = 0; time <= content.end; time += step) {
      sheet.rule(FAINT, box.left + time * perSecond, band);
      sheet.write(clock(time), box.left + time * perSecond, sheet.height - 6, { align: "center" });
    }
    sheet.write("Prob. 1", box.left - 5, box.top + 1, { align: "right" });
    sheet.write(this.#floor.toFixed(1), box.left - 5, box.top + box.height - 1, { align: "right" });

    const { shown, current } = this.#list;
    const size = shown.length > 3000 ? 1.5 : shown.length > 500 ? 2.5 : 4;
    for (const event of shown) {
      const [x, y] = this.#place(event, box);
      sheet.pen.globalAlpha = this.#decisions.verdictOf(event) === "rejected" ? 0.18 : 1;
      sheet.fill(colourOf(event.side), { left: x - size / 2, top: y - size / 2, width: size, height: size });
    }
    sheet.pen.globalAlpha = 1;
    if (!current) return;
    const [x, y] = this.#place(current, box);
    sheet.rule(INK, x, band);
    sheet.pen.strokeRect(x - 4, y - 4, 8, 8);
  }

  get #box() {
    return { left: 50, top: 5, width: this.#canvas.clientWidth - 76, height: this.#canvas.clientHeight - 22 };
  }

  /**
   * @param {Detection} event
   * @param {import("./types").Box} box
   */
  #place({ onset, probability }, { left, top, width, height }) {
    return [left + (onset / content.end) * width, top + ((1 - probability) / (1 - this.#floor)) * height];
  }

  /** @param {number} x */
  #describe(x) {
    const perPixel = content.end / this.#box.width;
    const time = Math.min(Math.max((x - this.#box.left) * perPixel, 0), content.end);
    const stretch = content.leftOut.find(
      ([onset, duration]) => duration && time > onset - perPixel && time < onset + duration + perPixel,
    );
    if (!stretch) return clock(time);
    return `Left out from ${clock(stretch[0])} to ${clock(stretch[0] + stretch[1])}: ${stretch[2]}`;
  }
}
