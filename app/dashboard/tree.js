// The areas as a tree, each with its state.

import { STATUSES, byName } from "./area-status.js";
import { el, show } from "./dom.js";
import { cars, number, secondsSince } from "./format.js";

const ALL_OPEN_UP_TO = 40; // areas. In a larger tree, only the way to the chosen one is open
const FIRST = 20; // of an area's children
const MORE = 100;

export const isLate = ({ plan, slot_minutes }) => secondsSince(plan.made_at) > 2.5 * 60 * slot_minutes;

function verdict(state, below, concerns) {
  const { plan, status } = state;
  const { tone, words } = STATUSES[status];
  if (status === "overloaded") return [tone, below ? `${words}, here or beneath` : words];
  if (status === "short") return [tone, plan ? `${cars(plan.sessions_short)} at risk` : words];
  // A status is as old as its plan, and a concern may be newer.
  if (concerns.some(({ area, kind }) => area === state.area && kind !== "plan")) return ["warn", "needs attention"];
  if (plan && isLate(state)) return ["warn", "plan is late"];
  if (plan?.solver === "fallback") return ["warn", "solver failed"];
  if (status !== "ok") return [tone, words];
  return [tone, below ? `${number(below.length)} beneath` : cars(plan?.sessions ?? 0)];
}

// Gives the function that draws the tree into this node.
export function areaTree(node) {
  const lengths = new Map(); // of the lists that were made longer, by their parent
  let redraw;

  return function draw(states, current, link, concerns) {
    redraw = () => draw(states, current, link, concerns);
    const parents = new Map(states.map((state) => [state.area, state.parent]));
    const children = Map.groupBy(states, (state) => (parents.has(state.parent) ? state.parent : null));
    const way = new Set();
    for (let area = current; parents.has(area) && !way.has(area); area = parents.get(area)) way.add(area);

    function branch(parent) {
      const all = children.get(parent).sort((one, other) => byName(one.area, other.area));
      const length = lengths.get(parent) ?? FIRST;
      const listed = all.filter((state, place) => place < length || way.has(state.area));
      function onclick() {
        lengths.set(parent, length + MORE);
        redraw();
      }
      const hidden = all.length - listed.length;
      const more = el("button", { class: "plain", "data-id": `more/${parent}`, onclick }, `${number(hidden)} more`);
      return el("ul", {}, listed.map(item), hidden > 0 && el("li", {}, more));
    }

    function item(state) {
      const below = children.get(state.area);
      const [tone, words] = verdict(state, below, concerns);
      const marks = { class: `dot ${tone}`, "data-id": state.area, "aria-current": state.area === current && "page" };
      const name = el("a", { href: link(state.area), ...marks }, el("span", {}, state.area), el("small", {}, words));
      const isOpen = states.length <= ALL_OPEN_UP_TO || way.has(state.area);
      return el("li", {}, name, below && isOpen && branch(state.area));
    }

    show(node, branch(null));
  };
}
