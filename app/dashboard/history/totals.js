// A month's energy and cost by driver and by charger, and its bill.

import { path } from "../api.js";
import { OWN_ONLY, billTable, isPriced } from "../bill.js";
import { card, el, muted, table } from "../dom.js";
import { number } from "../format.js";
import { actionButton } from "../forms.js";
import { downloadCsv, send } from "../requests.js";

/** @import { Card, Context } from "./period.js" */
/** @typedef {{ name: string | null, sessions: number, energy_kwh: number, cost: number | null }} Total */
/** @typedef {{ month: string, by: string, keep_history_days: number, items: Total[] }} Totals */

/**
 * @param {Context} context
 * @returns {Card}
 */
export function totalsCard({ area, isParent }) {
  const node = el("div", { class: "stack" });

  /** @param {{ month: string, by: string }} totals */
  const routeOf = ({ month, by }) => path`/areas/${area}/totals?month=${month}&by=${by}`;

  /** @param {Totals} totals */
  function half(totals) {
    const { month, by, items } = totals;
    const rows = items.map(({ name, sessions, energy_kwh, cost }) => [
      name ?? "No driver named",
      number(sessions),
      number(energy_kwh, 1),
      number(cost, 2),
    ]);
    return el(
      "div",
      { class: "stack totals" },
      table([by === "driver" ? "Driver" : "Charger", "Sessions", "kWh", "Cost"], rows),
      actionButton(`Download CSV by ${by}`, () => downloadCsv(routeOf(totals), `${area}-${month}-by-${by}`)),
    );
  }

  return {
    node,
    async fetch({ month, monthName }) {
      const [bill, ...halves] = await Promise.all([
        send("GET", path`/areas/${area}/bill?month=${month}`),
        ...["driver", "charger"].map((by) => send("GET", routeOf({ month, by }))),
      ]);
      const [{ items, keep_history_days: days }] = halves;
      const kept = `Sessions are kept for ${number(days)} ${days === 1 ? "day" : "days"}, and these totals stay after that.`;
      const totals = card(
        `Energy and cost, ${monthName}`,
        isParent && muted(OWN_ONLY),
        items.length ? el("div", { class: "halves" }, halves.map(half)) : muted("No session ended in this month."),
        muted(`A session counts in the month in which it ended. ${kept}`),
      );
      return () =>
        node.replaceChildren(
          totals,
          ...(isPriced(bill) ? [card(`The site's bill, ${monthName}`, isParent && muted(OWN_ONLY), billTable(bill))] : []),
        );
    },
  };
}
