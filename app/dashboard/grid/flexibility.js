// How far charging can move out of a span and into it. The service solves for this, so it is asked only on request.

import { path } from "../api.js";
import { chartBox, drawSteps, edgesOf } from "../charts.js";
import { card, el, muted, show } from "../dom.js";
import { record } from "../field-groups.js";
import { energy } from "../format.js";
import { form } from "../forms.js";
import { send } from "../requests.js";
import { limitInWords } from "./curtailment-terms.js";
import { checkTyped, moment, refusalInWords, spanInWords, usualSpan } from "./span.js";
import { tile } from "../tile.js";

/** @import { Line } from "../charts.js" */
/** @import { Context, State } from "./context.js" */
/** @typedef {"planned_kwh" | "least_kwh" | "most_kwh" | "base_load_kwh" | "lowest_limit_kw" | "planned_peak_kw"} Figure */
/** @typedef {{ start: string, end: string } & Record<Figure, number>} Flexibility */
/**
 * @typedef {object} Load
 * @property {string} start
 * @property {number} step_minutes
 * @property {number[]} base_load_kw
 * @property {number[]} charging_kw
 * @property {(number | null)[]} limit_kw
 */

const HOUR_MS = 3600000;
const AFTER_MS = 12 * HOUR_MS; // that the chart goes on after the span, to show where charging can move to

/**
 * A span that has begun is asked about from now, as only what is ahead can move.
 * @param {Context} context
 * @param {{ start?: string, end?: string }} span
 * @returns {Promise<Flexibility>}
 */
export async function askFlexibility({ area, timezone }, { start, end }) {
  checkTyped({ start, end });
  const query = new URLSearchParams();
  if (start && Date.parse(start) > Date.now()) query.set("start", start);
  if (end) query.set("end", end);
  return send("GET", `${path`/areas/${area}/flexibility`}?${query}`).catch((error) => {
    throw refusalInWords(error, timezone);
  });
}

/** @param {Flexibility} found */
function tiles({ planned_kwh, least_kwh, most_kwh, lowest_limit_kw, planned_peak_kw }) {
  const outKwh = Math.max(planned_kwh - least_kwh, 0);
  const inKwh = Math.max(most_kwh - planned_kwh, 0);
  return [
    tile("Planned charging", energy(planned_kwh), "in this span"),
    tile("Can move out", energy(outKwh), `At least ${energy(least_kwh)} must be charged in it.`),
    tile("Can move in", energy(inKwh), `At most ${energy(most_kwh)} can be charged in it.`),
    tile("Lowest limit", limitInWords(lowest_limit_kw), `on the whole load. The plan needs ${limitInWords(planned_peak_kw)}.`),
  ];
}

/**
 * The band's edges are (other load + charging) / hours, for the least and for the most charging.
 * @param {Flexibility} found
 * @returns {Line[]}
 */
function bandLines({ start, end, base_load_kwh, least_kwh, most_kwh, lowest_limit_kw }) {
  const edges = [start, end].map(Date.parse);
  const hours = (edges[1] - edges[0]) / HOUR_MS;
  const leastKw = (base_load_kwh + least_kwh) / hours;
  const mostKw = (base_load_kwh + most_kwh) / hours;
  return [
    { name: "Least, as a mean over the span", edges, values: [leastKw], tone: "blue" },
    { name: "Most, as a mean over the span", edges, values: [mostKw], tone: "blue", fill: "tonexty" },
    { name: "Lowest limit", edges, values: [lowest_limit_kw], tone: "price", dash: "dot" },
  ];
}

/**
 * @param {Load} load
 * @param {Flexibility} found
 */
function chartOf({ start, step_minutes, base_load_kw, charging_kw, limit_kw }, found) {
  const wanted = Math.ceil((Date.parse(found.end) + AFTER_MS - Date.parse(start)) / (step_minutes * 60000));
  const base = base_load_kw.slice(0, wanted);
  /** @type {Line[]} */
  const planned = [
    { name: "Base load", values: base, tone: "base", fill: "tozeroy" },
    { name: "With planned charging", values: base.map((kw, slot) => kw + charging_kw[slot]), tone: "good" },
    { name: "Limit", values: limit_kw.slice(0, wanted), tone: "bad", dash: "dash" },
  ];
  const known = planned.filter(({ values }) => values.some((kw) => kw !== null));
  return { edges: edgesOf(start, step_minutes, base.length), lines: [...known, ...bandLines(found)] };
}

/**
 * The view, which gives its refresh.
 * @param {HTMLElement} root
 * @param {Context} context
 */
export function flexibilityView(root, context) {
  const { area, clock, timezone } = context;
  const chart = chartBox("Flexibility on the load");
  const words = el("div", { class: "stack" });
  const answer = el("section", { class: "card", hidden: true }, words, chart);
  /** @type {ReturnType<typeof chartOf> | null} */
  let drawn = null;
  let hasPlan = false;

  const draw = async () => drawn && drawSteps(chart, { ...drawn, clock, unit: "kW", now: Date.now() });

  /** @param {{ start?: string, end?: string }} span */
  async function ask(span) {
    answer.hidden = true;
    drawn = null;
    const found = await askFlexibility(context, span);
    const plan = hasPlan && (await send("GET", path`/areas/${area}/plan?children=0`));
    if (!chart.isConnected) return;
    const { start, end, lowest_limit_kw } = found;
    const href = `#${new URLSearchParams({ area, view: "Curtailments", start, end, limit_kw: String(lowest_limit_kw) })}`;
    show(
      words,
      el("h2", {}, `Expected from ${spanInWords(found, timezone)}`),
      el("div", { class: "tiles" }, tiles(found)),
      muted(
        `Worked out at ${clock.time(Date.now())} for the cars that are plugged in, with none of them getting less in `,
        "all. Cars still to come are not counted. A run that has begun on a charger that only delays is taken to go ",
        "on, though a curtailment may stop it. The band is a mean, so a single quarter-hour may lie outside it.",
      ),
      el("p", {}, el("a", { href }, `Preview a curtailment to ${limitInWords(lowest_limit_kw)} in this span`)),
    );
    drawn = plan ? chartOf(plan.load, found) : null;
    chart.hidden = !drawn;
    answer.hidden = false;
    await draw();
  }

  const fields = record({ start: moment("From", timezone), end: moment("Until", timezone) });
  const question = /** @type {HTMLFormElement} */ (form(fields(usualSpan()), "Work it out", ask));
  const purpose = muted(`How far can charging here and beneath move out of a span, or into it? Times are in ${timezone}.`);
  const page = el("div", { class: "stack" }, card("Flexibility", purpose, question), answer);

  /** @param {State} state */
  return async function refresh(state) {
    hasPlan = state.plan !== null;
    if (page.isConnected) return draw(); // a chart takes the theme's colours when it is drawn
    show(root, page);
    question.requestSubmit();
  };
}
