// Forms that show each fault at its field, and buttons that say how their work went.

import { busy, el, muted, problem, show } from "./dom.js";
import { sentence } from "./fields.js";
import { Rejection } from "./requests.js";

/** @import { Control } from "./fields.js" */
/** @typedef {Promise<string | void>} Outcome What to say when it has gone well. */

/** @param {unknown} error */
export function refusalNote(error) {
  const [fault] = error instanceof Rejection ? error.faults : [];
  return problem(new Error(sentence(fault?.message ?? /** @type {Error} */ (error).message)));
}

/**
 * @param {Control} control
 * @param {string} label of its button
 * @param {(value: any) => Outcome} save
 * @param {HTMLElement[]} beside what else stands in the button's row
 */
export function form(control, label, save, ...beside) {
  const [button, outcome] = [el("button", { class: "primary" }, label), el("div", { role: "status" })];
  const node = el(
    "form",
    { class: "stack", novalidate: true },
    control.node,
    el("div", { class: "bar" }, button, beside),
    outcome,
  );

  async function submit() {
    for (const fault of node.querySelectorAll(".fault")) fault.textContent = "";
    for (const field of node.querySelectorAll("[aria-invalid]")) field.removeAttribute("aria-invalid");
    show(outcome);
    try {
      const said = await save(control.read());
      show(outcome, said ? muted(said) : null);
    } catch (error) {
      const faults = error instanceof Rejection ? error.faults : [];
      const placed = faults.map(({ field, message }) => control.blame(field.match(/[^.[\]]+/g) ?? [], message));
      if (!placed.length || placed.includes(false)) show(outcome, problem(/** @type {Error} */ (error)));
      /** @type {HTMLElement | null} */ (node.querySelector("[aria-invalid]"))?.focus();
    }
  }

  node.addEventListener("submit", (event) => {
    event.preventDefault();
    busy(button, "Sending…", submit);
  });
  return node;
}

/**
 * A button, and after it the outcome of its work or its refusal.
 * @param {string} label
 * @param {() => Outcome} act
 */
export function actionButton(label, act) {
  const outcome = el("div", { role: "status" });
  const run = async () => show(outcome, await act().then((said) => (said ? muted(said) : null), refusalNote));
  const button = el("button", { type: "button", onclick: () => busy(button, "Working…", run) }, label);
  return el("div", { class: "bar" }, button, outcome);
}

/**
 * A button that asks before it does what cannot be undone.
 * @param {string} verb
 * @param {string} thing
 * @param {string} consequence
 * @param {() => Outcome} act
 */
export function confirmButton(verb, thing, consequence, act) {
  const node = el("div", { class: "bar" });
  const first = el("button", { type: "button", class: "danger", "aria-label": `${verb} ${thing}`, onclick: ask }, verb);
  const keep = el("button", { type: "button", onclick: rest }, "Keep it");

  function ask() {
    const question = el("span", { role: "alert" }, `${verb} ${thing}? ${consequence}`);
    node.replaceChildren(question, keep, actionButton(`Yes, ${verb.toLowerCase()}`, act));
    keep.focus();
  }

  function rest() {
    node.replaceChildren(first);
    first.focus();
  }

  node.append(first);
  return node;
}

/**
 * Text to copy.
 * @param {string} label
 * @param {string} value
 */
export const copyable = (label, value) =>
  el("label", {}, label, el("textarea", { readonly: true, "aria-label": label }, value));
