// A period's sessions, newest first, for all or for one charger or driver.

import { path } from "../api.js";
import { dayName, localOf } from "../calendar.js";
import { el, muted, show, table } from "../dom.js";
import { record } from "../field-groups.js";
import { text } from "../fields.js";
import { number } from "../format.js";
import { actionButton, form } from "../forms.js";
import { downloadCsv, send } from "../requests.js";

/** @import { Card, Context, Period } from "./period.js" */
/**
 * @typedef {object} Session
 * @property {string} [area]
 * @property {string} charger
 * @property {number} connector
 * @property {string | null} driver
 * @property {string | null} plugged_in_at
 * @property {string | null} ended_at
 * @property {number} delivered_kwh
 * @property {number} shortfall_kwh
 * @property {number | null} bill
 */
/** @typedef {{ items: Session[], next_cursor: string | null }} Page */

const HEADINGS = ["Plugged in", "Left", "Charger", "Driver", "kWh", "Short, kWh", "Cost"];

/**
 * @param {Context} context
 * @returns {Card}
 */
export function sessionsCard({ area, timezone, isParent }) {
  const [title, found] = [el("h2"), el("div", { class: isParent ? "stack past beneath" : "stack past" })];
  /** @type {Period} */
  let period;
  /** @type {Record<string, string>} */
  let filters = {};

  /**
   * @param {Period} period
   * @param {Record<string, string>} more
   */
  const routeOf = ({ span }, more = {}) =>
    `${path`/areas/${area}/sessions`}?${new URLSearchParams({ ...span, beneath: String(isParent), ...filters, ...more })}`;

  /** @param {string} instant */
  function when(instant) {
    const { day, time } = localOf(instant, timezone);
    return `${dayName(day, { day: "numeric", month: "short" })}, ${time}`;
  }

  /** @param {Session} session */
  const row = ({ plugged_in_at, ended_at, charger, connector, driver, delivered_kwh, shortfall_kwh, bill }) => [
    plugged_in_at ? when(plugged_in_at) : "–",
    ended_at ? when(ended_at) : "Still here",
    connector > 1 ? `${charger}, connector ${connector}` : charger,
    driver ?? "–",
    number(delivered_kwh, 1),
    number(shortfall_kwh || null, 1),
    number(ended_at ? bill : null, 2),
  ];

  /** @param {Page} page */
  function draw({ items, next_cursor: cursor }) {
    const [shown, route] = [period, routeOf(period)];
    const rows = isParent
      ? table(["Area", ...HEADINGS], items.map((each) => [each.area ?? area, ...row(each)]))
      : table(HEADINGS, items.map(row));

    async function showMore() {
      /** @type {Page} */
      const next = await send("GET", `${route}&${new URLSearchParams({ cursor: cursor ?? "" })}`);
      if (!rows.isConnected) return;
      draw({ ...next, items: [...items, ...next.items] });
      /** @type {HTMLElement} */ (found.firstElementChild).focus();
      found.querySelectorAll("tbody tr")[items.length]?.scrollIntoView({ block: "center" });
    }

    if (!items.length) return show(found, muted(Object.keys(filters).length ? "No session matches." : "No session."));
    const download = actionButton("Download these sessions", () => downloadCsv(route, `${area}-${shown.id}-sessions`));
    found.replaceChildren(rows, el("div", { class: "bar" }, download, cursor && actionButton("Show more", showMore)));
  }

  const fields = record({
    charger: text("Charger", { placeholder: "Any" }),
    driver: text("Driver", { placeholder: "Any" }),
  });
  const filter = form(fields({}), "Filter", async (typed) => {
    filters = Object.fromEntries(Object.entries(typed).filter(([, name]) => name));
    const route = routeOf(period);
    const page = await send("GET", route);
    if (route === routeOf(period)) draw(page);
  });
  filter.classList.add("filter");

  return {
    node: el("section", { class: "card" }, title, filter, found),
    async fetch(wanted) {
      const page = await send("GET", routeOf(wanted));
      return () => {
        period = wanted;
        title.textContent = `${isParent ? "Sessions here and beneath" : "Sessions"}, ${period.name}`;
        draw(page);
      };
    },
  };
}
