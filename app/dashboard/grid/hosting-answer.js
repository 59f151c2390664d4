// The answer of a hosting study: how many more cars fit, what binds, and how sure that is.

import { chartBox, drawShares } from "../charts.js";
import { card, el, muted } from "../dom.js";
import { cars, number, percent } from "../format.js";
import { momentInWords } from "./span.js";
import { tile } from "../tile.js";

/** @import { Context } from "./context.js" */
/**
 * @typedef {object} Capacity
 * @property {number} cars
 * @property {string | null} binds
 * @property {string | null} binds_at
 * @property {boolean} is_full
 * @property {number} median_cars
 * @property {{ cars: number, share: number }[]} curve
 */
/**
 * @typedef {object} Hosting
 * @property {string} start
 * @property {string} note
 * @property {number} own_cars
 * @property {number} draws
 * @property {number} percentile
 * @property {number} delivered_share
 * @property {Capacity} unmanaged
 * @property {Capacity} managed
 */

export const MOST_CARS = 2000; // that a study tries

/**
 * @param {string} label
 * @param {Capacity} capacity
 * @param {Context["clock"]} clock
 */
function capacityTile(label, { cars: count, binds, binds_at, is_full, median_cars }, clock) {
  const more = `${number(count)} more ${count === 1 ? "car" : "cars"}`;
  if (binds === null || binds_at === null) return tile(label, `At least ${more}`, "No more were tried.");
  const binding = `What binds: ${binds}, at ${clock.time(binds_at)}.`;
  if (is_full) return tile(label, "No more cars", `The area is full with its own. ${binding}`, "bad");
  return tile(label, more, `${binding} The median draw takes ${number(median_cars)}.`);
}

/**
 * The curve starts with every draw at no added car, and falls to none unless a draw took all that were tried.
 * @param {Capacity} capacity
 */
function pointsOf({ curve }) {
  const most = curve[curve.length - 1].cars;
  const points = [{ cars: 0, share: 1 }, ...curve, ...(most < MOST_CARS ? [{ cars: most + 1, share: 0 }] : [])];
  return { counts: points.map((point) => point.cars), shares: points.map((point) => point.share) };
}

/**
 * The card, and what draws its chart.
 * @param {Hosting} hosting
 * @param {Context} context
 */
export function hostingAnswer(hosting, { clock, timezone }) {
  const { start, note, own_cars, draws, percentile, delivered_share, unmanaged, managed } = hosting;
  const chart = chartBox("Share of draws in which the added cars fit");
  const node = card(
    `Expected room in the 24 hours from ${momentInWords(start, timezone)}`,
    el(
      "div",
      { class: "tiles answers" },
      capacityTile("Unmanaged: each car charges at once", unmanaged, clock),
      capacityTile(`Managed: ${percent(delivered_share, 1)} of the energy is delivered`, managed, clock),
    ),
    el("p", {}, note),
    muted(
      `They come on top of the area's own ${cars(own_cars)}. `,
      draws === 1
        ? "This is a single draw, so it says little."
        : `Each answer holds in at least ${number(100 - percentile)}% of the ${number(draws)} draws.`,
    ),
    chart,
  );
  const lines = [
    { name: "Unmanaged", tone: "warn", dash: "dot", ...pointsOf(unmanaged) },
    { name: "Managed", tone: "good", ...pointsOf(managed) },
  ];
  return { node, draw: () => drawShares(chart, { lines, counted: "Added cars", unit: "Draws in which they fit" }) };
}
