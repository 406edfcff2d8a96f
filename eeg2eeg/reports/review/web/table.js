/** Decisions as a BIDS events table, and back. */

/** @import { Change, Decision, Detection } from "./types" */
import { content, events, eventsBetween } from "./content.js";

/** Only an accepted event has a label that a reader of marks takes for a discharge. */
const LABELS = { accepted: "IED", rejected: "rejected", undecided: "undecided" };
/** A spreadsheet may have rounded the onsets. */
const TOLERANCE_S = 0.02;

export class TableError extends Error {}

/** @param {(event: Detection) => Decision | null} decisionOf */
export function writeTable(decisionOf) {
  // A table with a column called just "probability" is taken for a detector's, and not read as marks.
  const head = "onset duration trial_type reviewed_as model_probability channel side group model_origin";
  const rows = events.map((event) => {
    const decision = decisionOf(event);
    const how = decision && (decision.byGroup ? "group" : "event");
    const found = [event.probability, event.channel, event.side, event.group, content.modelOrigin];
    return [event.onset, 0, LABELS[decision?.verdict ?? "undecided"], how, ...found, content.fingerprint];
  });
  return [[...head.split(" "), "fingerprint"], ...rows]
    .map((row) => `${row.map(cell).join("\t")}\n`)
    .join("");
}

/**
 * The decisions in an exported table, and how many of them belong to no event of this page.
 * @param {string} text
 */
export function readTable(text) {
  const lines = text.split(/\r\n?|\n/).map((line) => line.split("\t").map(unquoted));
  const head = lines[0];
  const columns = ["onset", "trial_type", "fingerprint"];
  const lacking = columns.find((name) => !head.includes(name));
  if (lacking) {
    throw new TableError(
      `It has no column "${lacking}". Choose a tab-separated table that this page exported.`,
    );
  }
  /** @type {Map<Detection, Decision>} */
  const decided = new Map();
  let unmatched = 0;
  for (const [i, cells] of lines.entries()) {
    if (i === 0 || cells.every((value) => !value)) continue;
    const [time, label, fingerprint, how] = [...columns, "reviewed_as"].map(
      (n) => cells[head.indexOf(n)] ?? "",
    );
    const where = `Line ${i + 1}`;
    if (!fingerprint) throw new TableError(`${where} has no fingerprint. Remove the line, or complete it.`);
    if (fingerprint !== content.fingerprint) {
      throw new TableError(`${where} belongs to another recording. Open that recording's page to load it.`);
    }
    const onset = time ? Number(time.replace(",", ".")) : Number.NaN;
    if (!Number.isFinite(onset))
      throw new TableError(`${where} has the onset "${time}". Write it in seconds.`);
    const verdict = verdictFor(label, where);
    if (!verdict) continue;
    const event = eventAt(onset);
    if (!event) unmatched++;
    else if ((decided.get(event)?.verdict ?? verdict) !== verdict) {
      throw new TableError(`${where} contradicts an earlier line about the same event. Remove one.`);
    } else decided.set(event, { verdict, byGroup: how === "group" });
  }
  return { changes: /** @type {Change[]} */ ([...decided]), unmatched };
}

/**
 * Text stays text in a spreadsheet, as in the tables that Python writes.
 * @param {string | number | null} value
 */
function cell(value) {
  if (typeof value === "number") return String(value);
  const plain = (value ?? "").replace(/[\s\p{Cc}]+/gu, " ").trim() || "n/a";
  // MNE-BIDS knows no quoting, so a quotation mark could not be escaped for every reader.
  return plain.replaceAll('"', "'").replace(/^[=+\-@]/, "'$&");
}

/** @param {string} value */
function unquoted(value) {
  return value.trim().replace(/^"(.*)"$/, "$1");
}

/**
 * @param {string} label
 * @param {string} where
 * @returns {Decision["verdict"] | null}
 */
function verdictFor(label, where) {
  const word = label.toLowerCase();
  if (word === LABELS.accepted.toLowerCase()) return "accepted";
  if (word === LABELS.rejected) return "rejected";
  if (word === LABELS.undecided) return null;
  throw new TableError(`${where} has the trial_type "${label}". Use ${Object.values(LABELS).join(", ")}.`);
}

/** @param {number} onset */
function eventAt(onset) {
  const near = eventsBetween(onset - TOLERANCE_S, onset + TOLERANCE_S);
  return near.sort((a, b) => Math.abs(a.onset - onset) - Math.abs(b.onset - onset)).at(0);
}
