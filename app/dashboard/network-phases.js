// A network's state on each phase: a table of the extremes, and the choice of the phase that is drawn.

import { el, muted, show } from "./dom.js";
import { number } from "./format.js";
import { busName } from "./network-names.js";

/** @typedef {{ bus: number, voltage_pu: number | null, phase_voltages_pu: number[] | null, unbalance_percent: number | null }} Bus */
/** @typedef {{ loading_percent: number | null, phase_loadings_percent: number[] | null }} Branch */
/** @typedef {{ by_phase: boolean, converged: boolean, max_unbalance_percent: number, buses: Bus[], branches: Branch[] }} State */

const PHASES = ["L1", "L2", "L3"];

/** @param {State} state */
function extremes({ buses, branches, max_unbalance_percent }) {
  const rows = PHASES.map((name, phase) => {
    const voltages = buses.map((bus) => bus.phase_voltages_pu?.[phase] ?? 1);
    const loading = Math.max(0, ...branches.map((branch) => branch.phase_loadings_percent?.[phase] ?? 0));
    const cells = [number(Math.min(...voltages), 3), number(Math.max(...voltages), 3), `${number(loading)}%`];
    return el("tr", {}, el("th", { scope: "row" }, name), cells.map((cell) => el("td", {}, cell)));
  });
  const names = ["Phase", "Lowest voltage, pu", "Highest voltage, pu", "Highest loading"];
  const head = el("thead", {}, el("tr", {}, names.map((name) => el("th", { scope: "col" }, name))));
  const worst = buses.reduce((one, other) => ((other.unbalance_percent ?? 0) > (one.unbalance_percent ?? 0) ? other : one));
  return [
    el("table", { class: "figures" }, head, el("tbody", {}, rows)),
    muted(`Voltage unbalance is at most ${number(worst.unbalance_percent, 2)}%, at ${busName(worst)}, with a limit of ${max_unbalance_percent}%.`),
  ];
}

/**
 * The table and the choice. They stay hidden for a balanced network.
 * @param {() => void} changed
 */
export function phaseChoice(changed) {
  const options = ["The worst phase", ...PHASES].map((name) => el("option", {}, name));
  const choice = /** @type {HTMLSelectElement} */ (el("select", { onchange: changed }, options));
  const figures = el("div", { class: "stack" });
  const node = el("div", { class: "stack" }, figures, el("label", { class: "bar" }, "Draw", choice));

  /**
   * The state with the chosen phase's figures in place of the worst.
   * @param {State} state
   * @returns {State}
   */
  function chosen(state) {
    node.hidden = !state.by_phase || !state.converged;
    const phase = choice.selectedIndex - 1;
    if (!node.hidden) show(figures, extremes(state));
    if (node.hidden || phase < 0) return state;
    return {
      ...state,
      buses: state.buses.map((bus) => ({ ...bus, voltage_pu: bus.phase_voltages_pu?.[phase] ?? null })),
      branches: state.branches.map((each) => ({ ...each, loading_percent: each.phase_loadings_percent?.[phase] ?? null })),
    };
  }

  return { node, chosen };
}
