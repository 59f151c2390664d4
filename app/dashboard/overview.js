// Is tonight safe, will every car be full, and what did planning save?

import { call, path } from "./api.js";
import { billCard } from "./bill.js";
import { PALETTE, chartBox, drawSteps, edgesOf } from "./charts.js";
import { card, el, muted, show } from "./dom.js";
import { cars, duration, number, percent, power, secondsSince } from "./format.js";
import { phasesCard } from "./phases.js";
import { isLate, subtree } from "./tree.js";

const SERIES = {
  base_load_kw: "Base load",
  generation_kw: "Generation",
  limit_kw: "The limit",
  tariff: "The tariff",
  wholesale_price: "The wholesale price",
  export_price: "The export price",
};

const line = (text) => el("span", { class: "muted" }, text);
const tile = (label, value, below, tone = "") =>
  el("div", { class: `card ${tone}` }, label && line(label), el("strong", {}, value), line(below));
const plus = (one, other) => one.map((value, slot) => value + other[slot]);

function safety(plan, briefs, clock) {
  const over = plan.base_load_over_limit[0] ?? plan.network?.broken_by_base_load[0];
  if (over) {
    const what = `Base load alone breaks ${over.limit ?? "it"} from ${clock.day(over.start)}. Charging does not add to it.`;
    return tile(null, "A limit is broken", what, "bad");
  }
  if (briefs.some((brief) => !brief.is_safe)) return tile(null, "A limit is broken", "See the areas beneath.", "bad");
  const { base_load_kw, charging_kw, limit_kw } = plan.load;
  const spare = Math.min(...plus(base_load_kw, charging_kw).map((kw, slot) => (limit_kw[slot] ?? Infinity) - kw));
  const detail =
    spare < Infinity ? `At least ${power(spare)} stay free under the limit.` : "The area has no limit of its own.";
  return tile(null, "No limit is broken", detail, "good");
}

function fullness({ sessions, short, shortKwh }) {
  if (short)
    return tile(null, `${cars(short)} will not be full`, `${number(shortKwh, 1)} kWh short. Sessions says why.`, "bad");
  if (!sessions) return tile(null, "No car is plugged in", "Cars appear as their chargers report them.");
  return tile(null, "Every car will be full", `${cars(sessions)} plugged in.`, "good");
}

function saving({ figures, unmanaged, objective, production_cost, unmanaged_production_cost }) {
  const kw = unmanaged.peak_kw - figures.peak_kw;
  const paid = objective.name === "bill" ? "bill" : "cost";
  const money = figures[paid] == null ? unmanaged_production_cost - production_cost : unmanaged[paid] - figures[paid];
  const cost =
    Math.abs(money) >= 0.005 ? `Costs ${number(Math.abs(money), 2)} ${money > 0 ? "less" : "more"} than` : "Beside";
  const peak =
    Math.abs(kw) < 0.05 ? "The peak is unchanged" : `The peak is ${power(Math.abs(kw))} ${kw > 0 ? "lower" : "higher"}`;
  return tile(null, peak, `${cost} charging every car at once.`, kw <= -0.05 ? "warn" : "good");
}

function figureTiles(plan, fleet, state) {
  const beside = (label, name, write) =>
    plan.figures[name] != null && tile(label, write(plan.figures[name]), `${write(plan.unmanaged[name])} unmanaged`);
  const gap = plan.objective.gap == null ? "no proven gap" : `gap ${percent(plan.objective.gap, 2)}`;
  return [
    beside("Peak", "peak_kw", power),
    beside("Cost", "cost", (cost) => number(cost, Math.abs(cost) < 1000 ? 2 : 0)),
    beside("Load factor", "load_factor", percent),
    beside("Lowest voltage, pu", "min_voltage_pu", (pu) => number(pu, 3)),
    tile("Cars at risk", number(fleet.short), `of ${number(fleet.sessions)}`, fleet.short ? "bad" : ""),
    tile("Plan's age", duration(secondsSince(plan.made_at)), `${plan.solver}, ${gap}`, isLate(state) ? "warn" : ""),
  ];
}

