// A meter's status and its fault, in words.

/** @import { Clock } from "./format.js" */
/**
 * @typedef {object} Meter
 * @property {string | null} circuit
 * @property {"waiting" | "live" | "lost"} status
 * @property {keyof typeof FAULTS | null} fault
 * @property {string | null} read_at
 * @property {number | null} power_kw
 * @property {number[] | null} currents_a
 * @property {number | null} limit_kw
 * @property {number | null} limit_a
 * @property {string[]} suspect_chargers
 * @property {{ days: number, forecast_kw: number, same_as_yesterday_kw: number } | null} forecast_error
 */

const FAULTS = {
  unmoved:
    "it does not move when cars start or stop. Check that it is not frozen, that it is on the cable that feeds " +
    "the chargers, and the order of its phases.",
  backwards: "it falls when cars start. Check the direction of its clamps, and that it gives export as negative.",
};
const MEANWHILE = "Charging keeps room for the highest other load of its last week.";

/**
 * A meter with a fault counts as lost, though its readings still come.
 * @param {Meter} meter
 * @param {Clock} clock
 * @returns {string[]}
 */
export function meterNotes({ circuit, status, fault, read_at, suspect_chargers }, clock) {
  const name = circuit === null ? "The meter" : `The meter of ${circuit}`;
  const readAt = read_at && clock.day(read_at);
  const statuses = {
    waiting: `${name} has sent no reading yet.`,
    live: `${name} is live, and was last read ${readAt}.`,
    lost: `${name} is lost since ${readAt}. ${MEANWHILE}`,
  };
  const notes = [fault ? `${name} is not believed: ${FAULTS[fault]} ${MEANWHILE}` : statuses[status]];
  if (suspect_chargers.length) notes.push(`${name} contradicts the wiring of ${suspect_chargers.join(", ")}.`);
  return notes;
}
