// A session's state and energy in plain words. What no charger has measured is marked as expected.

import { number } from "./format.js";

/** @typedef {keyof typeof STATES} State */
/** @typedef {{ state: State, energy_kwh: number, delivered_kwh: number, shortfall_kwh: number }} Schedule */

const STATES = {
  charging: { words: "Charging", tone: "" },
  waiting: { words: "Waiting", tone: "" },
  full: { words: "Full", tone: "" },
  not_drawing: { words: "Draws nothing", tone: "warn" },
  blocked: { words: "Cannot charge", tone: "bad" },
  unreachable: { words: "Charger out of reach", tone: "warn" },
  ended: { words: "Ended", tone: "" },
};
const NOTICEABLE_KWH = 0.1;

/** @param {Schedule} schedule */
const isAllMeasured = ({ energy_kwh, delivered_kwh }) => energy_kwh - delivered_kwh < NOTICEABLE_KWH;

/** @param {Schedule} schedule */
export function stateInWords(schedule) {
  if (schedule.state === "charging" && !schedule.delivered_kwh) return "Should be charging";
  if (schedule.state === "full" && !isAllMeasured(schedule)) return "Should be full";
  return STATES[schedule.state].words;
}

/**
 * The colour of a car that is at risk, and "" for any other.
 * @param {Schedule} schedule
 */
export const riskTone = ({ state, shortfall_kwh }) => (shortfall_kwh ? "bad" : STATES[state].tone);

/** @param {Schedule} schedule */
export function outcomeInWords(schedule) {
  if (schedule.shortfall_kwh) return `likely ${number(schedule.shortfall_kwh, 1)} kWh short`;
  return `${number(schedule.energy_kwh, 1)} kWh${isAllMeasured(schedule) ? "" : " expected"}`;
}
