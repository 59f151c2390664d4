// The month's bill so far in its parts, beside charging every car at once.

import { call, path } from "./api.js";
import { card, el, muted, show } from "./dom.js";
import { number } from "./format.js";

/** @typedef {"import_cost" | "export_income" | "demand_charge" | "total" | "peak_kw" | "import_kwh" | "export_kwh"} Part */
/** @typedef {Record<Part, number> & { billed_kw: number | null }} Parts */
/** @typedef {{ month: string, managed: Parts, unmanaged: Parts, metered: number, unpriced_kwh: number }} Bill */

const ASK_EVERY_MS = 60000;
export const OWN_ONLY = "This is for the area's own cars only. Each area beneath has its own.";

/**
 * The table's rows: a label, the part, and its digits. Parts that the site does not have are left out.
 * @param {Bill} bill
 */
function rowsOf({ managed, unmanaged }) {
  /** @type {[string, Part, number, boolean][]} */
  const rows = [
    ["Import", "import_cost", 2, true],
    ["Less export", "export_income", 2, managed.export_kwh + unmanaged.export_kwh > 0],
    ["Demand charge", "demand_charge", 2, managed.billed_kw !== null],
    ["Total", "total", 2, true],
    ["The month's peak, kW", "peak_kw", 1, true],
  ];
  return rows
    .filter(([, , , isShown]) => isShown)
    .map(([label, part, digits]) => {
      const values = [managed[part], unmanaged[part], managed[part] - unmanaged[part]];
      const cells = values.map((value) => el("td", {}, number(value, digits)));
      return el("tr", { class: part === "total" ? "total" : "" }, el("th", { scope: "row" }, label), cells);
    });
}

/** @param {Bill} bill */
export const isPriced = (bill) => bill.managed.import_kwh + bill.managed.export_kwh > bill.unpriced_kwh;

/**
 * The table, and a line on where its figures come from.
 * @param {Bill} bill
 */
export function billTable(bill) {
  const names = ["As charged", "Every car at once", "Difference"];
  const headings = el("tr", {}, el("td"), names.map((name) => el("th", { scope: "col" }, name)));
  const source = `${number(100 * bill.metered)}% of the month is from the meter, and the rest from base load and charging.`;
  return [
    el("table", { class: "figures" }, el("thead", {}, headings), el("tbody", {}, rowsOf(bill))),
    muted(source, bill.unpriced_kwh > 0 && ` No tariff was known for ${number(bill.unpriced_kwh, 1)} kWh.`),
  ];
}

/**
 * The card and its refresh. It stays hidden until the site has drawn energy at a known price.
 * @param {string} area
 * @param {boolean} isParent
 */
export function billCard(area, isParent) {
  const body = el("div", { class: "stack" });
  const node = card("This month's bill so far", isParent && muted(OWN_ONLY), body);
  node.hidden = true;
  let askedAt = -Infinity;

  async function refresh() {
    if (performance.now() - askedAt < ASK_EVERY_MS) return;
    askedAt = performance.now();
    /** @type {Bill} */
    const bill = await call(path`/areas/${area}/bill`);
    node.hidden = !isPriced(bill);
    show(body, billTable(bill));
  }

  return { node, refresh };
}
