/** The words that do not change while the page is open: the recording's answer, and what the page lacks. */

import { content, events } from "./content.js";
import { byId, make, pageName } from "./dom.js";
import { clock, count, figure } from "./words.js";

export function writeAnswer() {
  document.title = `${pageName()} · eeg2eeg`;
  for (const [part, text] of Object.entries(content.answer)) byId(`answer-${part}`).textContent = text;

  const bare = events.filter((event) => !event.held).length;
  const notes = [];
  if (bare) {
    notes.push(
      `No traces for ${figure(bare)} of ${count(events.length, "event")}, marked ∅: the page has room for ` +
        "the most probable and a sample of each group.",
    );
  }
  const faulty = content.faulty.filter((name) => content.scalp.names.includes(name));
  if (faulty.length) notes.push(`* Faulty, and not in the average or the maps: ${faulty.join(", ")}.`);
  byId("notes").textContent = notes.join(" ");

  /** @type {Map<string, number>} */
  const totals = new Map();
  for (const [, duration, reason] of content.leftOut) {
    if (duration) totals.set(reason, (totals.get(reason) ?? 0) + duration);
  }
  for (const [reason, seconds] of totals) {
    const gap = reason === "not recorded";
    byId("legend").append(
      make(
        "span",
        `${gap ? "" : "left out: "}${reason} (${clock(seconds)})`,
        gap ? "key gap" : "key left-out",
      ),
    );
  }
}
