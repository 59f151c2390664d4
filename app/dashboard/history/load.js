// A past period's load against the limit.

import { path } from "../api.js";
import { chartBox, drawSteps, edgesOf } from "../charts.js";
import { el, muted, show } from "../dom.js";
import { number } from "../format.js";
import { send } from "../requests.js";

/** @import { Line } from "../charts.js" */
/** @import { Card, Context } from "./period.js" */
/**
 * @typedef {object} Load
 * @property {string} start
 * @property {number} step_minutes
 * @property {number[]} other_kw
 * @property {number[]} charging_kw
 * @property {number[]} unmanaged_charging_kw
 * @property {(number | null)[]} limit_kw
 */

const TOLERANCE_KW = 0.05;

/**
 * @param {number[]} total
 * @param {number[]} unmanaged
 * @param {Load["limit_kw"]} limits
 */
function verdict(total, unmanaged, limits) {
  const [peak, unmanagedPeak] = [total, unmanaged].map((values) => `${number(Math.max(...values), 1)} kW`);
  const over = total.filter((kw, step) => kw > (limits[step] ?? Infinity) + TOLERANCE_KW).length;
  const held = over ? `${number(over)} ${over === 1 ? "was" : "were"} over the limit.` : "None was over the limit.";
  const peaks = `The highest quarter-hour was ${peak}, and would have been ${unmanagedPeak} with every car charged at once.`;
  return limits.some((kw) => kw !== null) ? `${peaks} ${held}` : peaks;
}

/**
 * @param {Context} context
 * @returns {Card}
 */
export function loadCard({ area, clock, isParent }) {
  const [title, chart, note] = [el("h2"), chartBox("Past load"), el("div")];

  /** @param {Load} load */
  function draw({ start, step_minutes, other_kw, charging_kw, unmanaged_charging_kw, limit_kw }) {
    const [total, unmanaged] = [charging_kw, unmanaged_charging_kw].map((kws) =>
      kws.map((kw, step) => kw + other_kw[step]),
    );
    chart.hidden = ![...total, ...unmanaged].some(Boolean);
    show(note, muted(chart.hidden ? "No load was recorded." : verdict(total, unmanaged, limit_kw)));
    /** @type {Line[]} */
    const lines = [
      { name: "Other load", values: other_kw, tone: "base", fill: "tozeroy" },
      { name: "With charging", values: total, tone: "good", fill: "tonexty" },
      { name: "Unmanaged", values: unmanaged, tone: "warn" },
      { name: "Limit", values: limit_kw, tone: "bad", dash: "dash" },
    ];
    const known = lines.filter(({ values }) => values.some((kw) => kw !== null));
    return (
      chart.hidden ||
      drawSteps(chart, { edges: edgesOf(start, step_minutes, total.length), clock, lines: known, unit: "kW" })
    );
  }

  return {
    node: el("section", { class: "card" }, title, chart, note),
    async fetch({ name, span }) {
      const query = new URLSearchParams({ ...span, beneath: String(isParent) });
      const load = await send("GET", `${path`/areas/${area}/load`}?${query}`);
      return () => {
        title.textContent = `${isParent ? "Load here and beneath" : "Load"}, ${name}`;
        return draw(load);
      };
    },
  };
}
