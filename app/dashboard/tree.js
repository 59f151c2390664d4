// The areas as a tree, each with its state.

import { el } from "./dom.js";
import { cars, secondsSince } from "./format.js";

export const isLate = ({ plan, slot_minutes }) => secondsSince(plan.made_at) > 2.5 * 60 * slot_minutes;

function verdict(state, below, concerns) {
  const { plan } = state;
  const needsAttention = concerns.some(({ area, kind }) => area === state.area && kind !== "plan");
  if (!plan) return needsAttention ? ["warn", "needs attention"] : [null, "no plan yet"];
  if (!plan.is_safe) return ["bad", "over a limit"];
  if (plan.sessions_short) return ["bad", `${cars(plan.sessions_short)} at risk`];
  if (needsAttention) return ["warn", "needs attention"];
  if (isLate(state)) return ["warn", "plan is late"];
  if (plan.solver === "fallback") return ["warn", "solver failed"];
  return ["good", below ? `${below.length} beneath` : cars(plan.sessions)];
}

export function treeOf(states, current, link, concerns) {
  const known = new Set(states.map((state) => state.area));
  const children = Map.groupBy(states, (state) => (known.has(state.parent) ? state.parent : null));
  const branch = (parent) => children.has(parent) && el("ul", {}, children.get(parent).map(item));
  function item(state) {
    const [tone, words] = verdict(state, children.get(state.area), concerns);
    const marks = { class: tone, "data-id": state.area, "aria-current": state.area === current && "page" };
    const name = el("a", { href: link(state.area), ...marks }, el("span", {}, state.area), el("small", {}, words));
    return el("li", {}, name, branch(state.area));
  }
  return branch(null);
}

// The area's own state and those of all beneath it.
export const subtree = (states, area) =>
  states.flatMap((state) => (state.area === area ? [state] : state.parent === area ? subtree(states, state.area) : []));
