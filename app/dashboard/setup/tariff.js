// What the site pays for energy and for its peak, and what plans aim at.

import { WEEKDAYS } from "../calendar.js";
import { card, muted } from "../dom.js";
import { optional, record, rows } from "../field-groups.js";
import { amount, choice, commaList, flag, percentage, several, time } from "../fields.js";

/** @import { Step } from "./steps.js" */

const period = record({
  start: time("From"),
  end: time("Until"),
  price: amount("Price then"),
  months: commaList(
    "In months",
    { placeholder: "All", hint: "1 to 12, with commas." },
    (month) => Number(month) || month,
  ),
  days: several("On", Object.keys(WEEKDAYS)),
});

const demandCharge = record({
  price_per_kw: amount("Price per kW", { hint: "For one month. Or add steps." }),
  window_minutes: choice("A peak is the mean of", [
    [15, "15 minutes"],
    [30, "30 minutes"],
    [60, "an hour"],
  ]),
  peaks: amount("Days that count", { placeholder: 1, hint: "Their peaks are averaged." }),
  steps: rows("step", record({ from_kw: amount("From, kW"), price: amount("Price a month") })),
});

const fields = record({
  time_of_use: optional(
    "A flat price, or prices by the clock",
    "With no period, the price is flat. Where periods overlap, the later one holds.",
    record({ price: amount("Price per kWh"), windows: rows("period", period) }),
  ),
  retail: optional(
    "Follow the wholesale price",
    "You pay the wholesale price, any price above, and these charges, with tax on all. A feed, in the next step, fetches it.",
    record({
      charges_per_kwh: amount("Charges per kWh", { placeholder: 0 }),
      tax: percentage("Tax, %", { placeholder: 0 }),
      export_at_wholesale: flag("Export earns the wholesale price"),
    }),
  ),
  demand_charge: optional("A demand charge", "A price on each month's peak.", demandCharge),
  objective: choice("Plan for", [
    ["flatten", "The flattest load"],
    ["bill", "The lowest bill"],
    ["cost", "The cheapest charging"],
  ]),
});

/** @param {Step} step */
export function tariffStep({ settings, settingsForm }) {
  const node = settingsForm(fields);
  // A first price would change no plan that aims at a flat load.
  if (settings.objective === "flatten" && !(settings.time_of_use || settings.retail || settings.demand_charge)) {
    const objective = /** @type {HTMLSelectElement} */ ([...node.querySelectorAll("select")].at(-1));
    const toggles = [...node.querySelectorAll("legend input")];
    const fit = () => (objective.selectedIndex = Number(toggles.some((each) => each.matches(":checked"))));
    for (const toggle of toggles) toggle.addEventListener("change", fit);
  }
  return [card("The tariff", muted("Choose the parts that your bill has, all in one currency."), node)];
}
