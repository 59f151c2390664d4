// One session: its delay, its reason and its history, and "charge now".

import { call, everyItem, path } from "./api.js";
import { OPERATORS_ONLY, busy, el, muted, problem, show, table } from "./dom.js";
import { duration, number, power } from "./format.js";
import { riskTone, stateInWords } from "./session-state.js";

const FLAGS = {
  clock_ahead: "The charger's clock is ahead, so the time of receipt counts.",
  default_departure: "No departure was given, so it is the area's default.",
  default_energy: "No need was given, so it is the area's default.",
  clock_behind: "The charger's clock is behind, so its times are corrected.",
  learnt_departure: "No departure was given, so it is learnt from earlier stays.",
  learnt_energy: "No need was given, so it is learnt from earlier stays.",
  tapers: "The car is slowing down as it fills, so it is not paused.",
  draws_nothing: "The car draws nothing, so others get its room first.",
  implausible_reading: "A reading was impossible for this charger, and was not believed.",
  uncontrolled: "The charger refuses or ignores its profiles.",
  out_of_reach: "The charger has not taken its new schedule.",
  draws_less: "The car draws less than planned, so it gets longer.",
};

function eventRow({ received_at, event: { id, session, type, at, ...facts } }, clock) {
  const told = Object.entries(facts).map(
    ([name, value]) => `${name} ${name === "departs_at" ? clock.day(value) : value}`,
  );
  return [clock.day(at ?? received_at), type, told.join(", ")];
}

function details(schedule, history, clock) {
  const delay = schedule.delay_minutes == null ? "–" : duration(60 * schedule.delay_minutes);
  const bill = schedule.bill == null ? "–" : `${number(schedule.bill, 2)}, saves ${number(schedule.saving, 2)}`;
  const stay = [clock.day(schedule.plugged_in_at), clock.day(schedule.departs_at)];
  const periods = schedule.periods.map(({ start, end, power_kw }) => [
    clock.day(start),
    clock.day(end),
    power(power_kw),
  ]);
  // Once a stay has ended, `delivered_kwh` may hold an estimate too.
  const isMeasured = schedule.state !== "ended" && schedule.delivered_kwh > 0;
  const measured = isMeasured ? `${number(schedule.delivered_kwh, 1)} kWh` : "–";
  return [
    el("p", { class: `key ${riskTone(schedule)}` }, el("strong", {}, stateInWords(schedule))),
    el("p", {}, schedule.reason),
    ...schedule.flags.map((flag) => muted(FLAGS[flag])),
    table(["Plugged in", "Leaves", "Delay"], [[...stay, delay]]),
    table(
      ["Measured so far", "Expected in all", "Expected bill"],
      [[measured, `${number(schedule.energy_kwh, 1)} kWh`, bill]],
    ),
    el("h2", {}, `Schedule (version ${schedule.version}${schedule.provisional ? ", provisional" : ""})`),
    table(["From", "To", "Scheduled power"], periods),
    el("h2", {}, "History"),
    table(
      ["When", "Event", "It said"],
      history.map((each) => eventRow(each, clock)),
    ),
  ];
}

export async function openSession(id, { clock, mayOperate }, changed) {
  let schedule;
  const [title, body] = [
    el("h2", { id: "session-title" }, "Session"),
    el("div", { class: "stack" }, muted("Loading…")),
  ];
  const toggle = el("button", { class: "primary", disabled: true, title: !mayOperate && OPERATORS_ONLY }, "Charge now");
  const close = el("button", { autofocus: true, onclick: () => dialog.close() }, "Close");
  const bar = el("div", { class: "bar" }, title, el("span", { class: "spacer" }), toggle, close);
  const dialog = el(
    "dialog",
    { class: "card", "aria-labelledby": "session-title", onclose: () => dialog.remove() },
    bar,
    body,
  );
  const failed = (error) => body.prepend(problem(error));

  async function load() {
    schedule = await call(path`/sessions/${id}/schedule`);
    show(body, details(schedule, await everyItem(path`/sessions/${id}/events`), clock));
    title.textContent = `${schedule.charger}, session ${schedule.session}`;
    toggle.textContent = schedule.participates ? "Charge now" : "Let it wait again";
    toggle.disabled = !mayOperate || schedule.ended_at != null;
  }

  toggle.addEventListener("click", () => {
    const json = {
      id: `dashboard-${Date.now()}`,
      type: "update",
      session: schedule.session,
      participates: !schedule.participates,
    };
    const send = () => call(path`/chargers/${schedule.charger}/events`, { method: "POST", json });
    busy(toggle, "Sending…", send).then(load).then(changed).catch(failed);
  });
  document.body.appendChild(dialog).showModal();
  await load().catch(failed);
}
