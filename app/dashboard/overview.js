// Is tonight safe, will every car be full, and what did planning save?

import { carsAtRisk, fullness, safety } from "./answers.js";
import { call, path } from "./api.js";
import { billCard } from "./bill.js";
import { PALETTE, chartBox, drawSteps, edgesOf } from "./charts.js";
import { card, el, muted, show } from "./dom.js";
import { duration, number, percent, power, secondsSince } from "./format.js";
import { phasesCard } from "./phases.js";
import { serviceLevelCard } from "./service-level.js";
import { isLate } from "./tree.js";

const SERIES = {
  base_load_kw: "Base load",
  generation_kw: "Generation",
  limit_kw: "The limit",
  tariff: "The tariff",
  wholesale_price: "The wholesale price",
  export_price: "The export price",
};

const LARGEST = 5; // children that the chart tells apart
const SUM_EVERY_MS = 30000; // a parent's plan is a sum, which changes with each plan beneath it
const MOST_WARNINGS = 10; // as a parent may have one for each child

const line = (text) => el("span", { class: "muted" }, text);
const tile = (label, value, below, tone = "") =>
  el("div", { class: `card ${tone}` }, label && line(label), el("strong", {}, value), line(below));
const answerTile = ({ heading, detail, tone }, label) => tile(label, heading, detail, tone);
const plus = (one, other) => one.map((value, slot) => value + other[slot]);

function saving({ figures, unmanaged, objective, production_cost, unmanaged_production_cost }) {
  const kw = unmanaged.peak_kw - figures.peak_kw;
  const paid = objective.name === "bill" ? "bill" : "cost";
  const money = figures[paid] == null ? unmanaged_production_cost - production_cost : unmanaged[paid] - figures[paid];
  const cost =
    Math.abs(money) >= 0.005
      ? `As planned, it costs ${number(Math.abs(money), 2)} ${money > 0 ? "less" : "more"} than`
      : "As planned, beside";
  const peak =
    Math.abs(kw) < 0.05 ? "The peak is unchanged" : `The peak is ${power(Math.abs(kw))} ${kw > 0 ? "lower" : "higher"}`;
  return tile(null, peak, `${cost} charging every car at once.`, kw <= -0.05 ? "warn" : "good");
}

function figureTiles(plan, atRisk, state) {
  const beside = (label, name, write) =>
    plan.figures[name] != null &&
    tile(label, write(plan.figures[name]), plan.unmanaged[name] != null && `${write(plan.unmanaged[name])} unmanaged`);
  const gap = plan.objective.gap == null ? "no proven gap" : `gap ${percent(plan.objective.gap, 2)}`;
  return [
    beside("Planned peak", "peak_kw", power),
    beside("Planned cost", "cost", (cost) => number(cost, Math.abs(cost) < 1000 ? 2 : 0)),
    beside("Load factor", "load_factor", percent),
    beside("Lowest voltage, pu", "min_voltage_pu", (pu) => number(pu, 3)),
    answerTile(atRisk, "Cars at risk"),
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

// The plan's own charging is that of everything, so the rest is what the largest children leave of it.
function splitLines({ children, load }, childCount) {
  const parts = children.map((child, n) => ({
    name: child.stale ? `${child.area} (silent)` : child.area,
    values: child.charging_kw,
    tone: PALETTE[n],
    stack: true,
  }));
  const rest = load.charging_kw.map((kw, slot) =>
    Math.max(kw - children.reduce((sum, child) => sum + child.charging_kw[slot], 0), 0),
  );
  const others = childCount - children.length;
  if (others <= 0 && rest.every((kw) => kw < 0.05)) return parts;
  const name = others > 0 ? `The rest: ${number(others)} more, and own cars` : "Its own cars";
  return [...parts, { name, values: rest, tone: "base", stack: true }];
}

function overloadNote(area, isParent) {
  const href = `#${new URLSearchParams({ area, view: "Curtailments" })}`;
  const words = isParent
    ? "A limit is broken here or beneath. A curtailment here limits the sum; to relieve one area, open it from the table. "
    : "This area is over a limit. A curtailment holds back its charging, but not its other load. ";
  return el("div", { class: "card attention" }, el("p", {}, words, el("a", { href }, "Preview a curtailment")));
}

export function overview(root, { area, clock, isParent }) {
  const overloaded = overloadNote(area, isParent);
  const [answers, tiles, notes] = ["tiles answers", "tiles", "stack"].map((name) => el("div", { class: name }));
  const [load, split] = [chartBox("Load over time"), chartBox("Charging by area", true)];
  const splitCard = card("Charging, split between the areas beneath", split);
  const phases = phasesCard(area, clock);
  const bill = billCard(area, isParent);
  const level = serviceLevelCard(area);
  const cards = [card("Load over time", load, notes), splitCard, level.node, phases.node, bill.node];
  const page = el("div", { class: "stack" }, answers, overloaded, tiles, cards);
  let plan, wholesale, seen;

  return async function refresh(state, states, concerns) {
    if (!state.plan) {
      return show(root, card("No plan yet", muted("A worker plans soon after each plug-in. Or choose Plan now.")));
    }
    const news = JSON.stringify([state.plan, isParent && Math.floor(Date.now() / SUM_EVERY_MS)]);
    if (seen !== news) {
      plan = await call(path`/areas/${area}/plan?children=${LARGEST}`);
      const end = new Date(edgesOf(plan.load.start, plan.load.step_minutes, plan.load.base_load_kw.length).at(-1));
      wholesale = await call(
        path`/areas/${area}/series/wholesale_price?start=${plan.load.start}&end=${end.toISOString()}`,
      );
      seen = news;
    }
    const brief = state.plan; // which takes in the areas beneath
    const fleet = { sessions: brief.sessions, short: brief.sessions_short, shortKwh: brief.shortfall_kwh };
    const { items: meters } = await call(path`/areas/${area}/meters`);
    const limits = safety(plan, { isSafe: brief.is_safe, meters, concerns, clock });
    overloaded.hidden = limits.tone !== "bad";
    show(answers, answerTile(limits), answerTile(fullness(fleet, concerns)), saving(plan));
    show(tiles, figureTiles(plan, carsAtRisk(fleet, concerns), state));
    const late = "This plan is late. Check that a worker is running. Plug-ins still get safe schedules.";
    const estimates = plan.estimated.map(
      ({ series, start, end, method }) =>
        `${SERIES[series] ?? series} is estimated from ${clock.day(start)} to ${clock.day(end)}, as ${method}.`,
    );
    const warnings = plan.warnings.slice(0, MOST_WARNINGS);
    if (plan.warnings.length > MOST_WARNINGS) warnings.push(`And ${number(plan.warnings.length - MOST_WARNINGS)} more.`);
    show(
      notes,
      [isLate(state) && late, ...warnings, ...estimates].filter(Boolean).map((text) => muted(text)),
    );
    splitCard.hidden = !plan.children.length;
    show(root, page);

    const edges = edgesOf(plan.load.start, plan.load.step_minutes, plan.load.base_load_kw.length);
    const axes = { edges, clock, unit: "kW", now: Date.now() };
    const shaded = plan.estimated.map(({ start, end }) => [Date.parse(start), Date.parse(end)]);
    await drawSteps(load, { ...axes, lines: loadLines(plan, wholesale.values), rightUnit: "per kWh", shaded });
    const childCount = states.filter((each) => each.parent === area).length;
    if (!splitCard.hidden) await drawSteps(split, { ...axes, lines: splitLines(plan, childCount) });
    await Promise.all([phases.refresh(plan, meters), bill.refresh(), level.refresh()]);
  };
}
