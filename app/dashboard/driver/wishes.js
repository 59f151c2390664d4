// What the driver can say: "charge now", and departure and need, for this time or for every week.

import { WEEKDAYS, addDays, instantOf, localOf } from "../calendar.js";
import { card, el, muted, show } from "../dom.js";
import { record } from "../field-groups.js";
import { amount, choice, sentence, time } from "../fields.js";
import { actionButton, form, refusalNote } from "../forms.js";
import { faultAt } from "../requests.js";
import { nearDay } from "./state.js";

/** @import { Stay } from "./state.js" */
/** @typedef {(wish: object) => Promise<void>} Tell */

/**
 * @param {Stay} stay
 * @param {string} zone
 * @param {Tell} tell
 */
function thisTime({ departs_at, energy_kwh }, zone, tell) {
  const today = () => localOf(Date.now(), zone).day;
  /** @param {string} clock */
  const nextDayWith = (clock) => addDays(today(), instantOf(today(), clock, zone) > Date.now() ? 0 : 1);
  const days = Array.from({ length: 7 }, (_, count) => addDays(today(), count));
  const stated = departs_at ? localOf(departs_at, zone) : null;
  const isElsewhere = localOf(Date.now(), zone).time !== new Date().toTimeString().slice(0, 5);
  const fields = record({
    departs_at: time("I leave at", { hint: isElsewhere ? `${zone} time.` : undefined }),
    day: choice("Day", [
      [undefined, "Within 24 h"],
      ...days.map((day) => /** @type {[string, string]} */ ([day, sentence(nearDay(day, zone))])),
    ]),
    energy_kwh: amount("I need, kWh", { hint: "For the whole stay." }),
  });
  const day = stated && stated.day > nextDayWith(stated.time) ? stated.day : undefined;

  return form(fields({ departs_at: stated?.time, day, energy_kwh }), "Save for this time", async (typed) => {
    const clock = typed.departs_at;
    if (!clock && (clock === "" || typed.day || typed.energy_kwh === undefined))
      throw faultAt("departs_at", "give a time");
    const leavesMs = clock && instantOf(typed.day ?? nextDayWith(clock), clock, zone);
    if (leavesMs && leavesMs <= Date.now()) throw faultAt("departs_at", "that time has passed");
    await tell({ departs_at: leavesMs && new Date(leavesMs).toISOString(), energy_kwh: typed.energy_kwh });
    return "Saved.";
  });
}

/** @param {Tell} tell */
function everyWeek(tell) {
  const times = Object.fromEntries(Object.entries(WEEKDAYS).map(([day, name]) => [day, time(name)]));
  const week = record({ departure_times: record(times), energy_kwh: amount("Need, kWh") });
  const control = record({ every_week: week })({});
  const [monday, ...others] = control.node.querySelectorAll("input");
  const onclick = () => others.slice(0, 4).forEach((input) => (input.value = monday.value));
  monday.parentElement?.after(el("button", { type: "button", class: "plain", onclick }, "Same until Friday"));
  const saving = form(control, "Save for every week", async ({ every_week }) => {
    if (every_week.energy_kwh === undefined && !Object.values(every_week.departure_times).some(Boolean))
      throw faultAt("every_week.departure_times.mon", "give a time for at least one day, or a need");
    await tell({ every_week });
    return "Saved.";
  });
  const summary = el("summary");
  const kept = muted(
    "Your week is saved. It is not shown, since anybody can scan this code. Saving again replaces it.",
  );
  const forget = actionButton("Forget my week", async () => {
    await tell({ every_week: {} });
    saving.querySelector("[role=status]")?.replaceChildren();
    summary.focus();
  });
  const how = muted("When do you usually leave? This holds for your tag, or for this charger if you use none.");
  const node = el("details", { class: "card" }, summary, el("div", { class: "stack" }, kept, forget, how, saving));

  /** @param {boolean} isSaved */
  function fit(isSaved) {
    kept.hidden = forget.hidden = !isSaved;
    summary.textContent = isSaved ? "Every week: saved" : "Every week";
  }

  return { node, fit };
}

/**
 * One stay's controls, and a function that fits them to its news. What is being typed is left alone.
 * @param {Stay} first
 * @param {string} zone
 * @param {Tell} tell
 */
export function wishForms(first, zone, tell) {
  const outcome = el("div");
  const toggle = () => tell({ charge_now: !shown.charge_now }).then(() => null, refusalNote);
  const button = el("button", { onclick: async () => show(outcome, await toggle()) });
  const [week, once] = [everyWeek(tell), el("div", {}, thisTime(first, zone, tell))];
  let shown = first;

  /** @param {Stay} stay */
  function fit(stay) {
    const isStale = stay.departs_at !== shown.departs_at || stay.energy_kwh !== shown.energy_kwh;
    if (isStale && !once.contains(document.activeElement)) once.replaceChildren(thisTime(stay, zone, tell));
    shown = stay;
    button.textContent = stay.charge_now ? "Let it wait again" : "Charge now";
    week.fit(stay.has_weekly);
  }

  const nodes = [el("div", { class: "bar" }, button, outcome), card("This time", once), week.node];
  return { id: first.id, nodes, fit };
}
