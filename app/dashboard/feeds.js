// An area's feeds, and how the last fetch of each went.

import { call, path } from "./api.js";
import { card, el, muted, show } from "./dom.js";

/** @import { Clock } from "./format.js" */
/**
 * @typedef {object} Feed
 * @property {string} name
 * @property {keyof typeof TYPES} type
 * @property {string | null} zone
 * @property {string | null} url
 * @property {string | null} last_success_at
 * @property {string | null} error
 * @property {string[]} notes
 */

export const TYPES = { entsoe: "ENTSO-E", nord_pool: "Nord Pool", energy_charts: "Energy-Charts", openadr: "OpenADR" };

/**
 * @param {Feed} feed
 * @param {Clock} clock
 */
function tile({ name, type, zone, url, last_success_at, error, notes }, clock) {
  const [tone, state] = error ? ["bad", "Failing"] : last_success_at ? ["good", "Working"] : ["", "Waiting"];
  return el(
    "div",
    { class: `card ${tone}` },
    el("span", { class: "muted" }, `${name}: ${TYPES[type]}, ${zone ?? url}`),
    el("strong", {}, state),
    error && el("span", {}, error),
    muted(last_success_at ? `Last fetched ${clock.day(last_success_at)}.` : "Nothing has been fetched yet."),
    error && last_success_at && muted("Its last good values stay in force."),
    notes.map((note) => muted(note)),
  );
}

/**
 * The card and its refresh. It stays hidden unless the area has a feed.
 * @param {string} area
 * @param {Clock} clock
 */
export function feedsCard(area, clock) {
  const tiles = el("div", { class: "tiles feeds" });
  const node = card("Feeds", tiles);
  node.hidden = true;

  async function refresh() {
    /** @type {{ items: Feed[] }} */
    const { items } = await call(path`/areas/${area}/feeds`);
    node.hidden = !items.length;
    show(tiles, ...items.map((feed) => tile(feed, clock)));
  }

  return { node, refresh };
}
