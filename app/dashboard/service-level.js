// What waiting has cost and saved drivers in the last 30 days, beside the risk that was chosen.

import { call, path } from "./api.js";
import { card, el, muted, show } from "./dom.js";
import { number } from "./format.js";
import { tile } from "./tile.js";

/** @typedef {{ stays: number, stays_short: number, energy_short_kwh: number, saving: number | null, risk: number }} Level */

const ASK_EVERY_MS = 60000;

/**
 * A share in per cent, with no more digits than it needs.
 * @param {number} share
 */
export const inPerCent = (share) => `${Number((100 * share).toPrecision(3))}%`;

/** @param {number} risk */
const chosen = (risk) => (risk ? `the chosen risk is ${inPerCent(risk)}` : "cars never wait on a guess");

/** @param {number | null} saving */
function savingTile(saving) {
  if (saving === null) return tile("Waiting saved", "Not known", "No tariff was known");
  return tile(saving < 0 ? "Waiting cost" : "Waiting saved", number(Math.abs(saving), 2), "beside charging at once");
}

/** @param {Level} level */
function contentOf({ stays, stays_short, energy_short_kwh, saving, risk }) {
  if (!stays) {
    return [muted(`No stay has ended on this area's own chargers in that time. For those to come, ${chosen(risk)}.`)];
  }
  const share = stays_short / stays;
  const tiles = [
    tile("Stays", number(stays), "ended on this area's own chargers"),
    tile("Ended short", number(stays_short), `${inPerCent(share)}; ${chosen(risk)}`, share > risk ? "warn" : "good"),
    tile("Energy short", `${number(energy_short_kwh, 1)} kWh`, "in all stays together"),
    savingTile(saving),
  ];
  const meaning =
    "A stay ends short if it got over 2 kWh less than by charging at once. These are estimates, and they leave " +
    "out what was lost by a car that left while it drew nothing, or while its charger could not deliver.";
  return [el("div", { class: "tiles" }, tiles), muted(meaning)];
}

/**
 * The card and its refresh.
 * @param {string} area
 */
export function serviceLevelCard(area) {
  const body = el("div", { class: "stack" });
  const node = card("How drivers fared in the last 30 days", body);
  node.classList.add("service-level");
  let askedAt = -Infinity;

  async function refresh() {
    if (performance.now() - askedAt < ASK_EVERY_MS) return;
    show(body, contentOf(await call(path`/areas/${area}/service-level`)));
    askedAt = performance.now();
  }

  return { node, refresh };
}
