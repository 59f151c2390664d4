// The set-up view: an area's settings in steps, each of which leads to the next. The address holds the step.

import { OPERATORS_ONLY, card, el, muted, show } from "../dom.js";
import { form } from "../forms.js";
import { path } from "../api.js";
import { send } from "../requests.js";
import { areaStep, newAreaCard } from "./area.js";
import { chargersStep } from "./chargers.js";
import { feedsStep } from "./feeds.js";
import { fuseStep } from "./fuse.js";
import { keysStep } from "./keys.js";
import { meterStep } from "./meter.js";
import { tariffStep } from "./tariff.js";

/** @import { Field } from "../fields.js" */
/** @import { Clock } from "../format.js" */
/** @typedef {{ area: string, parent: string | null, has_network: boolean }} State */
/**
 * @typedef {object} Step What a step is built from.
 * @property {string} area
 * @property {Clock} clock
 * @property {boolean} isAdmin
 * @property {State[]} states of all areas
 * @property {Record<string, any>} settings the area's, as GET gave them
 * @property {HTMLElement} onward a link to the next step
 * @property {(fields: Field, label?: string) => HTMLElement} settingsForm saves some of the area's settings
 */

/** @type {Record<string, (step: Step) => HTMLElement[] | Promise<HTMLElement[]>>} */
const STEPS = {
  Area: areaStep,
  Fuse: fuseStep,
  Tariff: tariffStep,
  Feeds: feedsStep,
  Meter: meterStep,
  Chargers: chargersStep,
  Keys: keysStep,
};
const NAMES = Object.keys(STEPS);
const NEW = "New";

/**
 * @param {string} area
 * @param {string} step
 */
const linkTo = (area, step) => `#${new URLSearchParams({ area, view: "Set-up", step })}`;

/** @param {string} area */
const continueWith = (area) => void (location.hash = linkTo(area, "Fuse"));

/** What an empty service shows. */
export const firstArea = () => newAreaCard("Welcome. Start with your first area", [], continueWith);

/**
 * Lays what a form has changed over the area's newest settings, since a PUT replaces them all.
 * @param {string} area
 * @param {Record<string, unknown>} before
 * @param {Record<string, unknown>} after
 */
async function saveChanges(area, before, after) {
  // An empty field reads as undefined where the service gave null, which is no change.
  const written = (/** @type {unknown} */ value) => JSON.stringify(value, (_, part) => part ?? undefined);
  const changes = Object.entries(after).filter(([name, value]) => written(value) !== written(before[name]));
  const newest = await send("GET", path`/areas/${area}`);
  await send("PUT", path`/areas/${area}`, { ...newest, ...Object.fromEntries(changes), id: undefined });
}

/**
 * @param {string} name
 * @param {{ area: string, clock: Clock, isAdmin: boolean }} context
 * @param {State[]} states
 */
async function build(name, { area, clock, isAdmin }, states) {
  if (name === NEW) return [newAreaCard("A new area", states, continueWith)];
  let settings = await send("GET", path`/areas/${area}`);
  const next = NAMES[NAMES.indexOf(name) + 1];
  const href = next ? linkTo(area, next) : `#${new URLSearchParams({ area, view: "Overview" })}`;
  const onward = el("a", { href }, next ? `Go on to ${next.toLowerCase()}` : "Done: see the overview");

  /** @type {Step["settingsForm"]} */
  function settingsForm(fields, label) {
    /** @param {Record<string, unknown>} values */
    async function save(values) {
      await saveChanges(area, settings, values);
      settings = values;
      if (!label) location.hash = href;
      return "Saved.";
    }
    return form(fields(settings), label ?? "Save and continue", save, ...(label ? [] : [el("a", { href }, "Skip")]));
  }

  return STEPS[name]({ area, clock, isAdmin, states, settings, onward, settingsForm });
}

/**
 * The view, which gives its refresh. A step is built once, so that nothing that is being typed is lost.
 * @param {HTMLElement} root
 * @param {{ area: string, clock: Clock, mayOperate: boolean, isAdmin: boolean }} context
 */
export function setup(root, context) {
  let shown = "";

  /**
   * @param {State} _
   * @param {State[]} states
   */
  return async function refresh(_, states) {
    if (!context.mayOperate) return show(root, card("Set-up", muted(OPERATORS_ONLY)));
    const wanted = new URLSearchParams(location.hash.slice(1)).get("step") ?? "";
    const name = [...NAMES, NEW].includes(wanted) ? wanted : NAMES[0];
    if (name === shown) return;
    const links = [...NAMES, NEW].map((each, index) => {
      const attributes = { href: linkTo(context.area, each), "aria-current": each === name && "step" };
      return el("a", attributes, each === NEW ? "Add an area" : `${index + 1}. ${each}`);
    });
    const body = el("div", { class: "stack", tabindex: -1 }, await build(name, context, states));
    root.replaceChildren(
      el("div", { class: "stack setup" }, el("nav", { class: "steps", "aria-label": "Steps" }, links), body),
    );
    if (wanted) body.focus({ preventScroll: true });
    scrollTo(0, 0);
    shown = name;
  };
}
