// The plans for taps and capacitors, switches and converters.

import { call, path, work } from "./api.js";
import { PALETTE, chartBox, drawSteps } from "./charts.js";
import { OPERATORS_ONLY, busy, el, muted, problem, show, table } from "./dom.js";
import { number } from "./format.js";
import { branchName } from "./network-names.js";

export const ADVICE = { volt_var: "Taps and capacitors", reconfiguration: "Switches", balancing: "Converters" };
const DEVICES = { taps: "Tap of", capacitors: "Capacitor", converters_kw: "Converter" };

const effect = (name, { losses_kwh, min_voltage_pu, max_loading_percent }) => [
  name,
  `${number(losses_kwh, 1)} kWh`,
  `${number(min_voltage_pu, 3)} pu`,
  `${number(max_loading_percent)}%`,
];

const nameAmong = (branches, kind, index) =>
  branchName(branches.find((each) => each.kind === kind && each.index === Number(index)) ?? { kind, index });

function deviceLines(steps, branches) {
  const lines = Object.entries(DEVICES).flatMap(([group, label]) =>
    Object.keys(steps[0][group] ?? {}).map((id) => ({
      name: `${label} ${group === "taps" ? nameAmong(branches, "trafo", id) : id}`,
      values: steps.map((step) => step[group][id]),
    })),
  );
  return lines.map((line, n) => ({ ...line, tone: PALETTE[n % PALETTE.length], dash: n % 2 ? "dash" : "solid" }));
}

// Gives the card, and a function that reads the latest advice into it, given the network's branches.
export function adviceCard(kind, { area, clock, mayOperate }) {
  const route = path`/areas/${area}/network/advice/${kind}`;
  let branches = [];
  const [body, faults, chart] = [
    el("div", { class: "stack" }),
    el("div", { hidden: true }),
    chartBox(ADVICE[kind], true),
  ];
  const ask = el("button", { disabled: !mayOperate, title: !mayOperate && OPERATORS_ONLY }, "Plan the next 24 hours");
  ask.addEventListener("click", () =>
    busy(ask, "Planning…", async () => {
      faults.hidden = true;
      await work(route, { time_limit_s: 15 }).then(draw, (error) => {
        faults.hidden = false;
        show(faults, problem(error));
      });
    }),
  );

  async function draw(advice) {
    const { steps, before, after } = advice;
    const status = advice.carried_out ? "Schedules rely on it." : "It is advice only: schedules do not rely on it.";
    const changes = steps.filter((step, n) => String(step.open_lines) !== String(steps[n - 1]?.open_lines));
    show(
      body,
      muted(`Made ${clock.day(advice.made_at)} by ${advice.method}. ${status}`),
      table(
        ["", "Losses", "Lowest voltage", "Highest loading"],
        [effect("Without it", before), effect("With it", after)],
      ),
      kind === "reconfiguration" &&
        table(
          ["From", "Open lines"],
          changes.map((step) => [
            clock.day(step.start),
            step.open_lines.map((index) => nameAmong(branches, "line", index)).join(", "),
          ]),
        ),
    );
    chart.hidden = kind === "reconfiguration";
    const edges = [...steps.map((step) => step.start), advice.end].map(Date.parse);
    const unit = kind === "balancing" ? "kW fed in" : "position";
    if (!chart.hidden) await drawSteps(chart, { edges, clock, lines: deviceLines(steps, branches), unit, now: Date.now() });
  }

  const bar = el("div", { class: "bar" }, el("h2", {}, ADVICE[kind]), el("span", { class: "spacer" }), ask);
  async function read(present, isAdvised) {
    branches = present;
    if (isAdvised) return draw(await call(route));
    chart.hidden = true;
    show(body, muted("There is no plan for them yet."));
  }
  return [el("section", { class: "card" }, bar, faults, body, chart), read];
}
