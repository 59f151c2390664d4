// An area's status, which takes in all beneath it, and the order of areas' names.

/** @typedef {keyof typeof STATUSES} Status */

/** The worst first. Each tone has a shape of its own too. */
export const STATUSES = {
  overloaded: { tone: "bad", words: "over a limit" },
  short: { tone: "bad short", words: "cars at risk" },
  attention: { tone: "warn", words: "needs attention" },
  unplanned: { tone: "unplanned", words: "no plan yet" },
  ok: { tone: "good", words: "all well" },
};

/** Puts feeder-2 before feeder-10. */
export const byName = new Intl.Collator("en", { numeric: true }).compare;
