// What a curtailment is expected to do, before it is ordered.

import { chartBox, drawSteps, edgesOf } from "../charts.js";
import { el, muted, show } from "../dom.js";
import { cars, energy, power } from "../format.js";
import { termsInWords } from "./curtailment-terms.js";
import { tile } from "../tile.js";

/** @import { Line } from "../charts.js" */
/** @import { Context } from "./context.js" */
/** @import { Expected, Preview } from "./curtailment.js" */

const NOTICEABLE = 0.05; // kW or kWh; less would be written as 0.0

/** @param {Expected} expected */
function warnings({ sessions_short, shortfall_kwh, over_limit_kw }) {
  const said = [];
  if (over_limit_kw >= NOTICEABLE) {
    const over = `Other load alone is expected to be up to ${power(over_limit_kw)} over this limit.`;
    said.push(`${over} Holding back charging cannot keep it.`);
  }
  if (sessions_short) {
    said.push(`${cars(sessions_short)} would be short, by ${energy(shortfall_kwh)} in all.`);
  } else if (shortfall_kwh >= NOTICEABLE) {
    said.push(`Cars would be short by ${energy(shortfall_kwh)} in all.`);
  }
  return said;
}

/** @param {Expected} expected */
function tiles({ moved_kwh, shortfall_kwh, rebound_peak_kw: reboundKw, baseline_peak_kw: baselineKw }) {
  const isNewPeak = reboundKw !== null && reboundKw > baselineKw + NOTICEABLE;
  const without = `Without it, the peak is ${power(baselineKw)}.`;
  return [
    tile("Expected to move", energy(moved_kwh), "is charged at another time"),
    tile("Expected shortfall", energy(shortfall_kwh), "is not charged at all", shortfall_kwh >= NOTICEABLE ? "bad" : ""),
    reboundKw !== null && tile("Expected peak afterwards", power(reboundKw), without, isNewPeak ? "warn" : ""),
  ];
}

/**
 * A limit on charging only is not drawn, as the curves are of the whole load.
 * @param {Preview} preview
 */
function chartOf({ start, end, limit_kw, applies_to, load }) {
  const edges = edgesOf(load.start, load.step_minutes, load.before_kw.length);
  /** @type {Line[]} */
  const lines = [
    { name: "Whole load as planned now", values: load.before_kw, tone: "base", fill: "tozeroy" },
    { name: "Expected with this curtailment", values: load.after_kw, tone: "good" },
  ];
  if (applies_to === "load") {
    const span = [Date.parse(start), end === null ? edges[edges.length - 1] : Date.parse(end)];
    lines.push({ name: "Its limit", edges: span, values: [limit_kw], tone: "bad", dash: "dash" });
  }
  return { edges, lines };
}

/**
 * The place for a preview. `draw` shows one, or with null none.
 * @param {Context} context
 */
export function previewPlace({ clock, timezone }) {
  const words = el("div", { class: "stack", role: "status" });
  const chart = chartBox("Load before and after");
  const node = el("div", { class: "stack", hidden: true }, words, chart);

  /** @param {Preview | null} preview */
  async function draw(preview) {
    node.hidden = !preview;
    if (!preview || !node.isConnected) return;
    const said = warnings(preview.expected);
    show(
      words,
      el("h2", {}, `Preview: ${termsInWords(preview, timezone)}`),
      said.map((text) => el("p", { class: "problem" }, text)),
      !said.length && el("p", { class: "key good" }, "No car is expected to get less because of it."),
      el("div", { class: "tiles" }, tiles(preview.expected)),
      muted("Nothing is ordered yet. This counts the cars that are plugged in, and not those still to come."),
    );
    await drawSteps(chart, { ...chartOf(preview), clock, unit: "kW", now: Date.now() });
  }

  return { node, draw };
}
