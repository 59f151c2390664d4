// The network in one slot, drawn and coloured by voltage and loading.

import { svg } from "./dom.js";
import { number, power } from "./format.js";
import { branchName, busName, ownName } from "./network-names.js";

const [WIDTH, MARGIN] = [1000, 30];
const LONGEST_NAME = 20;
const NAME_ROOM = 100; // to the right of the drawing, and half of that above it

// Where the file has no coordinates: each bus by its distance from an infeed, each branch's end on its own row.
function laidOut(buses, branches) {
  const near = new Map(buses.map(({ bus }) => [bus, []]));
  for (const { from_bus, to_bus } of branches.filter((branch) => branch.closed)) {
    near.get(from_bus).push(to_bus);
    near.get(to_bus).push(from_bus);
  }
  const places = new Map();
  const waiting = buses.filter((bus) => bus.is_infeed).map(({ bus }) => [bus, 0]);
  let row = 0;
  while (waiting.length) {
    const [bus, depth] = waiting.pop();
    if (places.has(bus)) continue;
    places.set(bus, [depth, -row]);
    const onward = near.get(bus).filter((other) => !places.has(other));
    waiting.push(...onward.reverse().map((other) => [other, depth + 1]));
    if (!onward.length) row += 1;
  }
  return places;
}

function scaled(places, height) {
  const along = (axis, length, flip) => {
    const values = [...places.values()].map((place) => place[axis]);
    const [low, high] = [Math.min(...values), Math.max(...values)];
    return (place) => {
      const share = high > low ? (place[axis] - low) / (high - low) : 0.5;
      return MARGIN + (flip ? 1 - share : share) * (length - 2 * MARGIN);
    };
  };
  const [x, y] = [along(0, WIDTH, false), along(1, height, true)];
  return new Map([...places].map(([bus, place]) => [bus, [x(place), y(place)]]));
}

// By how much of its allowance something uses: green, then amber at the limit, and red past it.
function tone(used) {
  if (used == null) return "--tone: var(--base)";
  if (used > 1.001) return "--tone: var(--bad)";
  return `--tone: color-mix(in oklch, var(--warn) ${Math.round(100 * Math.max(used, 0) ** 2)}%, var(--good))`;
}

// From 0 at the nominal voltage, or in the middle of a band that lies beside it, to 1 at a limit.
function usedOfBand(pu, lowest, highest) {
  const middle = lowest < 1 && highest > 1 ? 1 : (lowest + highest) / 2;
  return Math.abs(pu - middle) < 1e-6 ? 0 : Math.abs((pu - middle) / ((pu < middle ? lowest : highest) - middle));
}

// A name is slanted, so that those of a row of buses do not run into each other. The tooltip has all of a long one.
function label(bus, name, x, y) {
  if (!ownName(bus, name)) return svg("text", { x: x + 14, y: y - 12 }, String(bus));
  const short = name.length > LONGEST_NAME ? `${name.slice(0, LONGEST_NAME - 1)}…` : name;
  return svg("text", { class: "named", transform: `translate(${x + 6} ${y - 13}) rotate(-30)` }, `${short} (${bus})`);
}

export function feederOf({ buses, branches }) {
  const small = buses.length <= 80;
  const height = small ? 380 : 560;
  const drawn = buses.every((bus) => bus.x != null) && new Map(buses.map(({ bus, x, y }) => [bus, [x, y]]));
  const places = scaled(drawn || laidOut(buses, branches), height);
  const lines = branches.map(({ kind, index, name, from_bus, to_bus, closed, loading_percent, max_loading_percent }) => {
    const [[x1, y1], [x2, y2]] = [places.get(from_bus), places.get(to_bus)];
    const used = loading_percent == null ? null : loading_percent / max_loading_percent;
    const look = {
      class: !closed && "open",
      style: tone(used),
      "stroke-width": (small ? 2 : 1) * (1 + 3 * Math.min(used, 1)),
    };
    const state = closed ? `${number(loading_percent)}% loaded` : "open";
    // An open tie is bowed, or it would seem to join the buses that lie between its ends.
    const bow = closed ? 0 : (x2 < x1 ? -1 : 1) * 0.2;
    const d = `M ${x1} ${y1} Q ${(x1 + x2) / 2 - bow * (y2 - y1)} ${(y1 + y2) / 2 + bow * (x2 - x1)} ${x2} ${y2}`;
    return svg("path", { d, ...look }, svg("title", {}, `${branchName({ kind, index, name })}: ${state}`));
  });
  const dots = buses.flatMap(({ bus, name, is_infeed, voltage_pu, charging_kw, min_voltage_pu, max_voltage_pu }) => {
    const [[x, y], r] = [places.get(bus), small ? 9 : 4];
    const used =
      voltage_pu == null ? null : usedOfBand(voltage_pu, min_voltage_pu, max_voltage_pu);
    const title = svg("title", {}, `${busName({ bus, name })}: ${number(voltage_pu, 3)} pu, charging ${power(charging_kw)}`);
    const shape = is_infeed
      ? ["rect", { x: x - 11, y: y - 11, width: 22, height: 22 }]
      : ["circle", { cx: x, cy: y, r }];
    return [
      svg(shape[0], { ...shape[1], style: tone(used) }, title),
      small && label(bus, name, x, y),
    ];
  });
  const room = small && buses.some(({ bus, name }) => ownName(bus, name)) ? NAME_ROOM : 0;
  const viewBox = `0 ${-room / 2} ${WIDTH + room} ${height + room / 2}`;
  return svg(
    "svg",
    { class: "feeder", viewBox, role: "img", "aria-label": "The feeder" },
    lines,
    dots,
  );
}
