// The cars that are plugged in, as a timeline of stay and charge.

import { everyItem, path } from "./api.js";
import { byName } from "./area-status.js";
import { downloadSchedules } from "./csv.js";
import { el, muted, show } from "./dom.js";
import { number } from "./format.js";
import { outcomeInWords, riskTone, stateInWords } from "./session-state.js";
import { openSession } from "./session.js";

const ROWS = 50;
const HOUR = 3.6e6;

const whereOf = ({ area }) => el("small", { class: "muted", title: area }, ` in ${area}`);

function timeline(schedules, { clock, isParent }, open) {
  const now = Date.now();
  const first = Math.max(Math.min(now, ...schedules.map((each) => Date.parse(each.plugged_in_at))), now - 12 * HOUR);
  const last = Math.max(now + HOUR, ...schedules.map((each) => Date.parse(each.departs_at)));
  const end = Math.min(last, now + 168 * HOUR);
  const at = (moment) => `${((100 * (new Date(moment) - first)) / (end - first)).toFixed(1)}%`;
  const bar = (kind, from, to) => el("i", { class: kind, style: `left: ${at(from)}; right: calc(100% - ${at(to)})` });
  const every = Math.ceil((end - first) / HOUR / 5) * HOUR;
  const ticks = [];
  for (let ms = Math.ceil(first / HOUR) * HOUR; ms < end - every / 2; ms += every) {
    ticks.push(
      el("span", { class: "tick", style: `left: ${at(ms)}` }, every > 6 * HOUR ? clock.day(ms) : clock.time(ms)),
    );
  }
  const row = (each) =>
    el(
      "button",
      { class: riskTone(each), "data-id": each.session_id, onclick: () => open(each.session_id) },
      el("span", { class: "name", title: each.charger }, each.charger, isParent && whereOf(each)),
      el("span", { class: "state" }, stateInWords(each)),
      el(
        "span",
        { class: "track" },
        bar("stay", each.plugged_in_at, each.departs_at),
        each.periods.map((period) => bar("charge", period.start, period.end)),
        el("i", { class: "now", style: `left: ${at(now)}` }),
      ),
      el("span", { class: "outcome" }, outcomeInWords(each)),
      each.state === "blocked" && el("small", { class: "reason muted" }, each.reason),
    );
  const scale = el("span", { class: "track" }, ticks);
  const heading = el("div", { "aria-hidden": "true" }, el("span"), el("span"), scale, el("span"));
  return [heading, ...schedules.map(row)];
}

export function sessions(root, context) {
  const { area, isParent } = context;
  let [schedules, page, loadedAt, seen] = [[], 0, 0, null];
  const turn = (to) => {
    page = to;
    draw();
  };
  const search = el("input", {
    type: "search",
    placeholder: isParent ? "Area or charger" : "Charger or session",
    "aria-label": "Search",
    oninput: () => turn(0),
  });
  const atRisk = el("input", { type: "checkbox", onchange: () => turn(0) });
  const back = el("button", { onclick: () => turn(page - 1) }, "Previous");
  const next = el("button", { onclick: () => turn(page + 1) }, "Next");
  const [rows, count] = [el("div", { class: "timeline" }), el("span", { class: "muted", role: "status" })];
  const download = el("button", { onclick: () => downloadSchedules(area, schedules, isParent) }, "Download CSV");
  const spacer = () => el("span", { class: "spacer" });
  const controls = el(
    "div",
    { class: "bar" },
    search,
    el("label", { class: "inline" }, atRisk, "At risk"),
    spacer(),
    download,
  );
  const view = el(
    "section",
    { class: "card" },
    controls,
    rows,
    muted("The bars show when each car is offered power, and not what it drew."),
    el("div", { class: "bar" }, count, spacer(), back, next),
  );

  function draw() {
    const words = search.value.trim().toLowerCase();
    const found = schedules.filter(
      (each) =>
        (!atRisk.checked || riskTone(each)) &&
        `${each.charger} ${each.session} ${each.session_id} ${isParent ? each.area : ""}`.toLowerCase().includes(words),
    );
    page = Math.max(Math.min(page, Math.ceil(found.length / ROWS) - 1), 0);
    const shown = found.slice(page * ROWS, (page + 1) * ROWS);
    const none = schedules.length
      ? "No session matches. Clear the search."
      : `No car is plugged in ${isParent ? "here or beneath" : "to this area's own chargers"}.`;
    show(rows, shown.length ? timeline(shown, context, (id) => openSession(id, context, load)) : muted(none));
    count.textContent = found.length
      ? `${number(page * ROWS + 1)} to ${number(page * ROWS + shown.length)} of ${number(found.length)}`
      : "";
    [back.disabled, next.disabled] = [page === 0, (page + 1) * ROWS >= found.length];
  }

  async function load() {
    schedules = await everyItem(path`/areas/${area}/schedules`, { beneath: isParent });
    const rank = (each) => (riskTone(each) ? 0 : 1);
    schedules.sort(
      (one, other) =>
        rank(one) - rank(other) || other.shortfall_kwh - one.shortfall_kwh || byName(one.charger, other.charger),
    );
    loadedAt = Date.now();
    draw();
  }

  // A large area is read again less often: after 2 ms for each of its sessions at the soonest.
  return async function refresh(state, _, concerns) {
    const news = JSON.stringify([state.plan?.made_at, concerns]);
    const age = Date.now() - loadedAt;
    if (age > 2 * schedules.length && (seen !== news || age > 30000)) {
      await load();
      seen = news;
    }
    show(root, view);
  };
}
