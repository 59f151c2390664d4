// A curtailment's record: by the quarter-hour, what was planned, what was drawn, and whether the limit was kept.

import { muted, table } from "../dom.js";
import { cars, energy, number } from "../format.js";
import { momentInWords } from "./span.js";

/** @import { Curtailment } from "./curtailment.js" */

const HEADINGS = ["Quarter-hour", "Baseline, kW", "Limit, kW", "Actual, kW", "Actual is", "Kept"];
const MOST_ROWS = 192; // two days
const NOT_MEASURED = { load: "No meter measured the load", charging: "The chargers' readings are missing" };

/**
 * Whether it was kept so far, and on what evidence; null before its first quarter-hour is over.
 * @param {Curtailment} curtailment
 */
export function keptInWords({ kept, quarters }) {
  if (kept === null) return null;
  const verdict = kept ? "Kept" : "Not kept";
  if (quarters.every((each) => each.measured)) return `${verdict}, as measured`;
  return quarters.some((each) => each.measured) ? `${verdict}, partly by estimate` : `${verdict}, by estimate`;
}

/**
 * @param {Curtailment} curtailment
 * @param {string} zone
 */
export function recordOf({ quarters, applies_to, expected, ordered_at }, zone) {
  const short = expected.sessions_short ? `${cars(expected.sessions_short)} ${energy(expected.shortfall_kwh)}` : "no car";
  const ordered = muted(
    `Ordered ${momentInWords(ordered_at, zone)}. `,
    `It was expected to move ${energy(expected.moved_kwh)}, and to leave ${short} short.`,
  );
  if (!quarters.length) return [ordered, muted("None of its quarter-hours is over yet.")];
  const listed = quarters.slice(-MOST_ROWS);
  const rows = listed.map(({ start, baseline_kw, limit_kw, actual_kw, measured, kept }) => [
    momentInWords(start, zone),
    number(baseline_kw, 1),
    number(limit_kw, 1),
    number(actual_kw, 1),
    measured ? "measured" : "estimated",
    kept ? "yes" : "no",
  ]);
  const estimated = listed.filter((each) => !each.measured).length;
  const where = estimated === listed.length ? "these quarter-hours" : `${number(estimated)} of these quarter-hours`;
  const caveat = `${NOT_MEASURED[applies_to]} in ${where}. There the actual figure is an estimate from the forecast and the schedules, and no proof that the limit was kept.`;
  return [
    ordered,
    estimated > 0 && muted(caveat),
    table(HEADINGS, rows),
    muted(
      "Each figure is a mean over the part of the quarter-hour that was curtailed. The baseline is the plan when it was ordered.",
      listed.length < quarters.length && ` These are the last ${MOST_ROWS} quarter-hours, and the CSV has all.`,
    ),
  ];
}
