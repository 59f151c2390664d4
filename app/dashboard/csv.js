// Schedules as a file for a spreadsheet: one row a period.

import { el } from "./dom.js";

const OF_SESSION = ["charger", "session", "plugged_in_at", "departs_at", "energy_kwh", "shortfall_kwh", "reason"];
const OF_PERIOD = ["start", "end", "power_kw"];

// A spreadsheet would run a name that begins like a formula, so an apostrophe goes before it.
function cell(value) {
  if (typeof value !== "string") return value ?? "";
  return `"${value.replace(/^\s*[=+\-@]/, "'$&").replaceAll('"', '""')}"`;
}

export function downloadSchedules(area, schedules, withAreas) {
  const ofSession = withAreas ? ["area", ...OF_SESSION] : OF_SESSION;
  const rows = schedules.flatMap((schedule) =>
    (schedule.periods.length ? schedule.periods : [{}]).map((period) =>
      [...ofSession.map((name) => schedule[name]), ...OF_PERIOD.map((name) => period[name])].map(cell),
    ),
  );
  const text = [[...ofSession, ...OF_PERIOD], ...rows].map((row) => `${row.join(",")}\r\n`).join("");
  const href = URL.createObjectURL(new Blob(["\ufeff", text], { type: "text/csv" }));
  el("a", { href, download: `${area}-schedules.csv` }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60000);
}
