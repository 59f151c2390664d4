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
 * @property {boolean} is_charging
 * @property {boolean} charge_now
 * @property {number | null} saving
 * @property {string} reason
 * @property {boolean} has_weekly
 */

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
 * @param {Stay} stay
 * @param {string} zone
 * @returns {[heading: string, tone: string, doing: string]}
 */
function outlook({ ready_at, shortfall_kwh, is_charging }, zone) {
  const readyMs = ready_at ? Math.ceil(Date.parse(ready_at) / 60000) * 60000 : -Infinity;
  const isOver = !is_charging && readyMs <= Date.now() + 60000;
  const doing = is_charging ? "Charging now." : isOver ? "Not charging." : "Waiting to charge.";
  if (shortfall_kwh >= 0.05) return [`${number(shortfall_kwh, 1)} kWh short`, "warn", doing];
  return [isOver ? "Ready" : `Ready by ${when(readyMs, zone)}`, "good", doing];
}

/**
 * @param {Stay} stay
 * @param {string} zone
 */
export function stayState(stay, zone) {
  const { delivered_kwh, energy_kwh, saving, departs_at } = stay;
  const [heading, tone, doing] = outlook(stay, zone);
  /** @type {[string, string | false][]} */
  const figures = [
    ["Charged", `${number(delivered_kwh, 1)}${energy_kwh === null ? "" : ` of ${number(energy_kwh, 1)}`} kWh`],
    ["Waiting saves", saving !== null && saving >= 0.005 && number(saving, 2)],
    ["You leave", departs_at !== null && when(Date.parse(departs_at), zone)],
  ];
  const entries = figures.map(([name, value]) => value && el("div", {}, el("dt", {}, name), el("dd", {}, value)));
  const lines = [el("h1", {}, heading), el("p", {}, `${doing} ${stay.reason}`), el("dl", {}, entries)];
  const guessed = [departs_at === null && "when you leave", energy_kwh === null && "what you need"].filter(Boolean);
  if (guessed.length) lines.push(muted(`This rests on a guess of ${guessed.join(" and ")}. You can say below.`));
  return { tone, lines };
}
