// What the driver is told: when the car will be ready, why, and what that saves.

import { addDays, dayName, localOf } from "../calendar.js";
import { el, muted } from "../dom.js";
import { number } from "../format.js";

/**
 * @typedef {object} Stay
 * @property {string} id
 * @property {number} connector
 * @property {string | null} departs_at
 * @property {number | null} energy_kwh
 * @property {string | null} ready_at
 * @property {number} delivered_kwh
 * @property {number} shortfall_kwh
 * @property {boolean} is_measured
 * @property {import("../session-state.js").State} state
 * @property {boolean} charge_now
 * @property {number | null} saving
 * @property {string} reason
 * @property {boolean} has_weekly
 */

/** @typedef {{ heading: string, tone: string, text: string }} Outlook */

/** @type {Partial<Record<Stay["state"], Outlook>>} In these states nothing is promised. */
const TROUBLES = {
  blocked: {
    heading: "Your car cannot charge",
    tone: "bad",
    text: "If it stays so, tell whoever runs the site.",
  },
  unreachable: {
    heading: "The charger is out of reach",
    tone: "warn",
    text: "It may still be charging, but nothing confirms that. Check your car, or tell whoever runs the site.",
  },
  not_drawing: {
    heading: "Your car draws nothing",
    tone: "warn",
    text: "It takes none of the power that it is offered. It may be asleep, or have a timer or a charge limit of its own.",
  },
};
const STOPPED = "Your car has stopped charging, so it is taken to be full.";
const NOTICEABLE_KWH = 0.1;

/**
 * "today", "tomorrow", or the day's name and date.
 * @param {string} day
 * @param {string} zone
 */
export function nearDay(day, zone) {
  const today = localOf(Date.now(), zone).day;
  if (day === today) return "today";
  return day === addDays(today, 1) ? "tomorrow" : dayName(day, { weekday: "short", day: "numeric", month: "short" });
}

/**
 * @param {number} instant
 * @param {string} zone
 */
function when(instant, zone) {
  const { day, time } = localOf(instant, zone);
  return `${time} ${nearDay(day, zone)}`;
}

/**
 * @param {string} heading
 * @param {string} text
 */
export const notice = (heading, text, tone = "") => ({ tone, lines: [el("h1", {}, heading), muted(text)] });

/**
 * A car is done when it has what was asked for, or has stopped by itself before that.
 * @param {Stay} stay
 * @returns {Outlook}
 */
function done({ energy_kwh, delivered_kwh, is_measured }) {
  const hasItsNeed = energy_kwh !== null && delivered_kwh >= energy_kwh - NOTICEABLE_KWH;
  if (!hasItsNeed) return { heading: "Full", tone: "good", text: STOPPED };
  if (is_measured) return { heading: "Ready", tone: "good", text: "Your car has what was asked for." };
  return { heading: "Should be ready", tone: "good", text: "By its schedule, your car has what was asked for." };
}

/**
 * @param {Stay} stay
 * @param {string} zone
 * @returns {Outlook}
 */
function outlook(stay, zone) {
  const { state, ready_at, shortfall_kwh, is_measured, reason } = stay;
  const trouble = TROUBLES[state];
  // Only the reason tells a fault from a refused tag, or from a limit that is set elsewhere.
  if (trouble) return state === "blocked" ? { ...trouble, text: `${reason} ${trouble.text}` } : trouble;
  if (state === "full") return done(stay);
  const isCharging = state === "charging";
  const readyMs = ready_at ? Math.ceil(Date.parse(ready_at) / 60000) * 60000 : -Infinity;
  const hasMoreAhead = readyMs > Date.now();
  const charging = is_measured ? "Charging" : "Should be charging";
  let doing = hasMoreAhead ? "Waiting to charge." : "Not charging.";
  if (isCharging) doing = `${charging} now.`;
  const text = `${doing} ${reason}`;
  if (shortfall_kwh >= 0.05) return { heading: `Likely ${number(shortfall_kwh, 1)} kWh short`, tone: "warn", text };
  if (hasMoreAhead) return { heading: `Ready by ${when(readyMs, zone)}`, tone: "good", text };
  if (isCharging) return { heading: charging, tone: "good", text: reason };
  return { heading: "Not charging", tone: "", text: "No more charging is planned for now." };
}

/**
 * What the car has had. In trouble its schedule says nothing of that, so only a measurement is shown.
 * @param {Stay} stay
 * @returns {[name: string, value: string]}
 */
function charged({ state, is_measured, delivered_kwh, energy_kwh }) {
  const kwh = `${number(delivered_kwh, 1)}${energy_kwh === null ? "" : ` of ${number(energy_kwh, 1)}`} kWh`;
  if (is_measured) return [state === "unreachable" ? "Charged, when last heard" : "Charged", kwh];
  return TROUBLES[state] ? ["Charged", "Not measured"] : ["Expected so far, not measured", kwh];
}

/**
 * @param {Stay} stay
 * @param {string} zone
 */
export function stayState(stay, zone) {
  const { state, energy_kwh, saving, departs_at } = stay;
  const { heading, tone, text } = outlook(stay, zone);
  const saves = !TROUBLES[state] && saving !== null && saving >= 0.005;
  /** @type {[string, string | false][]} */
  const figures = [
    charged(stay),
    ["Waiting saves", saves && `about ${number(saving, 2)}`],
    ["You leave", departs_at !== null && when(Date.parse(departs_at), zone)],
  ];
  const entries = figures.map(([name, value]) => value && el("div", {}, el("dt", {}, name), el("dd", {}, value)));
  const lines = [el("h1", {}, heading), el("p", {}, text), el("dl", {}, entries)];
  const guessed = [departs_at === null && "when you leave", energy_kwh === null && "what you need"].filter(Boolean);
  if (guessed.length && (state === "charging" || state === "waiting"))
    lines.push(muted(`This rests on a guess of ${guessed.join(" and ")}. You can say below.`));
  return { tone, lines };
}
