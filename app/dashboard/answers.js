// The overview's first two answers: are the limits kept, and will every car be full?
// A plan may be minutes old, so what needs attention and what the meters read come before it.

import { cars, number, power } from "./format.js";

/** @import { Item as Concern } from "./attention.js" */
/** @import { Clock } from "./format.js" */
/** @import { Meter } from "./meters.js" */
/** @typedef {{ heading: string, detail: string, tone: "" | "good" | "warn" | "bad" }} Answer */
/** @typedef {{ sessions: number, short: number, shortKwh: number }} Fleet As the plans have it. */
/** @typedef {{ start: string, limit?: string }} Breach */
/**
 * @typedef {object} Plan
 * @property {Breach[]} base_load_over_limit
 * @property {{ broken_by_base_load: Breach[] } | null} [network]
 * @property {{ base_load_kw: number[], charging_kw: number[], limit_kw: (number | null)[] }} load
 */

/**
 * @param {Concern[]} concerns
 * @param {Concern["kind"]} kind
 */
const countOf = (concerns, kind) => concerns.filter((concern) => concern.kind === kind).length;

/** @param {number} count */
const chargers = (count) => `${number(count)} ${count === 1 ? "charger" : "chargers"}`;

/**
 * @param {number} chargerCount
 * @param {number} carCount
 */
function whoNeedsAttention(chargerCount, carCount) {
  const who = [chargerCount && chargers(chargerCount), carCount && cars(carCount)].filter(Boolean).join(" and ");
  return `${who} ${chargerCount + carCount === 1 ? "needs" : "need"} attention`;
}

/**
 * What a live meter reads over its limit, in words, if it does.
 * @param {Meter} meter
 */
function overload({ circuit, status, power_kw, currents_a, limit_kw, limit_a }) {
  if (status !== "live") return null;
  const name = circuit === null ? "The meter" : `The meter of ${circuit}`;
  const amps = Math.max(0, ...(currents_a ?? []).map(Math.abs));
  if (limit_a !== null && amps > limit_a) return `${name} reads ${number(amps, 1)} of ${number(limit_a, 1)} A.`;
  const kw = power_kw ?? 0;
  if (limit_kw !== null && kw > limit_kw) return `${name} reads ${number(kw, 1)} of ${number(limit_kw, 1)} kW.`;
  return null;
}

/**
 * @param {Plan} plan
 * @param {{ isSafe: boolean, meters: Meter[], concerns: Concern[], clock: Clock }} present
 * @returns {Answer}
 */
export function safety(plan, { isSafe, meters, concerns, clock }) {
  /** @type {(detail: string) => Answer} */
  const broken = (detail) => ({ heading: "A limit is broken", detail, tone: "bad" });
  const measured = meters.map(overload).find(Boolean);
  if (measured) return broken(measured);
  const over = plan.base_load_over_limit[0] ?? plan.network?.broken_by_base_load[0];
  if (over) {
    const from = clock.day(over.start);
    return broken(`Base load alone breaks ${over.limit ?? "it"} from ${from}. Charging does not add to it.`);
  }
  if (!isSafe) return broken("See the areas beneath.");
  if (countOf(concerns, "meter")) {
    const detail = "A meter needs attention, so the load on its fuse is not known for sure.";
    return { heading: "The limits cannot be confirmed", detail, tone: "warn" };
  }
  const { base_load_kw, charging_kw, limit_kw } = plan.load;
  const spareKw = Math.min(...base_load_kw.map((kw, slot) => (limit_kw[slot] ?? Infinity) - kw - charging_kw[slot]));
  const detail =
    spareKw < Infinity
      ? `The plan keeps at least ${power(spareKw)} free under the limit.`
      : "The area has no limit of its own.";
  return { heading: "No limit is broken", detail, tone: "good" };
}

/**
 * A charger's concern does not say whether a car is on it, so it is counted as a charger and not as a car.
 * @param {Fleet} fleet
 * @param {Concern[]} concerns
 * @returns {Answer}
 */
export function fullness({ sessions, short, shortKwh }, concerns) {
  const chargerCount = countOf(concerns, "charger");
  const carCount = countOf(concerns, "car");
  const who = whoNeedsAttention(chargerCount, carCount);
  if (chargerCount && !sessions && !carCount) {
    return { heading: "No car is known to be plugged in", detail: `${who}.`, tone: "warn" };
  }
  if (chargerCount || carCount > short) {
    const planned = short ? ` The plan leaves ${cars(short)} ${number(shortKwh, 1)} kWh short.` : "";
    return { heading: "Not every car is sure to be full", detail: `${who}.${planned}`, tone: "bad" };
  }
  if (short) {
    const detail = `${number(shortKwh, 1)} kWh short, as things stand. Sessions says why.`;
    return { heading: `${cars(short)} will not be full`, detail, tone: "bad" };
  }
  if (!sessions) {
    return { heading: "No car is plugged in", detail: "Cars appear as their chargers report them.", tone: "" };
  }
  if (countOf(concerns, "meter")) {
    const detail = "A meter needs attention, so cars may get less room than was planned.";
    return { heading: "Not every car is sure to be full", detail, tone: "warn" };
  }
  return { heading: "Every car will be full", detail: `${cars(sessions)} plugged in.`, tone: "good" };
}

/**
 * @param {Fleet} fleet
 * @param {Concern[]} concerns
 * @returns {Answer}
 */
export function carsAtRisk({ sessions, short }, concerns) {
  const known = Math.max(short, countOf(concerns, "car"));
  const chargerCount = countOf(concerns, "charger");
  const among = `of ${number(Math.max(sessions, known))}`;
  if (!chargerCount) return { heading: number(known), detail: among, tone: known ? "bad" : "" };
  if (known) return { heading: `${number(known)} or more`, detail: among, tone: "bad" };
  return { heading: "Not known", detail: whoNeedsAttention(chargerCount, 0), tone: "warn" };
}
