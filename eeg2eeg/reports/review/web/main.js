/** Opens the page, and gives the keys and buttons their meanings. */

import { writeAnswer } from "./answer.js";
import { byId, find } from "./dom.js";
import { Review } from "./review.js";

writeAnswer();
const review = new Review();
const help = find("help", HTMLDialogElement);
const chooser = find("file", HTMLInputElement);

/**
 * By the id of their button, if they have one. Only those that repeat do so while a key is held down.
 * @type {Record<string, {keys: string[], run: () => void, repeats?: boolean}>}
 */
const COMMANDS = {
  accept: { keys: ["a"], run: () => review.decide("accepted") },
  reject: { keys: ["r"], run: () => review.decide("rejected") },
  clear: { keys: ["c"], run: () => review.decide(null) },
  "accept-group": { keys: ["Shift+a"], run: () => review.decideGroup("accepted") },
  "reject-group": { keys: ["Shift+r"], run: () => review.decideGroup("rejected") },
  undo: { keys: ["u", "Control+z"], run: () => review.undo() },
  next: { keys: ["ArrowDown", "j"], run: () => review.list.move(1), repeats: true },
  previous: { keys: ["ArrowUp", "k"], run: () => review.list.move(-1), repeats: true },
  "next-undecided": { keys: ["n"], run: () => review.nextUndecided() },
  later: { keys: ["ArrowRight"], run: () => review.viewer.scroll(1), repeats: true },
  earlier: { keys: ["ArrowLeft"], run: () => review.viewer.scroll(-1), repeats: true },
  larger: { keys: ["+", "="], run: () => review.viewer.step("gain", -1), repeats: true },
  smaller: { keys: ["-"], run: () => review.viewer.step("gain", 1), repeats: true },
  "next-montage": { keys: ["m"], run: () => review.viewer.step("montage", 1, true) },
  enlarge: { keys: ["f"], run: () => document.body.classList.toggle("enlarged") },
  export: { keys: ["e"], run: () => review.exportTable() },
  load: { keys: ["l"], run: () => chooser.click() },
  "clear-all": { keys: [], run: () => review.clearAll() },
  "show-help": { keys: ["?"], run: () => help.showModal() },
};

/**
 * Caps Lock does not count as Shift, so it cannot turn a decision into one for a whole group.
 * @param {KeyboardEvent} press
 */
function nameOf({ key, shiftKey, ctrlKey, metaKey, altKey }) {
  const letter = /^[a-z]$/i.test(key);
  const held = [(ctrlKey || metaKey) && "Control", altKey && "Alt", letter && shiftKey && "Shift"];
  return [...held, letter ? key.toLowerCase() : key].filter(Boolean).join("+");
}

for (const [id, { run }] of Object.entries(COMMANDS))
  document.getElementById(id)?.addEventListener("click", run);

let byMouse = false;
addEventListener("pointerdown", () => {
  byMouse = true;
});
// A menu or button that was used with the mouse hands the keys back to the page.
addEventListener("change", ({ target }) => byMouse && target instanceof HTMLElement && target.blur());
addEventListener(
  "click",
  ({ target }) => byMouse && target instanceof Element && target.closest("button")?.blur(),
);

addEventListener("keydown", (press) => {
  const { key, target } = press;
  byMouse = false;
  if (help.open) return;
  if (target instanceof HTMLInputElement || target instanceof HTMLSelectElement) {
    if (key === "Escape" || (key === "Enter" && target instanceof HTMLInputElement)) target.blur();
    if (key.startsWith("Arrow") || (target instanceof HTMLInputElement && /^[-+e]$/i.test(key))) return;
  }
  const command = Object.values(COMMANDS).find(({ keys }) => keys.includes(nameOf(press)));
  if (!command) return;
  press.preventDefault();
  if (command.repeats || !press.repeat) command.run();
});

chooser.addEventListener("change", async () => {
  const file = chooser.files?.[0];
  if (file) await review.loadTable(file);
  chooser.value = "";
});
byId("choice").addEventListener("submit", (submit) => submit.preventDefault());
byId("close-help").addEventListener("click", () => help.close());
addEventListener("beforeunload", (leaving) => {
  if (!review.decisions.kept && review.decisions.canUndo) leaving.preventDefault();
});

review.start();
