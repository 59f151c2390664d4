// Every solver on what the area's cars still need.

import { path, work } from "./api.js";
import { OPERATORS_ONLY, busy, card, el, muted, problem, show, table } from "./dom.js";
import { number, percent } from "./format.js";

export function solvers(root, { area, mayOperate }) {
  const [start, outcome] = [el("button", { class: "primary", disabled: !mayOperate }, "Compare solvers"), el("div")];
  const row = ({ solver, value, gap, shortfall_kwh, seconds, note }) => [
    solver,
    number(value, 2),
    percent(gap, 2),
    number(shortfall_kwh, 1),
    number(seconds, 2),
    note ?? "",
  ];
  const compared = ({ objective, solvers }) =>
    show(outcome, table(["Solver", objective, "Gap", "Short, kWh", "Seconds", ""], solvers.map(row)));
  const failed = (error) => show(outcome, problem(error));
  start.addEventListener("click", () =>
    busy(start, "Comparing…", () => work(path`/areas/${area}/comparisons`).then(compared, failed)),
  );
  const help = "Each solver plans what the cars still need, for up to 5 seconds. No schedule changes.";
  show(root, card("Solvers side by side", muted(mayOperate ? help : OPERATORS_ONLY), el("div", {}, start), outcome));
  return () => {};
}
