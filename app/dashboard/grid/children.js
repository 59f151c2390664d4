// A parent's children as a table, which can be searched and sorted.

import { everyItem, path } from "../api.js";
import { STATUSES, byName } from "../area-status.js";
import { card, el, muted, show } from "../dom.js";
import { number } from "../format.js";

/** @import { Status } from "../area-status.js" */
/** @typedef {"load_kw" | "peak_kw" | "limit_kw" | "headroom_kw" | "min_voltage_pu" | "max_loading_percent"} Measure */
/** @typedef {"children" | "sessions" | "sessions_short" | "concerns"} Count */
/** @typedef {{ area: string, status: Status } & Record<Measure, number | null> & Record<Count, number>} Child */
/** @typedef {{ heading: string, field: "area" | "status" | Measure | Count, digits?: number, highFirst?: boolean }} Column */

/** @type {Column[]} A figure's first sort puts its worst on top. */
const COLUMNS = [
  { heading: "Area", field: "area" },
  { heading: "Status", field: "status" },
  { heading: "Load now, kW", field: "load_kw", digits: 1, highFirst: true },
  { heading: "Limit now, kW", field: "limit_kw", digits: 1 },
  { heading: "Peak, kW", field: "peak_kw", digits: 1, highFirst: true },
  { heading: "Headroom, kW", field: "headroom_kw", digits: 1 },
  { heading: "Voltage, pu", field: "min_voltage_pu", digits: 3 },
  { heading: "Loading, %", field: "max_loading_percent", highFirst: true },
  { heading: "Cars", field: "sessions", highFirst: true },
  { heading: "At risk", field: "sessions_short", highFirst: true },
  { heading: "Concerns", field: "concerns", highFirst: true },
];
const RANKS = Object.keys(STATUSES);
const FIRST = 25;
const MORE = 100;
const PAGE = 10000; // the most that the service gives at once
const MEANING =
  "As planned, each with all beneath it. Peak, headroom under the area's own limit, voltage and loading are the " +
  "worst that is expected ahead.";

/**
 * A figure that is not known comes last, either way. Ties stay in the service's order, which is the worst first.
 * @param {Child[]} children
 * @param {Column["field"]} field
 * @param {boolean} isDescending
 */
function sorted(children, field, isDescending) {
  const sign = isDescending ? -1 : 1;
  return children.toSorted((one, other) => {
    if (field === "area") return sign * byName(one.area, other.area);
    if (field === "status") return sign * (RANKS.indexOf(one.status) - RANKS.indexOf(other.status));
    const first = one[field];
    const second = other[field];
    if (first === null) return second === null ? 0 : 1;
    if (second === null) return -1;
    return sign * (first - second);
  });
}

/**
 * @param {Child} child
 * @param {Column} column
 */
function cell(child, { field, digits }) {
  if (field === "area") {
    const href = `#${new URLSearchParams({ area: child.area, view: "Overview" })}`;
    const below = child.children > 0 && el("small", { class: "muted" }, ` ${number(child.children)} beneath`);
    return el("th", { scope: "row" }, el("a", { href, "data-id": child.area }, child.area), below);
  }
  if (field === "status") {
    const { tone, words } = STATUSES[child.status];
    return el("td", { class: `dot ${tone}` }, words);
  }
  const isOver = field === "headroom_kw" && (child[field] ?? 0) < 0;
  return el("td", { class: isOver && "over" }, number(child[field], digits));
}

/**
 * The card and its refresh. Only the rows are drawn anew, so the search, the order and the focus stay.
 * @param {string} area
 */
export function childrenCard(area) {
  /** @type {Child[]} */
  let children = [];
  let sortedBy = COLUMNS[1];
  let isDescending = false;
  let length = FIRST;

  const search = /** @type {HTMLInputElement} */ (
    el("input", { type: "search", placeholder: "Search by name", "aria-label": "Search the areas", oninput: restart })
  );
  const headings = COLUMNS.map((column) =>
    el("th", { scope: "col" }, el("button", { onclick: () => sortBy(column) }, column.heading)),
  );
  const body = el("tbody");
  const count = el("span", { class: "muted", role: "status" });
  const more = el("button", { onclick: showMore, hidden: true }, "Show more");
  const table = el("table", { "aria-label": "Areas beneath" }, el("thead", {}, el("tr", {}, headings)), body);
  const node = card(
    "Areas beneath",
    el("div", { class: "bar" }, search, count),
    el("div", { class: "table children" }, table),
    el("div", { class: "bar" }, more, muted(MEANING)),
  );

  function draw() {
    const words = search.value.trim().toLowerCase();
    const matching = children.filter((child) => child.area.toLowerCase().includes(words));
    const listed = sorted(matching, sortedBy.field, isDescending).slice(0, length);
    const rows = listed.map((child) => el("tr", {}, COLUMNS.map((column) => cell(child, column))));
    show(body, rows);
    const direction = isDescending ? "descending" : "ascending";
    headings.forEach((heading, place) => (heading.ariaSort = COLUMNS[place] === sortedBy ? direction : null));
    const counted = matching.length ? `${number(listed.length)} of ${number(matching.length)}` : "No area matches.";
    show(count, el("span", {}, counted));
    more.hidden = listed.length === matching.length;
  }

  function restart() {
    length = FIRST;
    draw();
  }

  /** @param {Column} column */
  function sortBy(column) {
    isDescending = column === sortedBy ? !isDescending : Boolean(column.highFirst);
    sortedBy = column;
    restart();
  }

  function showMore() {
    const firstNew = length;
    length += MORE;
    draw();
    body.children[firstNew]?.querySelector("a")?.focus();
  }

  async function refresh() {
    children = await everyItem(path`/areas/${area}/children`, { limit: PAGE });
    draw();
  }

  return { node, refresh };
}
