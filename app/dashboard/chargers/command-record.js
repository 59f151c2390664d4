// The commands that a charger was given, the newest first.

import { call, path } from "../api.js";
import { card, el, muted, show, table } from "../dom.js";
import { answerInWords, commandInWords } from "./command-words.js";

/** @import { Clock } from "../format.js" */
/** @import { Command } from "./command-words.js" */
/** @typedef {Command & { at: string, by: string, status: string | null }} CommandRecord */

const ROWS = 100;
const ID_LENGTH = 8; // as much of a key's id as the list of keys shows

/**
 * The card and its refresh.
 * @param {string} charger
 * @param {Clock} clock
 */
export function recordCard(charger, clock) {
  // This table outlives its rows, so that a new command takes neither the focus nor the place scrolled to.
  const log = table(["When", "Command", "Answer", "By key"], []);
  const note = muted("Loading…");
  log.classList.add("command-record");
  log.hidden = true;

  /** @param {CommandRecord} given */
  function row(given) {
    const by = given.by.slice(0, ID_LENGTH);
    const cells = [clock.full(given.at), commandInWords(given), answerInWords(given.status), by];
    return el("tr", {}, ...cells.map((cell) => el("td", {}, cell)));
  }

  async function refresh() {
    /** @type {{ items: CommandRecord[], next_cursor: string | null }} */
    const { items, next_cursor } = await call(`${path`/chargers/${charger}/commands`}?limit=${ROWS}`);
    show(log.getElementsByTagName("tbody")[0], items.map(row));
    log.hidden = !items.length;
    note.textContent = items.length ? `These are the latest ${ROWS}.` : "No command has been given yet.";
    note.hidden = items.length > 0 && next_cursor === null;
  }

  return { node: card("Commands given", log, note), refresh };
}
