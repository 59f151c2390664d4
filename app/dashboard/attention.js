// One list of what needs attention in an area and beneath it.

import { card, el, show } from "./dom.js";
import { number } from "./format.js";

/** @import { Clock } from "./format.js" */
/** @typedef {{ kind: keyof typeof KINDS, area: string, subject: string | null, message: string, since: string | null }} Item */

/** Each kind's word, and the place that says more. */
const KINDS = {
  charger: { word: "Charger", place: { view: "Chargers" } },
  meter: { word: "Meter", place: { view: "Set-up", step: "Meter" } },
  feed: { word: "Feed", place: { view: "Set-up", step: "Feeds" } },
  car: { word: "Car", place: { view: "Sessions" } },
  plan: { word: "Plan", place: { view: "Overview" } },
};
const FIRST = 5;
const WEEK_MS = 6 * 86400000; // within which a weekday's name is clear

/**
 * The card and its refresh. It stays hidden while all is well.
 * @param {string} area
 * @param {Clock} clock
 */
export function attentionCard(area, clock) {
  const [first, others, summary] = [el("ul", { class: "entries" }), el("ul", { class: "entries" }), el("summary")];
  const more = el("details", {}, summary, others);
  const node = card("Needs attention", first, more);
  node.classList.add("attention");
  node.hidden = true;

  /** @param {Item} item */
  function entry({ kind, area: where, subject, message, since }) {
    const { word, place } = KINDS[kind];
    const name = `${word}${subject ? `: ${subject}` : ""}${where === area || where === subject ? "" : `, in ${where}`}`;
    const link = el("a", { href: `#${new URLSearchParams({ area: where, ...place })}`, "data-id": name }, name);
    const when = since && (Date.now() - Date.parse(since) < WEEK_MS ? clock.day(since) : clock.full(since));
    return el("li", {}, link, el("span", {}, message), when && el("small", { class: "muted" }, `since ${when}`));
  }

  /** @param {Item[]} items */
  function refresh(items) {
    [node.hidden, more.hidden] = [!items.length, items.length <= FIRST];
    summary.textContent = `${number(items.length - FIRST)} more`;
    show(first, items.slice(0, FIRST).map(entry));
    show(others, items.slice(FIRST).map(entry));
  }

  return { node, refresh };
}
