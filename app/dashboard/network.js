// The network in a chosen slot, and the plans for its devices.

import { ADVICE, adviceCard } from "./advice.js";
import { call, path } from "./api.js";
import { card, el, muted, problem, show } from "./dom.js";
import { feederOf } from "./feeder.js";
import { networkFileCard } from "./network-file.js";
import { branchName, busName } from "./network-names.js";
import { phaseChoice } from "./network-phases.js";
import { number, power } from "./format.js";

function summary({ converged, buses, branches }) {
  if (!converged) return "The power flow does not converge in this slot: the network cannot carry its base load.";
  const low = buses.reduce((one, other) => (other.voltage_pu < one.voltage_pu ? other : one));
  const high = branches.reduce(
    (one, other) => (other.loading_percent > one.loading_percent ? other : one),
    branches[0],
  );
  const loading =
    high &&
    `Highest loading ${number(high.loading_percent)}% on ${branchName(high)}, with a limit of ${number(high.max_loading_percent)}%. `;
  const charging = power(buses.reduce((sum, bus) => sum + bus.charging_kw, 0));
  return `Lowest voltage ${number(low.voltage_pu, 3)} pu at ${busName(low)}, with a limit of ${low.min_voltage_pu}. ${loading ?? ""}Charging up to ${charging}.`;
}

export function network(root, context) {
  const { area, clock } = context;
  const [drawing, words, when] = [el("div", { class: "drawing" }), el("p"), el("strong")];
  const slider = el("input", { type: "range", min: 0, value: 0, "aria-label": "Slot" });
  const keys = Object.entries({ good: "Well within limits", warn: "At a limit", bad: "Past it" });
  const legend = el(
    "div",
    { class: "bar muted" },
    keys.map(([tone, text]) => el("span", { class: `key ${tone}` }, text)),
  );
  const advice = new Map(Object.keys(ADVICE).map((kind) => [kind, adviceCard(kind, context)]));
  const notes = el("div", { class: "stack" });
  const phases = phaseChoice(() => redraw().catch((error) => show(drawing, problem(error))));
  const feeder = card(
    "Voltage at each bus, and loading of each line",
    el("div", { class: "bar" }, when, slider),
    phases.node,
    words,
    drawing,
    legend,
    notes,
  );
  const view = el(
    "div",
    { class: "stack" },
    feeder,
    [...advice.values()].map(([node]) => node),
  );
  const file = networkFileCard(context, context.refreshPage);
  const page = el("div", { class: "stack" }, view, file.node);
  let slotMinutes, drawn;

  // One request at a time, however fast the slider moves; the last position is always drawn.
  async function draw() {
    let state, position;
    do {
      position = slider.value;
      const at = new Date(Date.now() + position * slotMinutes * 60000).toISOString();
      state = await call(path`/areas/${area}/network?at=${at}`);
      when.textContent = slider.ariaValueText = clock.day(state.at);
      const chosen = phases.chosen(state);
      words.textContent = summary(chosen);
      show(drawing, feederOf(chosen));
      show(notes, state.notes.map((note) => muted(note)));
    } while (position !== slider.value);
    return state;
  }
  const redraw = () => (drawn ??= draw().finally(() => (drawn = null)));
  slider.addEventListener("input", () => redraw().catch((error) => show(drawing, problem(error))));

  return async function refresh(state) {
    file.fit(state.has_network);
    view.hidden = !state.has_network;
    if (!state.has_network) return show(root, page);
    slotMinutes = state.slot_minutes;
    slider.max = 1440 / slotMinutes - 1;
    const { advice: advised, branches } = await redraw();
    show(root, page);
    await Promise.all([...advice].map(([kind, [, read]]) => read(branches, advised.includes(kind))));
  };
}
