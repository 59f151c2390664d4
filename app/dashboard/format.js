// Numbers, and times in an area's zone.

export const number = (value, digits = 0) =>
  value == null ? "–" : value.toLocaleString("en-GB", { minimumFractionDigits: digits, maximumFractionDigits: digits });

export const percent = (share, digits = 0) => (share == null ? "–" : `${number(100 * share, digits)}%`);

export function power(kw) {
  if (Math.abs(kw) >= 10000) return `${number(kw / 1000, 1)} MW`;
  return `${number(kw, Math.abs(kw) < 100 ? 1 : 0)} kW`;
}

export const energy = (kwh) => `${number(kwh, Math.abs(kwh) < 100 ? 1 : 0)} kWh`;

export const cars = (count) => `${number(count)} ${count === 1 ? "car" : "cars"}`;

export function duration(seconds) {
  if (seconds < 60) return `${Math.max(Math.round(seconds), 0)} s`;
  const minutes = Math.round(seconds / 60);
  return minutes < 60 ? `${minutes} min` : `${Math.floor(minutes / 60)} h ${minutes % 60} min`;
}

export const secondsSince = (stamp) => (Date.now() - Date.parse(stamp)) / 1000;

// Each takes a stamp or milliseconds.
export function clockOf(timeZone) {
  const writer = (options) => {
    const format = new Intl.DateTimeFormat("en-GB", { timeZone, hour: "2-digit", minute: "2-digit", ...options });
    return (moment) => format.format(new Date(moment));
  };
  return {
    time: writer({}),
    day: writer({ weekday: "short" }),
    full: writer({ year: "numeric", month: "short", day: "numeric", second: "2-digit", timeZoneName: "shortOffset" }),
  };
}
