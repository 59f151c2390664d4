// Days and clock times in an area's zone, whatever the browser's own is. A day is "2027-01-14", and a time "07:30".

const DAY_MS = 86400000;

export const WEEKDAYS = {
  mon: "Monday",
  tue: "Tuesday",
  wed: "Wednesday",
  thu: "Thursday",
  fri: "Friday",
  sat: "Saturday",
  sun: "Sunday",
};

/**
 * What the zone's calendar and clock show at an instant.
 * @param {number | string} instant
 * @param {string} timeZone
 */
export function localOf(instant, timeZone) {
  const [day, time] = new Date(instant).toLocaleString("sv-SE", { timeZone }).split(" ");
  return { day, time: time.slice(0, 5) };
}

/**
 * The first instant at which the zone shows this, in milliseconds. A time that a clock change skips moves forward.
 * @param {string} day
 * @param {string} time
 * @param {string} timeZone
 */
export function instantOf(day, time, timeZone) {
  /** @param {{ day: string, time: string }} local */
  const asUtc = (local) => Date.parse(`${local.day}T${local.time}Z`);
  const wanted = asUtc({ day, time });
  const candidates = [wanted - DAY_MS, wanted + DAY_MS].map((near) => wanted + near - asUtc(localOf(near, timeZone)));
  return candidates.find((each) => asUtc(localOf(each, timeZone)) === wanted) ?? candidates[0];
}

/**
 * @param {string} day
 * @param {number} count
 */
export const addDays = (day, count) => new Date(Date.parse(day) + count * DAY_MS).toISOString().slice(0, 10);

/**
 * The first day of the month that is so many after this day's.
 * @param {string} day
 * @param {number} count
 */
export function monthStart(day, count = 0) {
  const [year, month] = day.split("-").map(Number);
  return new Date(Date.UTC(year, month - 1 + count)).toISOString().slice(0, 10);
}

/**
 * @param {string} day
 * @param {Intl.DateTimeFormatOptions} parts
 */
export const dayName = (day, parts) => new Date(day).toLocaleDateString("en-GB", { ...parts, timeZone: "UTC" });
