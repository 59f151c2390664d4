// Each phase's current against its limit: measured until now, and planned from there on.

import { call, path } from "./api.js";
import { chartBox, drawSteps, edgesOf } from "./charts.js";
import { card, el, muted, show } from "./dom.js";
import { number } from "./format.js";
import { meterNotes } from "./meters.js";

/** @import { Clock } from "./format.js" */
/** @import { Meter } from "./meters.js" */
/** @typedef {{ limit_a: number, currents_a: number[][] }} Phases */
/** @typedef {{ load: { start: string, step_minutes: number }, phases?: Phases | null }} Plan */
/** @typedef {{ start: string, highest_a: number[] }} Quarter */

const PHASES = ["L1", "L2", "L3"];
const QUARTER_MS = 15 * 60000;
const MEASURED_MS = 6 * 3600000; // how far the chart looks back

/**
 * A phase's present current beside its limit. A lost meter's last reading is not shown as the present.
 * @param {number} phase
 * @param {Phases} phases
 * @param {Meter | undefined} meter
 */
function tile(phase, { limit_a, currents_a }, meter) {
  const amps = meter?.status === "live" ? meter.currents_a?.[phase] : undefined;
  const tone = amps === undefined ? "" : Math.abs(amps) > limit_a ? "bad" : "good";
  return el(
    "div",
    { class: `card ${tone}` },
    el("span", { class: "muted" }, `${PHASES[phase]} now${tone === "bad" ? ", over the limit" : ""}`),
    el("strong", {}, amps === undefined ? "Not measured" : `${number(amps, 1)} of ${number(limit_a, 1)} A`),
    el("span", { class: "muted" }, `At most ${number(Math.max(...currents_a[phase]), 1)} A planned`),
  );
}

/**
 * What there is to say about a meter, a sentence each.
 * @param {Meter} meter
 * @param {Clock} clock
 * @returns {string[]}
 */
function notesOn(meter, clock) {
  const notes = meterNotes(meter, clock);
  const error = meter.forecast_error;
  if (error) {
    const [ours, plain] = [error.forecast_kw, error.same_as_yesterday_kw].map((kw) => number(kw, 2));
    const days = error.days === 1 ? "day" : `${error.days} days`;
    notes.push(`Over the last ${days}, other load was forecast ${ours} kW off; "same as yesterday", ${plain} kW.`);
  }
  return notes;
}

/**
 * Lays measured quarter-hours and planned slots, which may differ in length, on one row of edges.
 * @param {Plan["load"]} load
 * @param {Phases} phases
 * @param {Quarter[]} quarters
 */
function stepsOf(load, { limit_a, currents_a }, quarters) {
  const slots = edgesOf(load.start, load.step_minutes, currents_a[0].length);
  const measured = new Map(quarters.map((quarter) => [Date.parse(quarter.start), quarter.highest_a]));
  const bounds = [...measured.keys()].flatMap((ms) => [ms, ms + QUARTER_MS]);
  const edges = [...new Set([...bounds, ...slots])].sort((one, other) => one - other);
  const starts = edges.slice(0, -1);
  const linesOf = (/** @type {number} */ phase) =>
    [
      {
        name: "Measured",
        values: starts.map((ms) => measured.get(ms - (ms % QUARTER_MS))?.[phase] ?? null),
        tone: "blue",
      },
      {
        name: "Planned",
        values: starts.map((ms) => currents_a[phase][Math.floor((ms - slots[0]) / (slots[1] - slots[0]))] ?? null),
        tone: "good",
      },
      { name: "Limit", values: starts.map(() => limit_a), tone: "bad", dash: "dash" },
    ].filter(({ values }) => values.some((value) => value !== null));
  return { edges, lines: PHASES.map((_, phase) => linesOf(phase)) };
}

/**
 * The card and its refresh. It stays hidden unless the area has a limit in amperes.
 * @param {string} area
 * @param {Clock} clock
 */
export function phasesCard(area, clock) {
  const columns = PHASES.map((name) => ({ now: el("div"), chart: chartBox(`Current on ${name}`, true) }));
  const grid = columns.map(({ now, chart }) => el("div", { class: "stack" }, now, chart));
  const notes = el("div", { class: "stack" });
  const node = card("Current on each phase", el("div", { class: "tiles phases" }, grid), notes);
  node.hidden = true;

  /**
   * @param {Plan} plan
   * @param {Meter[]} meters
   */
  async function refresh({ load, phases }, meters) {
    node.hidden = !phases;
    if (!phases) return;
    /** @type {{ items: Quarter[] }} */
    const quarters = await call(path`/areas/${area}/readings`);
    const own = meters.find((meter) => meter.circuit === null);
    const texts = [
      "The charts show the highest current in each step, other load included.",
      ...(own ? [] : ["The area has no meter, so the other load is its forecast."]),
      ...meters.flatMap((meter) => notesOn(meter, clock)),
    ];
    show(notes, ...texts.map((text) => muted(text)));
    const recent = quarters.items.filter(({ start }) => Date.parse(start) >= Date.parse(load.start) - MEASURED_MS);
    const { edges, lines } = stepsOf(load, phases, recent);
    for (const [phase, { now, chart }] of columns.entries()) {
      show(now, tile(phase, phases, own));
      await drawSteps(chart, { edges, clock, lines: lines[phase], unit: "A", now: Date.now() });
    }
  }

  return { node, refresh };
}