function loadLines(plan, wholesale) {
  const { base_load_kw: base, charging_kw, unmanaged_charging_kw, limit_kw, tariff } = plan.load;
  const planned = plus(base, charging_kw);
  const expected = plan.expected_charging_kw && plus(planned, plan.expected_charging_kw);
  return [
    { name: "Base load", values: base, tone: "base", fill: "tozeroy" },
    { name: "With planned charging", values: planned, tone: "good", fill: "tonexty" },
    { name: "With cars still to come", values: expected, tone: "good", dash: "dot" },
    { name: "Unmanaged", values: plus(base, unmanaged_charging_kw), tone: "warn" },
    { name: "Limit", values: limit_kw, tone: "bad", dash: "dash" },
    { name: "Tariff", values: tariff, tone: "price", right: true },
    { name: "Wholesale price", values: wholesale, tone: "blue", right: true },
  ].filter(({ values }) => values?.some((value) => value != null));
}

export function overview(root, { area, clock }) {
  const [answers, tiles, notes] = ["tiles answers", "tiles", "stack"].map((name) => el("div", { class: name }));
  const [load, split] = [chartBox("Load over time"), chartBox("Charging by area", true)];
  const splitCard = card("Charging, split between the areas beneath", split);
  const phases = phasesCard(area, clock);
  const bill = billCard(area);
  const cards = [card("Load over time", load, notes), phases.node, bill.node, splitCard];
  const page = el("div", { class: "stack" }, answers, tiles, cards);
  let plan, wholesale, seen;

  return async function refresh(state, states) {
    if (!state.plan) {
      return show(root, card("No plan yet", muted("A worker plans soon after each plug-in. Or choose Plan now.")));
    }
    if (seen !== JSON.stringify(state.plan)) {
      plan = await call(path`/areas/${area}/plan`);
      const end = new Date(edgesOf(plan.load.start, plan.load.step_minutes, plan.load.base_load_kw.length).at(-1));
      wholesale = await call(
        path`/areas/${area}/series/wholesale_price?start=${plan.load.start}&end=${end.toISOString()}`,
      );
      seen = JSON.stringify(state.plan);
    }
    const briefs = subtree(states, area)
      .map((each) => each.plan)
      .filter(Boolean);
    const total = (name) => briefs.reduce((sum, brief) => sum + brief[name], 0);
    const shortKwh = briefs.reduce((sum, brief) => sum + (brief.sessions_short ? brief.shortfall_kwh : 0), 0);
    const fleet = { sessions: total("sessions"), short: total("sessions_short"), shortKwh };
    show(answers, safety(plan, briefs, clock), fullness(fleet), saving(plan));
    show(tiles, figureTiles(plan, fleet, state));
    const late = "This plan is late. Check that a worker is running. Plug-ins still get safe schedules.";
    const estimates = plan.estimated.map(
      ({ series, start, end, method }) =>
        `${SERIES[series] ?? series} is estimated from ${clock.day(start)} to ${clock.day(end)}, as ${method}.`,
    );
    show(
      notes,
      [isLate(state) && late, ...plan.warnings, ...estimates].filter(Boolean).map((text) => muted(text)),
    );
    splitCard.hidden = !plan.children.length;
    show(root, page);

    const edges = edgesOf(plan.load.start, plan.load.step_minutes, plan.load.base_load_kw.length);
    const axes = { edges, clock, unit: "kW", now: Date.now() };
    const shaded = plan.estimated.map(({ start, end }) => [Date.parse(start), Date.parse(end)]);
    await drawSteps(load, { ...axes, lines: loadLines(plan, wholesale.values), rightUnit: "per kWh", shaded });
    const parts = plan.children.map((child, n) => ({
      name: child.stale ? `${child.area} (silent)` : child.area,
      values: child.charging_kw,
      tone: PALETTE[n % PALETTE.length],
      stack: true,
    }));
    if (parts.length) await drawSteps(split, { ...axes, lines: parts });
    await Promise.all([phases.refresh(plan), bill.refresh()]);
  };
}
