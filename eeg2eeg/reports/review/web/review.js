/** What the reader can do, and what the page then says. */

/** @import { Change, Decision } from "./types" */
import { content, events, membersOf } from "./content.js";
import { Decisions } from "./decisions.js";
import { byId, find, pageName, say } from "./dom.js";
import { EventList } from "./list.js";
import { readTable, TableError, writeTable } from "./table.js";
import { Timeline } from "./timeline.js";
import { Viewer } from "./viewer.js";
import { clock, count, figure, likelihood } from "./words.js";

const LARGEST_TABLE = 100e6;

export class Review {
  /** @type {Decisions} */
  decisions = new Decisions(() => this.#refresh());
  viewer = new Viewer();
  /** @type {EventList} */
  list = new EventList(this.decisions, () => {
    this.viewer.show(this.list.current);
    this.#refresh();
  });
  timeline = new Timeline(this.list, this.decisions);

  /** At the first event that has no decision yet. */
  start() {
    this.list.arrange();
    if (this.list.current && this.decisions.of(this.list.current)) this.list.moveToUndecided();
    const earlier = events.filter((event) => this.decisions.of(event)).length;
    if (earlier) say(`This browser had kept ${count(earlier, "decision")} on this recording.`);
  }

  /** @param {Decision["verdict"] | null} verdict Null takes the decision back. */
  decide(verdict) {
    const event = this.list.current;
    if (!event) return;
    this.decisions.apply([[event, verdict && { verdict, byGroup: false }]], event);
    const last = this.list.position === this.list.shown.length - 1 ? " That was the last of the list." : "";
    say(`The event at ${clock(event.onset, 1)} is ${verdict ?? "undecided"}.${last}`);
    if (verdict) this.list.move(1);
  }

  /**
   * For the whole group, whatever the filters show. An event that was decided alone keeps its decision.
   * @param {Decision["verdict"]} verdict
   */
  decideGroup(verdict) {
    const event = this.list.current;
    if (!event) return;
    if (event.group === null) {
      say("This event belongs to no group. Accept or reject it alone.", true);
      return;
    }
    const members = membersOf(event.group);
    const open = members.filter((member) => this.decisions.of(member)?.byGroup ?? true);
    /** @type {Change[]} */
    const changes = open.map((member) => [member, { verdict, byGroup: true }]);
    this.decisions.apply(changes, event);
    const [alone, bare] = [members.length - open.length, open.filter((member) => !member.held).length];
    say(
      `Group ${event.group}: ${count(open.length, "event")} ${verdict}` +
        `${bare ? `, ${figure(bare)} of them without traces` : ""}.` +
        `${alone ? ` Kept: ${count(alone, "decision")} on single events.` : ""}`,
    );
    this.list.moveToUndecided();
  }

  nextUndecided() {
    if (!this.list.moveToUndecided()) say("Every event of the list has a decision.");
  }

  undo() {
    const undone = this.decisions.undo();
    say(undone ? `Undone, for ${count(undone.before.length, "event")}.` : "There is nothing to undo.");
    if (undone?.at) this.list.choose(undone.at);
  }

  clearAll() {
    /** @type {Change[]} */
    const changes = events.map((event) => [event, null]);
    const cleared = this.decisions.apply(changes, this.list.current);
    say(`Cleared ${count(cleared, "decision")}. Until you close or reload the page, U brings them back.`);
  }

  exportTable() {
    const text = writeTable((event) => this.decisions.of(event));
    const href = URL.createObjectURL(new Blob([text], { type: "text/tab-separated-values" }));
    const download = `${pageName()}_decisions.tsv`;
    Object.assign(document.createElement("a"), { href, download }).click();
    setTimeout(() => URL.revokeObjectURL(href), 60_000);
    say(`Exported ${count(events.length, "event")} as ${download}.`);
  }

  /**
   * The table's decisions replace those on the same events. A table with a fault changes nothing.
   * @param {File} file
   */
  async loadTable(file) {
    try {
      if (file.size > LARGEST_TABLE) throw new TableError("It is too large to be a table of decisions.");
      const { changes, unmatched } = readTable(await textOf(file));
      const overruled = changes.filter(([event, decision]) => {
        return (this.decisions.of(event) ?? decision)?.verdict !== decision?.verdict;
      });
      this.decisions.apply(changes, this.list.current);
      say(
        `Loaded ${count(changes.length, "decision")}.` +
          `${overruled.length ? ` They reverse ${figure(overruled.length)} of yours; U undoes that.` : ""}` +
          `${unmatched ? ` Not loaded, since this scan has no event there: ${figure(unmatched)}.` : ""}`,
        unmatched > 0,
      );
    } catch (error) {
      if (!(error instanceof TableError || error instanceof DOMException)) throw error;
      say(`Nothing was loaded. ${error.message}`, true);
    }
  }

  #refresh() {
    const { current: event, shown, position } = this.list;
    const tally = { accepted: 0, rejected: 0, undecided: 0 };
    for (const each of events) tally[this.decisions.verdictOf(each)]++;
    const parts = Object.entries(tally).map(([verdict, n]) => `${figure(n)} ${verdict}`);
    byId("tally").textContent = parts.join(" · ");
    byId("not-kept").hidden = this.decisions.kept;

    const hidden = shown.length < events.length ? ` (${figure(events.length)} in all)` : "";
    const none = events.length ? "No event passes the filters" : "No event was found";
    byId("position").textContent = event
      ? `Event ${figure(position + 1)} of ${figure(shown.length)}${hidden}`
      : none;
    byId("facts").textContent = event ? factsOf(event) : "";
    const decision = event && this.decisions.of(event);
    const verdict = event ? this.decisions.verdictOf(event) : "";
    const textContent = decision?.byGroup ? `${verdict} with its group` : verdict;
    Object.assign(byId("decision"), { textContent, className: verdict });

    const grouped = (event?.group ?? null) !== null;
    const possible = { accept: event, reject: event, "accept-group": grouped, "reject-group": grouped };
    for (const [id, can] of Object.entries({ ...possible, undo: this.decisions.canUndo })) {
      find(id, HTMLButtonElement).disabled = !can;
    }
    this.list.draw();
    this.timeline.draw();
  }
}

/** @param {import("./types").Detection} event */
function factsOf({ onset, probability, channel }) {
  const day =
    content.timeOfDay === null ? "" : ` (clock ${clock(Math.floor(content.timeOfDay + onset) % 86400)})`;
  const facts = [`${clock(onset, 2)}${day}`, `probability ${likelihood(probability)}`];
  return [...facts, ...(channel ? [`largest on ${channel}`] : [])].join(" · ");
}

/**
 * A spreadsheet saves "Unicode text" as UTF-16.
 * @param {File} file
 */
async function textOf(file) {
  const bytes = new Uint8Array(await file.arrayBuffer());
  return new TextDecoder(bytes[0] === 0xff ? "utf-16le" : bytes[0] === 0xfe ? "utf-16be" : "utf-8").decode(
    bytes,
  );
}
