// The history view: choosing a day or a month, and the cards that show it.

import { addDays, dayName, instantOf, localOf, monthStart } from "../calendar.js";
import { el, show } from "../dom.js";
import { refusalNote } from "../forms.js";
import { loadCard } from "./load.js";
import { sessionsCard } from "./sessions.js";
import { totalsCard } from "./totals.js";

/** @import { Clock } from "../format.js" */
/** @typedef {{ area: string, clock: Clock, timezone: string, isParent: boolean }} Context */
/**
 * @typedef {object} Period
 * @property {string} id "2027-01-14" or "2027-01"
 * @property {string} name
 * @property {string} month the one that it is in
 * @property {string} monthName
 * @property {{ start: string, end: string }} span
 */
/** @typedef {{ node: HTMLElement, fetch: (period: Period) => Promise<() => unknown> }} Card `fetch` gives what draws it. */

/**
 * @param {string} day
 * @param {boolean} isMonth
 * @param {string} zone
 * @returns {Period}
 */
function periodOf(day, isMonth, zone) {
  const days = isMonth ? [monthStart(day), monthStart(day, 1)] : [day, addDays(day, 1)];
  const [start, end] = days.map((each) => new Date(instantOf(each, "00:00", zone)).toISOString());
  const [month, monthName] = [day.slice(0, 7), dayName(day, { month: "long", year: "numeric" })];
  const name = isMonth ? monthName : dayName(day, { dateStyle: "full" });
  return { id: isMonth ? month : day, name, month, monthName, span: { start, end } };
}

/**
 * The view, which gives its refresh. It is read when it is opened and when a period is chosen.
 * @param {HTMLElement} root
 * @param {Context} context
 */
export function pastView(root, context) {
  const today = () => localOf(Date.now(), context.timezone).day;
  const length = /** @type {HTMLSelectElement} */ (
    el("select", { "aria-label": "Period", onchange: draw }, el("option", {}, "Day"), el("option", {}, "Month"))
  );
  const date = /** @type {HTMLInputElement} */ (
    el("input", {
      type: "date",
      "aria-label": "Date",
      min: "2000-01-01",
      value: today(),
      required: true,
      onchange: draw,
    })
  );
  const steps = [
    el("button", { onclick: () => move(-1) }, "Earlier"),
    el("button", { onclick: () => move(1) }, "Later"),
  ];
  const cards = [loadCard(context), totalsCard(context), sessionsCard(context)];
  const faults = el("div", { role: "status" });
  const page = el(
    "div",
    { class: "stack" },
    el("div", { class: "bar" }, length, date, steps),
    faults,
    cards.map((each) => each.node),
  );
  let asked = 0;

  /** @param {number} count */
  function move(count) {
    const from = date.value || today();
    const day = length.value === "Month" ? monthStart(from, count) : addDays(from, count);
    date.value = day > today() ? today() : day;
    draw();
  }

  async function draw() {
    date.max = today();
    if (!date.validity.valid) return;
    const [turn, period] = [++asked, periodOf(date.value, length.value === "Month", context.timezone)];
    const answers = await Promise.allSettled(cards.map((each) => each.fetch(period)));
    if (turn !== asked) return;
    const refused = answers.find((answer) => answer.status === "rejected");
    show(faults, refused && refusalNote(refused.reason));
    answers.forEach((answer, index) => (cards[index].node.hidden = answer.status === "rejected"));
    if (!page.isConnected) show(root, page);
    await Promise.all(answers.map((answer) => answer.status === "fulfilled" && answer.value()));
  }

  let theme = "";
  return async function refresh() {
    const { color } = getComputedStyle(document.body); // a chart takes its colours when it is drawn
    if (theme !== (theme = color)) await draw();
  };
}
