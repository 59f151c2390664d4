// A span of time, as it is typed and told in an area's zone.

import { dayName, instantOf, localOf } from "../calendar.js";
import { text } from "../fields.js";
import { Rejection, faultAt } from "../requests.js";

/** @import { Options } from "../fields.js" */

const QUARTER_MS = 900000;
const USUAL_MS = 2 * 3600000;
const STAMP = /\d{4}-\d\d-\d\dT[\d:]+Z/g;

/** The two hours from the next quarter-hour. */
export function usualSpan() {
  const start = (Math.floor(Date.now() / QUARTER_MS) + 1) * QUARTER_MS;
  return { start: new Date(start).toISOString(), end: new Date(start + USUAL_MS).toISOString() };
}

/**
 * A date and time, which is read as a stamp.
 * @param {string} label
 * @param {string} zone
 * @param {Options} options
 */
export function moment(label, zone, options = {}) {
  /** @param {string} stamp */
  function write(stamp) {
    const { day, time } = localOf(stamp, zone);
    return `${day}T${time}`;
  }

  /** @param {string} typed */
  function parse(typed) {
    const [day, time] = typed.split("T");
    return new Date(instantOf(day, time, zone)).toISOString();
  }

  return text(label, { type: "datetime-local", max: "9999-12-31T23:59", ...options }, write, parse);
}

/**
 * Refuses a moment that is half typed, which its field reads as "".
 * @param {{ start?: string, end?: string }} span
 */
export function checkTyped({ start, end }) {
  if (start === "") throw faultAt("start", "needs both a date and a time");
  if (end === "") throw faultAt("end", "needs both a date and a time");
}

/**
 * Such as "14 Jan, 18:00".
 * @param {string} stamp
 * @param {string} zone
 */
export function momentInWords(stamp, zone) {
  const { day, time } = localOf(stamp, zone);
  const isThisYear = day.slice(0, 4) === localOf(Date.now(), zone).day.slice(0, 4);
  return `${dayName(day, { day: "numeric", month: "short", year: isThisYear ? undefined : "numeric" })}, ${time}`;
}

/**
 * @param {{ start: string, end: string | null }} span
 * @param {string} zone
 */
export function spanInWords({ start, end }, zone) {
  const from = momentInWords(start, zone);
  if (end === null) return `${from} until withdrawn`;
  const until = localOf(end, zone);
  return `${from} to ${until.day === localOf(start, zone).day ? until.time : momentInWords(end, zone)}`;
}

/**
 * The refusal of a question about a span, with its times in the area's zone.
 * @param {unknown} error
 * @param {string} zone
 */
export function refusalInWords(error, zone) {
  if (!(error instanceof Rejection)) return error;
  if (error.status === 429) return new Rejection(429, "The service is busy with other questions. Ask again in a moment.");
  /** @param {string} message */
  const local = (message) => message.replace(STAMP, (stamp) => momentInWords(stamp, zone));
  const faults = error.faults.map(({ field, message }) => ({ field, message: local(message) }));
  return new Rejection(error.status, local(error.message), faults);
}
